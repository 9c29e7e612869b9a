//! Modules depend downward only. `docs/architecture.md` draws the same layers.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// From the top. A module may use those of later rows, and none of its own row.
const LAYERS: &[&[&str]] = &[
    &["fuzzing"],
    &["import", "export"],
    &["glob", "store"],
    &["indexer", "query"],
    &["log", "segment"],
    &["manifest"],
    &["index"],
    &["text"],
    &["timeline"],
    &["succinct", "support"],
    &["model"],
];

fn layer(module: &str) -> Option<usize> {
    LAYERS.iter().position(|row| row.contains(&module))
}

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// The first name after each `crate::`, and after each comma of a `crate::{..}`.
fn names_used(source: &str) -> BTreeSet<&str> {
    fn name(text: &str) -> &str {
        text.trim_start().split(|it: char| !it.is_alphanumeric() && it != '_').next().unwrap()
    }
    let mut names = BTreeSet::new();
    for path in source.split("crate::").skip(1) {
        match path.strip_prefix('{') {
            Some(list) => names.extend(list.split(';').next().unwrap().split(',').map(name)),
            None => drop(names.insert(name(path))),
        }
    }
    names
}

/// The module that has a name: itself, or the one that the crate's root exports it from.
fn home<'a>(name: &'a str, root: &'a str) -> Option<&'a str> {
    let exports = root.split("pub use ").skip(1).map(|rest| rest.split(';').next().unwrap());
    let mut homes =
        exports.filter(|it| it.split([' ', ',', ':', '{', '}', '\n']).any(|it| it == name));
    layer(name).map(|_| name).or_else(|| homes.next()?.split("::").next())
}

/// What a module's source uses from its own layer or above. Tests and comments may name anything.
fn upward_uses(module: &str, source: &str, root: &str) -> Vec<String> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code: Vec<&str> = code.lines().filter(|it| !it.trim_start().starts_with("//")).collect();
    let own = layer(module).unwrap_or_else(|| panic!("{module} has no layer"));
    let code = code.join("\n");
    let names = names_used(&code).into_iter().filter(|name| !name.is_empty());
    let goes_up =
        |name: &&str| home(name, root).is_some_and(|it| it != module && layer(it) <= Some(own));
    names.filter(goes_up).map(str::to_owned).collect()
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

#[test]
fn no_import_goes_up_a_layer() {
    let (src, root) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), read("src/lib.rs"));
    let mut faults = Vec::new();
    for file in sources(&src) {
        let path = file.strip_prefix(&src).unwrap().with_extension("");
        let parts: Vec<&str> = path.iter().map(|it| it.to_str().unwrap()).collect();
        if !["bin", "lib"].contains(&parts[0]) && !parts.contains(&"tests") {
            let uses = upward_uses(parts[0], &read(&file), &root);
            faults.extend(uses.into_iter().map(|name| format!("{} uses {name}", path.display())));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn an_upward_import_is_noticed_also_through_the_root() {
    let source = "use crate::query::Corpus;\nuse crate::{Result, Store};\nuse crate::text::blocks;";
    assert_eq!(upward_uses("log", source, &read("src/lib.rs")), ["Store", "query"]);
}

#[test]
fn the_map_of_the_code_has_every_module() {
    let map = read("docs/architecture.md");
    for module in LAYERS.concat() {
        assert!(map.contains(&format!("`{module}`")), "{module}");
    }
}
