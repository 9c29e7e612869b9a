//! Reads the modules of a crate from its source, and finds the module that a path leads to.
//!
//! It works on tokens and not on a syntax tree, so it also sees the paths inside macro calls.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

/// The text of each file, by its path with forward slashes.
pub type Sources = BTreeMap<String, String>;

/// A path as it is written, or a module's path from the root of its crate.
pub type Path = Vec<String>;

const ITEM_KEYWORDS: &[&str] =
    &["const", "enum", "fn", "static", "struct", "trait", "type", "union"];

#[derive(Default)]
struct Module {
    file: String,
    /// The names of the items that it defines.
    items: BTreeSet<String>,
    /// The names that its `use` declarations bind.
    aliases: BTreeMap<String, Path>,
    /// The paths before a `::*`.
    globs: Vec<Path>,
    /// Every path in it, inside a `use` or not.
    paths: BTreeSet<Path>,
}

/// A path in one module that leads to an item of another, or to that module itself.
pub struct Import {
    pub from: Path,
    pub to: Path,
    /// The file, and the path as it is written there.
    pub description: String,
}

/// The imports of the crate whose root is the file `root`, without those of its tests.
pub fn imports(sources: &Sources, root: &str) -> Vec<Import> {
    let mut krate =
        Crate { sources, folder: root.rsplit_once('/').unwrap().0, modules: BTreeMap::new() };
    krate.read_file(&[], root);
    let mut imports = Vec::new();
    for (from, module) in &krate.modules {
        for path in &module.paths {
            if let Some(to) = krate.resolve(from, path, &[]) {
                let description = format!("{} uses {}", module.file, path.join("::"));
                imports.push(Import { from: from.clone(), to, description });
            }
        }
    }
    imports
}

struct Crate<'a> {
    sources: &'a Sources,
    folder: &'a str,
    modules: BTreeMap<Path, Module>,
}

impl Crate<'_> {
    fn read_file(&mut self, at: &[String], file: &str) {
        let tokens = self.sources[file].parse().unwrap_or_else(|error| panic!("{file}: {error}"));
        self.read_module(at, file, tokens);
    }

    fn read_module(&mut self, at: &[String], file: &str, tokens: TokenStream) {
        let mut module = Module { file: file.to_owned(), ..Module::default() };
        let mut own_tokens = Vec::new();
        let mut tokens = without_tests(tokens).into_iter();
        while let Some(token) = tokens.next() {
            if !is_word(&token, "mod") {
                own_tokens.push(token);
                continue;
            }
            let child = [at, &[tokens.next().unwrap().to_string()]].concat();
            match tokens.next().unwrap() {
                TokenTree::Group(body) => self.read_module(&child, file, body.stream()),
                _semicolon => self.read_file(&child, &self.file_of(&child)),
            }
        }
        for pair in own_tokens.windows(2) {
            if ITEM_KEYWORDS.iter().any(|keyword| is_word(&pair[0], keyword)) {
                module.items.insert(pair[1].to_string());
            }
        }
        module.read_paths(&own_tokens);
        self.modules.insert(at.to_vec(), module);
    }

    fn file_of(&self, module: &[String]) -> String {
        let stem = format!("{}/{}", self.folder, module.join("/"));
        let mut files = [format!("{stem}.rs"), format!("{stem}/mod.rs")].into_iter();
        files
            .find(|it| self.sources.contains_key(it))
            .unwrap_or_else(|| panic!("{stem} has no file"))
    }

    /// The module that defines what `path` means in the module `at`. `None` if that is in another
    /// crate, or is a local name. `pending` has the look-ups that wait for this one.
    fn resolve(&self, at: &[String], path: &[String], pending: &[Path]) -> Option<Path> {
        let Some((name, rest)) = path.split_first() else { return Some(at.to_vec()) };
        match name.as_str() {
            "crate" => return self.resolve(&[], rest, pending),
            "super" => return self.resolve(at.split_last()?.1, rest, pending),
            "self" => return self.resolve(at, rest, pending),
            _ => {}
        }
        let named = [at, std::slice::from_ref(name)].concat();
        if self.modules.contains_key(&named) {
            // What a macro defines is not among a module's items.
            return self.resolve(&named, rest, pending).or(Some(named));
        }
        let module = &self.modules[at];
        if module.items.contains(name) {
            return Some(at.to_vec());
        }
        // Globs can lead back here, and so does `use name::name` of another crate.
        if pending.contains(&named) {
            return None;
        }
        let pending = [pending, &[named]].concat();
        if let Some(alias) = module.aliases.get(name) {
            return self.resolve(at, &[alias, rest].concat(), &pending);
        }
        let mut globbed = module.globs.iter().filter_map(|glob| self.resolve(at, glob, &pending));
        globbed.find_map(|other| self.resolve(&other, path, &pending))
    }
}

