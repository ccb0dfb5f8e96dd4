//! tests/abi/record.txt lists what hosts may rely on. It may only grow.

use std::collections::BTreeSet;

use scdvi::{OptionRange, Options, Statistics};

use crate::{in_checkout, read};

const RECORD: &str = "tests/abi/record.txt";

/// Every constant, type and function of the header, without comments or the names of parameters.
fn declarations(header: &str) -> Vec<String> {
    let code: String = (header.split("/*"))
        .map(|piece| piece.split_once("*/").map_or(piece, |(_, code)| code))
        .collect();
    let (directives, statements): (Vec<_>, Vec<_>) = (code.lines())
        .filter(|line| !line.contains("extern \"C\""))
        .partition(|line| line.starts_with('#'));
    let constants = directives.into_iter().filter(|line| {
        line.starts_with("#define") && !line.contains("_MINOR") && !line.contains("_PATCH")
    });
    let statements = statements.join(" ");
    let statements = statements.split_terminator(';').map(|statement| {
        let words = statement.split_whitespace().collect::<Vec<_>>().join(" ");
        let Some((head, parameters)) = words.rsplit_once('(') else {
            return words;
        };
        let types = parameters
            .trim_end_matches(')')
            .split(", ")
            .map(|parameter| {
                (parameter.rfind([' ', '*']))
                    .map_or(parameter, |name| parameter[..=name].trim_end())
            });
        format!("{head}({})", types.collect::<Vec<_>>().join(", "))
    });
    (constants.map(String::from).chain(statements))
        .filter(|line| !line.is_empty())
        .collect()
}

fn current() -> Vec<String> {
    let mut lines = declarations(&read("include/scdvi.h"));
    for option in Options::LIST {
        let name = option.name;
        match option.range {
            OptionRange::Choice(words) => {
                lines.extend(words.iter().map(|word| format!("option {name}: {word}")));
            }
            range => lines.push(format!("option {name}: {range}")),
        }
    }
    lines.extend((Statistics::LIST.iter()).map(|(name, _)| format!("statistic {name}")));
    lines
}

#[test]
fn abi_has_only_grown() {
    let (current, record) = (current(), read(RECORD));
    let lost: Vec<_> = (record.lines())
        .filter(|&line| !current.iter().any(|now| now == line))
        .collect();
    assert!(
        lost.is_empty(),
        "changed or removed, which breaks hosts: {lost:#?}"
    );

    let recorded: BTreeSet<_> = record.lines().collect();
    let added: Vec<_> = (current.iter())
        .filter(|line| !recorded.contains(line.as_str()))
        .collect();
    if crate::regenerates() {
        std::fs::write(in_checkout(RECORD), current.join("\n") + "\n").unwrap();
    } else {
        assert!(
            added.is_empty(),
            "not yet recorded; run `make header`: {added:#?}"
        );
    }
}

#[test]
fn names_of_parameters_do_not_count_but_types_do() {
    let of = |code| declarations(code);
    assert_eq!(
        of("int f(int a,\n double *x);"),
        of("/* g(); */ int f(int b, double *y);")
    );
    assert_ne!(
        of("int f(int a, double *x);"),
        of("int f(int a, const double *x);")
    );
    assert_ne!(of("#define A 1"), of("#define A 2"));
}
