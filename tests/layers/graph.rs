//! Which files each file imports, with every path followed to the file that defines its item.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::modules::{self, Files, Module, Path};

type Modules = BTreeMap<Path, Module>;

/// No chain of re-exports is longer, so one that seems to be leads back to itself.
const LONGEST_CHAIN: usize = 12;

/// Where a path leads within the crate.
enum Target {
    Module(Path),
    /// An item of this module.
    Item(Path),
}

pub struct Graph(pub BTreeMap<String, BTreeSet<String>>);

impl Graph {
    pub fn of(files: Files) -> Self {
        let modules = modules::read(files);
        let mut graph = BTreeMap::<_, BTreeSet<_>>::new();
        for (at, module) in &modules {
            let targets =
                (module.mentions.iter()).filter_map(|path| resolve(&modules, at, path, 0));
            let files = targets.filter_map(|target| match target {
                // To name a folder is not yet to use anything in it.
                Target::Module(at) if modules[&at].definitions.is_empty() => None,
                Target::Module(at) | Target::Item(at) => Some(modules[&at].file.clone()),
            });
            let others = files.filter(|file| *file != module.file);
            graph.entry(module.file.clone()).or_default().extend(others);
        }
        Self(graph)
    }

    pub fn imports(&self) -> impl Iterator<Item = (&str, &str)> {
        (self.0.iter()).flat_map(|(from, all)| all.iter().map(move |to| (&**from, &**to)))
    }

    /// A shortest circle through each file that is on any, unless an earlier one names that file.
    pub fn circles(&self) -> Vec<String> {
        let mut circles: Vec<Vec<&str>> = Vec::new();
        for file in self.0.keys() {
            if !circles.iter().flatten().any(|named| named == file) {
                circles.extend(self.way_back_to(file));
            }
        }
        circles.iter().map(|circle| circle.join(" -> ")).collect()
    }

    fn way_back_to<'g>(&'g self, start: &'g str) -> Option<Vec<&'g str>> {
        let (mut ways, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
        while let Some(way) = ways.pop_front() {
            for next in self.0.get(way[way.len() - 1]).into_iter().flatten() {
                let longer = [&way[..], &[next]].concat();
                if next == start {
                    return Some(longer);
                } else if seen.insert(next) {
                    ways.push_back(longer);
                }
            }
        }
        None
    }
}

/// `None` for a path that leaves the crate, or that begins with a type of the module's own.
fn resolve(modules: &Modules, from: &Path, path: &[String], depth: usize) -> Option<Target> {
    let mut at = from.clone();
    for (position, name) in path.iter().enumerate() {
        match name.as_str() {
            "crate" => at.clear(),
            "super" => _ = at.pop(),
            "self" => {}
            _ => match look_up(modules, &at, name, depth) {
                Some(Target::Module(module)) => at = module,
                // A macro may have defined it.
                None if position > 0 => return Some(Target::Item(at)),
                found => return found,
            },
        }
    }
    Some(Target::Module(at))
}

fn look_up(modules: &Modules, at: &Path, name: &String, depth: usize) -> Option<Target> {
    let (module, child) = (&modules[at], [at, std::slice::from_ref(name)].concat());
    if modules.contains_key(&child) {
        Some(Target::Module(child))
    } else if depth == LONGEST_CHAIN {
        None
    } else if let Some(path) = module.aliases.get(name) {
        resolve(modules, at, path, depth + 1)
    } else if module.definitions.contains(name) {
        Some(Target::Item(at.clone()))
    } else {
        (module.globs.iter()).find_map(|glob| match resolve(modules, at, glob, LONGEST_CHAIN)? {
            Target::Module(source) => look_up(modules, &source, name, depth + 1),
            Target::Item(_) => None,
        })
    }
}