impl Module {
    fn read_paths(&mut self, mut tokens: &[TokenTree]) {
        while let Some((first, rest)) = tokens.split_first() {
            tokens = match first {
                // `use<..>` lists the lifetimes that a type captures.
                _ if is_word(first, "use") && !is_punct(&rest[0], '<') => {
                    let end = rest.iter().position(|it| is_punct(it, ';')).unwrap();
                    self.read_use(Path::new(), &rest[..end]);
                    &rest[end..]
                }
                TokenTree::Ident(_) => self.read_path(tokens),
                TokenTree::Group(group) => {
                    self.read_paths(&without_tests(group.stream()));
                    rest
                }
                // Serde's attributes name functions in strings.
                TokenTree::Literal(text) if text.to_string().starts_with("\"crate::") => {
                    let text = text.to_string();
                    self.paths
                        .insert(text.trim_matches('"').split("::").map(str::to_owned).collect());
                    rest
                }
                _ => rest,
            };
        }
    }

    /// Reads the path with which `tokens` begin, and returns what follows it.
    fn read_path<'a>(&mut self, tokens: &'a [TokenTree]) -> &'a [TokenTree] {
        let mut path = vec![tokens[0].to_string()];
        let mut rest = &tokens[1..];
        while let [first, second, TokenTree::Ident(name), after @ ..] = rest
            && is_punct(first, ':')
            && is_punct(second, ':')
        {
            path.push(name.to_string());
            rest = after;
        }
        // A lone name is local or has a `use` of its own, unless a glob brings it in.
        let can_be_globbed =
            !self.globs.is_empty() && !["crate", "self", "super"].contains(&&*path[0]);
        if path.len() > 1 || can_be_globbed {
            self.paths.insert(path);
        }
        rest
    }

    /// Reads one tree of a `use` declaration, which stands after the segments in `path`.
    fn read_use(&mut self, mut path: Path, tree: &[TokenTree]) {
        let mut parts = tree.split(|it| is_word(it, "as"));
        for token in parts.next().unwrap() {
            match token {
                TokenTree::Group(list) => {
                    let list: Vec<TokenTree> = list.stream().into_iter().collect();
                    for tree in list.split(|it| is_punct(it, ',')).filter(|it| !it.is_empty()) {
                        self.read_use(path.clone(), tree);
                    }
                    return;
                }
                _ if is_punct(token, '*') => {
                    self.globs.push(path.clone());
                    self.paths.insert(path);
                    return;
                }
                TokenTree::Ident(name) if name != "self" || path.is_empty() => {
                    path.push(name.to_string())
                }
                _ => {}
            }
        }
        let name = match parts.next() {
            Some(renamed) => renamed[0].to_string(),
            None => path.last().unwrap().clone(),
        };
        self.aliases.insert(name, path.clone());
        self.paths.insert(path);
    }
}

/// Leaves out each item, field or statement under `#[cfg(test)]`.
fn without_tests(tokens: TokenStream) -> Vec<TokenTree> {
    let mut kept = Vec::new();
    let mut tokens = tokens.into_iter();
    while let Some(token) = tokens.next() {
        if !matches!(&token, TokenTree::Group(attribute) if is_for_tests(attribute)) {
            kept.push(token);
            continue;
        }
        // A comma ends a field, but not the header of an item.
        let mut is_item = false;
        for token in tokens.by_ref() {
            is_item |= ITEM_KEYWORDS.iter().chain(&["impl", "let"]).any(|it| is_word(&token, it));
            let is_body =
                matches!(&token, TokenTree::Group(it) if it.delimiter() == Delimiter::Brace);
            if is_body || is_punct(&token, ';') || (is_punct(&token, ',') && !is_item) {
                break;
            }
        }
    }
    kept
}

fn is_for_tests(attribute: &Group) -> bool {
    let text = attribute.to_string().replace(' ', "");
    text == "[cfg(test)]" || text.starts_with("[cfg(all(test,")
}

fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(it) if it == word)
}

fn is_punct(token: &TokenTree, character: char) -> bool {
    matches!(token, TokenTree::Punct(it) if it.as_char() == character)
}
