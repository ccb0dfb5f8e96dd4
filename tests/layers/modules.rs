//! Reads a crate's modules, and the paths that each mentions. It works on tokens, so that paths
//! inside macros count too.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

pub type Path = Vec<String>;

/// Gives the text of a file by its name under src.
pub type Files<'f> = &'f dyn Fn(&str) -> Option<String>;

/// Words that are followed by the name of a new item.
const DEFINERS: [&str; 7] = ["const", "enum", "fn", "static", "struct", "trait", "type"];

#[derive(Default)]
pub struct Module {
    pub file: String,
    pub definitions: BTreeSet<String>,
    /// The path behind each name that a `use` brings in.
    pub aliases: BTreeMap<String, Path>,
    pub globs: Vec<Path>,
    pub mentions: Vec<Path>,
}

/// Every module that is not for tests alone, by its path from the root.
pub fn read(files: Files) -> BTreeMap<Path, Module> {
    let mut reader = Reader {
        files,
        modules: BTreeMap::new(),
    };
    reader.read_file(&[], ["lib.rs".into()]);
    reader.modules
}

struct Reader<'f> {
    files: Files<'f>,
    modules: BTreeMap<Path, Module>,
}

impl Reader<'_> {
    fn read_file<const N: usize>(&mut self, at: &[String], candidates: [String; N]) {
        let mut found = (candidates.iter()).filter_map(|file| Some((file, (self.files)(file)?)));
        let (file, text) =
            (found.next()).unwrap_or_else(|| panic!("none of {candidates:?} exists"));
        self.module(at).file.clone_from(file);
        self.scan(
            at,
            text.parse()
                .unwrap_or_else(|_| panic!("{file} is not Rust")),
        );
    }

    fn module(&mut self, at: &[String]) -> &mut Module {
        self.modules.entry(at.to_vec()).or_default()
    }

    fn scan(&mut self, at: &[String], tokens: TokenStream) {
        let tokens: Vec<_> = tokens.into_iter().collect();
        let mut rest = &tokens[..];
        while let [first, tail @ ..] = rest {
            rest = match (first, tail) {
                (TokenTree::Group(group), _) if is_test_only(group) => skip_item(tail),
                (TokenTree::Group(group), _) => {
                    self.scan(at, group.stream());
                    tail
                }
                (TokenTree::Ident(word), [TokenTree::Group(_), tail @ ..]) if word == "pub" => tail,
                (TokenTree::Ident(word), [name, body, tail @ ..]) if word == "mod" => {
                    self.read_child(at, name.to_string(), body);
                    tail
                }
                (TokenTree::Ident(word), [next, ..]) if word == "use" && !is(next, '<') => {
                    let end = tail.iter().position(|token| is(token, ';')).unwrap();
                    self.module(at).import(&[], &tail[..end]);
                    &tail[end..]
                }
                (TokenTree::Ident(word), [TokenTree::Ident(name), ..])
                    if DEFINERS.iter().any(|definer| word == definer) =>
                {
                    self.module(at).definitions.insert(name.to_string());
                    tail
                }
                (TokenTree::Ident(_), _) => {
                    let ((path, tail), module) = (split_path(rest), self.module(at));
                    // A lone name can lead elsewhere only through a glob.
                    if path.len() > 1 || !module.globs.is_empty() {
                        module.mentions.push(path);
                    }
                    tail
                }
                _ => tail,
            };
        }
    }

    fn read_child(&mut self, parent: &[String], name: String, body: &TokenTree) {
        let at = [parent, &[name]].concat();
        if let TokenTree::Group(body) = body {
            self.module(&at).file = self.module(parent).file.clone();
            self.scan(&at, body.stream());
        } else {
            let stem = at.join("/");
            self.read_file(&at, [format!("{stem}.rs"), format!("{stem}/mod.rs")]);
        }
    }
}

impl Module {
    /// Takes in one branch of a `use` item.
    fn import(&mut self, prefix: &[String], tokens: &[TokenTree]) {
        let (more, rest) = split_path(tokens);
        let mut path = [prefix, &more].concat();
        if more == ["self"] && !prefix.is_empty() {
            path.pop();
        }
        match rest.last() {
            Some(TokenTree::Group(branches)) => {
                let branches: Vec<_> = branches.stream().into_iter().collect();
                let branches = branches.split(|token| is(token, ','));
                for branch in branches.filter(|branch| !branch.is_empty()) {
                    self.import(&path, branch);
                }
                return;
            }
            Some(star) if is(star, '*') => self.globs.push(path.clone()),
            Some(alias) => _ = self.aliases.insert(alias.to_string(), path.clone()),
            None => _ = (self.aliases).insert(path[path.len() - 1].clone(), path.clone()),
        }
        self.mentions.push(path);
    }
}

fn is(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark)
}

fn is_test_only(attribute: &Group) -> bool {
    attribute.delimiter() == Delimiter::Bracket
        && attribute.stream().to_string().replace(' ', "") == "cfg(test)"
}

fn skip_item(tokens: &[TokenTree]) -> &[TokenTree] {
    let end = tokens.iter().position(|token| match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        _ => is(token, ';'),
    });
    end.map_or(&[], |end| &tokens[end + 1..])
}

/// The names that `::` joins at the head of `tokens`, and what follows them.
fn split_path(mut tokens: &[TokenTree]) -> (Path, &[TokenTree]) {
    let mut path = Path::new();
    while let [TokenTree::Ident(name), rest @ ..] = tokens {
        path.push(name.to_string());
        match rest {
            [first, second, rest @ ..] if is(first, ':') && is(second, ':') => tokens = rest,
            _ => return (path, rest),
        }
    }
    (path, tokens)
}
