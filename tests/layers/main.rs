//! The files under src import one way: no circle, and nothing from a higher layer.

mod graph;
mod modules;

use std::path::Path;

use graph::Graph;

/// The folders from the lowest layer up. The files beside lib.rs lie below them all.
const LAYERS: [&str; 8] = [
    "problem",
    "terms",
    "linear",
    "verdict",
    "iteration",
    "methods",
    "solver",
    "ffi",
];

fn folder(file: &str) -> Option<&str> {
    file.split_once('/').map(|(folder, _)| folder)
}

fn height(file: &str) -> usize {
    match folder(file) {
        None if file == "lib.rs" => LAYERS.len() + 1,
        None => 0,
        Some(folder) => {
            let layer = LAYERS.iter().position(|&layer| layer == folder);
            1 + layer.unwrap_or_else(|| panic!("the folder {folder} has no place in LAYERS"))
        }
    }
}

fn upward_imports(graph: &Graph) -> Vec<String> {
    (graph.imports())
        .filter(|(from, to)| height(from) < height(to))
        .map(|(from, to)| format!("{from} -> {to}"))
        .collect()
}

fn library() -> Graph {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    Graph::of(&|file| std::fs::read_to_string(src.join(file)).ok())
}

fn planted(files: &[(&str, &str)]) -> Graph {
    Graph::of(&|wanted| {
        let file = files.iter().find(|(name, _)| *name == wanted);
        file.map(|(_, text)| text.to_string())
    })
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let circles = library().circles();
    assert!(circles.is_empty(), "circles of imports: {circles:#?}");
}

#[test]
fn no_file_imports_from_a_higher_layer() {
    let upward = upward_imports(&library());
    assert!(upward.is_empty(), "against the layers: {upward:#?}");
}

#[test]
fn the_graph_of_the_library_reaches_through_its_re_exports() {
    let import = ("linear/woodbury.rs", "problem/matrix.rs");
    assert!(library().imports().any(|found| found == import));
}

/// A crate in which terms/a.rs imports terms/b.rs, which holds `text`.
fn with_second_file(text: &str) -> Graph {
    planted(&[
        ("lib.rs", "mod terms; pub use terms::Renamed;"),
        (
            "terms/mod.rs",
            "mod a; mod b; pub use a::{A as Renamed, f}; pub use b::*;",
        ),
        (
            "terms/a.rs",
            "use crate::terms::B; pub struct A(B); pub fn f() {}",
        ),
        ("terms/b.rs", &format!("pub struct B; {text}")),
    ])
}

#[test]
fn a_planted_circle_is_named_however_it_is_written() {
    for text in [
        "use super::a::A;",
        "use crate::Renamed;",
        "use crate::{terms::{self, a::{A as Other}}};",
        "use super::a::*;",
        "use super::*; fn g() { f() }",
        "use crate::terms; fn g() { terms::f() }",
        "fn g() -> Vec<crate::Renamed> { Vec::new() }",
        "fn g() { assert_eq!(super::f(), ()); }",
        "macro_rules! m { () => { $crate::terms::f() } }",
        "mod inner { use super::super::f; }",
        "#[cfg(test)] mod tests {} use super::f;",
    ] {
        let circle = "terms/a.rs -> terms/b.rs -> terms/a.rs";
        assert_eq!(with_second_file(text).circles(), [circle], "{text}");
    }
}

#[test]
fn tests_comments_and_visibility_are_no_imports() {
    for text in [
        "#[cfg(test)] mod tests { use crate::Renamed; }",
        "#[cfg(test)] mod tests;",
        "/// See [`crate::Renamed`].\nconst TEXT: &str = \"super::a::A\";",
        "pub(in crate::terms) fn g() {}",
        "use std::f64; fn g() -> f64 { f64::consts::PI }",
    ] {
        assert_eq!(with_second_file(text).circles(), [""; 0], "{text}");
    }
}

#[test]
fn a_mod_file_that_defines_what_its_module_imports_is_a_circle() {
    let graph = planted(&[
        ("lib.rs", "mod terms;"),
        ("terms/mod.rs", "mod a; struct Whole(a::Part);"),
        ("terms/a.rs", "use super::Whole; pub struct Part;"),
    ]);
    assert_eq!(
        graph.circles(),
        ["terms/a.rs -> terms/mod.rs -> terms/a.rs"]
    );
}

#[test]
fn a_planted_import_from_above_is_named() {
    let graph = planted(&[
        (
            "lib.rs",
            "mod base; mod linear; mod problem; pub use linear::Factor;",
        ),
        ("base.rs", "pub struct Base;"),
        (
            "linear/mod.rs",
            "use crate::base::Base; pub struct Factor(Base);",
        ),
        ("problem/mod.rs", "use crate::Factor;"),
    ]);
    assert_eq!(upward_imports(&graph), ["problem/mod.rs -> linear/mod.rs"]);
}
