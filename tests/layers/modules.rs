//! Reads a crate's modules: what each defines, imports and names.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::tokens::{is_word, tokens};

/// The segments of a path. A module's own path starts with `crate`.
pub(crate) type Segments = Vec<String>;

/// Gives the text of a file, if it exists.
type Files<'a> = &'a dyn Fn(&Path) -> Option<String>;

#[derive(Default)]
pub(crate) struct Module {
    pub(crate) items: BTreeSet<String>,
    /// The path behind each name that a `use` brings in.
    pub(crate) imports: BTreeMap<String, Segments>,
    /// The path before each `::*`.
    pub(crate) globs: Vec<Segments>,
    /// Every path in it, in a `use` or not.
    pub(crate) paths: BTreeSet<Segments>,
}

#[derive(Default)]
pub(crate) struct Crate {
    pub(crate) modules: BTreeMap<Segments, Module>,
}

const DEFINING: [&str; 7] = ["const", "enum", "fn", "static", "struct", "trait", "type"];
const UNIT_TESTS: [&str; 8] = ["#", "[", "cfg", "(", "test", ")", "]", "mod"];

impl Crate {
    pub(crate) fn read(root: &Path, files: Files<'_>) -> Self {
        let mut krate = Self::default();
        let (source, folder) = (files(root).unwrap(), root.parent().unwrap());
        krate.add(vec!["crate".to_owned()], &tokens(&source), folder, files);
        krate
    }

    /// Adds a module and those inside it, whose files are in `folder`.
    fn add(&mut self, path: Segments, mut rest: &[&str], folder: &Path, files: Files<'_>) {
        let mut module = Module::default();
        let child = |name: &str| [&path[..], &[name.to_owned()]].concat();
        loop {
            rest = match rest {
                [] => break,
                _ if rest.starts_with(&UNIT_TESTS) => match &rest[UNIT_TESTS.len() + 1..] {
                    ["{", inside @ ..] => block(inside).1,
                    after => after,
                },
                ["mod", name, ";", after @ ..] if is_word(name) => {
                    let inner = folder.join(name);
                    let source = files(&inner.with_extension("rs"))
                        .or_else(|| files(&inner.join("mod.rs")))
                        .unwrap_or_else(|| panic!("no file for {}", inner.display()));
                    self.add(child(name), &tokens(&source), &inner, files);
                    after
                }
                ["mod", name, "{", inside @ ..] => {
                    let (body, after) = block(inside);
                    self.add(child(name), body, &folder.join(name), files);
                    after
                }
                ["use", tree @ ..] => module.import(Vec::new(), tree),
                // A field, a method, an associated item, or a restriction of visibility.
                ["." | "::", name, after @ ..] if is_word(name) => after,
                // Not definitions.
                ["'", "static", after @ ..] | ["*", "const", after @ ..] => after,
                ["pub", "(", inside @ ..] => {
                    &inside[inside.iter().take_while(|t| **t != ")").count()..]
                }
                [keyword, name, ..] if DEFINING.contains(keyword) => {
                    module.items.insert(name.to_string());
                    &rest[1..]
                }
                [first, ..] if is_word(first) => {
                    let (segments, after) = leading_path(rest);
                    module.paths.insert(segments);
                    after
                }
                [_, after @ ..] => after,
            };
        }
        self.modules.insert(path, module);
    }
}

impl Module {
    /// Reads one tree of a `use`, which follows `path`, and gives the tokens after it.
    fn import<'a, 's>(&mut self, mut path: Segments, tree: &'a [&'s str]) -> &'a [&'s str] {
        let (segments, rest) = leading_path(tree);
        path.extend(segments);
        let (name, rest) = match rest.strip_prefix(&["::"]).unwrap_or(rest) {
            ["{", inside @ ..] => {
                let (mut trees, after) = block(inside);
                while !trees.is_empty() {
                    trees = self
                        .import(path.clone(), trees)
                        .get(1..)
                        .unwrap_or_default();
                }
                return after;
            }
            ["*", after @ ..] => {
                self.globs.push(path.clone());
                (None, after)
            }
            ["as", name, after @ ..] => (Some(name.to_string()), after),
            after => (
                path.iter().rfind(|segment| *segment != "self").cloned(),
                after,
            ),
        };
        self.imports.extend(name.map(|name| (name, path.clone())));
        self.paths.insert(path);
        rest
    }
}

/// Splits `a::b::c` off the start of `tokens`.
fn leading_path<'a, 's>(mut tokens: &'a [&'s str]) -> (Segments, &'a [&'s str]) {
    let mut segments = Vec::new();
    while let [word, after @ ..] = tokens
        && is_word(word)
    {
        segments.push(word.to_string());
        match after {
            ["::", next, ..] if is_word(next) => tokens = &after[1..],
            _ => return (segments, after),
        }
    }
    (segments, tokens)
}

/// Splits the tokens after a `{` into those before its `}` and those after.
fn block<'a, 's>(tokens: &'a [&'s str]) -> (&'a [&'s str], &'a [&'s str]) {
    let mut depth = 1;
    let end = tokens.iter().position(|&token| {
        depth += i32::from(token == "{") - i32::from(token == "}");
        depth == 0
    });
    let end = end.expect("braces are balanced");
    (&tokens[..end], &tokens[end + 1..])
}
