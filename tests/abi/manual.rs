//! The manual says what the code does, and quotes only code that the tests compile or run.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use scdvi::{Options, Statistics};

use crate::{in_checkout, read};

fn options_table() -> String {
    let mut table = String::from("| Option | Default | Values | Meaning |\n|---|---|---|---|\n");
    for option in Options::LIST {
        let (name, range, help) = (option.name, option.range, option.help);
        let default = Options::default().get(name).unwrap();
        writeln!(table, "| `{name}` | `{default}` | {range} | {help} |").unwrap();
    }
    table
}

fn statistics_table() -> String {
    let mut table = String::from("| Statistic | Meaning |\n|---|---|\n");
    for (name, help) in Statistics::LIST {
        writeln!(table, "| `{name}` | {help} |").unwrap();
    }
    table
}

fn status_table() -> String {
    let mut table = String::from("| Code | Value | Meaning |\n|---|---|---|\n");
    let source = read("src/ffi/status.rs");
    for (comment, line) in source.lines().zip(source.lines().skip(1)) {
        if let Some(constant) = line.strip_prefix("pub const ")
            && let Some((name, value)) = constant.trim_end_matches(';').split_once(": c_int = ")
            && !name.contains("VERSION")
        {
            let meaning = comment.trim_start_matches("/// ").trim_end_matches('.');
            writeln!(table, "| `{name}` | {value} | {meaning} |").unwrap();
        }
    }
    table
}

#[test]
fn tables_of_options_are_current() {
    let page = read("docs/options.md");
    let mut current = page.clone();
    for table in [options_table(), statistics_table(), status_table()] {
        let start = current.find(table.lines().next().unwrap()).unwrap();
        let end = (current[start..].find("\n\n")).map_or(current.len(), |end| start + end + 1);
        current.replace_range(start..end, &table);
    }
    if crate::regenerates() {
        std::fs::write(in_checkout("docs/options.md"), current).unwrap();
    } else {
        assert!(
            page == current,
            "docs/options.md has drifted: run `make header`"
        );
    }
}

fn files_under(folder: &Path, files: &mut Vec<PathBuf>) {
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files_under(&path, files);
        } else {
            files.push(path);
        }
    }
}

/// The pages of the manual, and the files that the tests compile or run.
fn pages_and_sources() -> (Vec<PathBuf>, Vec<PathBuf>) {
    let mut files = ["README.md", "Makefile", ".ci/run"]
        .map(in_checkout)
        .to_vec();
    for folder in [
        "docs", "examples", "tests", "benches", "bindings", "include",
    ] {
        files_under(&in_checkout(folder), &mut files);
    }
    (files.into_iter()).partition(|path| path.extension().is_some_and(|ending| ending == "md"))
}

/// The words of a text, so that an excerpt may be indented and wrapped in its own way.
fn words(text: &str) -> String {
    let words = text.split_whitespace().filter(|&word| word != "\\");
    words.collect::<Vec<_>>().join(" ")
}

/// A shell command must occur in a test, or be `make` with a target that exists.
fn is_tested_command(line: &str, sources: &[String], targets: &str) -> bool {
    let command = words(line.split(" #").next().unwrap_or_default());
    let is_target = |word: &str| word.contains('=') || targets.contains(&format!("\n{word}:"));
    match command.strip_prefix("make ") {
        Some(arguments) => arguments.split(' ').all(is_target),
        None => command.starts_with('#') || sources.iter().any(|text| text.contains(&command)),
    }
}

#[test]
fn every_snippet_is_compiled_or_run() {
    let (pages, files) = pages_and_sources();
    let is_rules = |path: &&PathBuf| path.ends_with("Makefile") || path.ends_with("rules.mk");
    let targets: String = files.iter().filter(is_rules).map(read).collect();
    let texts = files
        .iter()
        .filter_map(|path| std::fs::read_to_string(path).ok());
    let sources: Vec<_> = texts.map(|text| words(&text)).collect();

    let (mut snippets, mut untested) = (0, String::new());
    for page in pages {
        for block in read(&page).split("```").skip(1).step_by(2) {
            let (language, code) = block.split_once('\n').unwrap_or_default();
            let is_tested = match language {
                // Output, formulas and diagrams are not code.
                "text" | "math" | "mermaid" => continue,
                "sh" => (code.replace("\\\n", " ").lines())
                    .all(|line| is_tested_command(line, &sources, &targets)),
                _ => sources.iter().any(|text| text.contains(&words(code))),
            };
            snippets += 1;
            if !is_tested {
                writeln!(untested, "{}:\n{code}", page.display()).unwrap();
            }
        }
    }
    assert!(
        snippets > 0 && untested.is_empty(),
        "in no example or test:\n{untested}"
    );
}

#[test]
fn the_manual_names_every_function_and_no_other() {
    let (header, pages) = (read("include/scdvi.h"), pages_and_sources().0);
    let functions: BTreeSet<_> = c_names(&header)
        .filter(|name| header.contains(&format!("{name}(")))
        .collect();
    assert!(functions.contains("scdvi_solve"));

    let manual: String = pages.iter().map(read).collect();
    let named: BTreeSet<_> = c_names(&manual).collect();
    let missing: Vec<_> = functions.difference(&named).collect();
    assert!(missing.is_empty(), "no page names {missing:?}");

    // The bindings have names of their own, but none with a verb of the C functions.
    let is_call = |name: &&&str| {
        (["solver", "set", "get", "add"].iter())
            .any(|verb| name.starts_with(&format!("scdvi_{verb}_")))
    };
    let unknown: Vec<_> = named.difference(&functions).filter(is_call).collect();
    assert!(unknown.is_empty(), "the header lacks {unknown:?}");
}

/// The whole words of `text` that begin as the library's names do.
fn c_names(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| word.starts_with("scdvi_"))
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages_and_sources().0 {
        let text = read(&page);
        for prose in text.split('`').step_by(2) {
            for link in prose.split("](").skip(1) {
                let target = link.split([')', '#']).next().unwrap_or_default();
                let exists = target.contains("://") || page.with_file_name(target).exists();
                assert!(exists, "{} links to {target}", page.display());
            }
        }
    }
}
