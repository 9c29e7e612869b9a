//! The shape of `src`: imports go downward and form no circle, and folders stay small.
//! `docs/architecture.md` draws the same layers.
//!
//! A name that is imported through a re-export counts for the file that defines it. Tests and
//! comments may name anything.

#[path = "layers/cases.rs"]
mod cases;
#[path = "layers/modules.rs"]
mod modules;
#[path = "layers/rules.rs"]
mod rules;

use std::fs;

use modules::{Sources, imports};
use rules::Layers;

const LIBRARY: &str = "src/lib.rs";
const BINARY: &str = "src/bin/annals/main.rs";

const MOST_FILES_IN_A_FOLDER: usize = 15;

const CRATE: Layers = Layers {
    module: "",
    rows: &[
        &["fuzzing"],
        &["api"],
        &["import", "export"],
        &["store"],
        &["indexer", "query"],
        &["log", "segment"],
        &["manifest"],
        &["index"],
        &["text"],
        &["timeline"],
        &["glob", "succinct", "support"],
        &["model"],
    ],
};

const IMPORT: Layers = Layers {
    module: "import",
    rows: &[&["importer"], &["split"], &["input"], &["formats"], &["writer"], &["io"], &["core"]],
};

const QUERY: Layers = Layers {
    module: "query",
    rows: &[
        &["views"],
        &["walk"],
        &["plan"],
        &["pattern"],
        &["read"],
        &["corpus"],
        &["graph"],
        &["spec"],
    ],
};

const LOG: Layers = Layers {
    module: "log",
    rows: &[&["admin"], &["handle"], &["write"], &["read"], &["file"], &["format"]],
};

/// The Rust files in and below a folder. Cargo runs a test in the folder of its package.
fn sources(folder: &str) -> Sources {
    let mut found = Sources::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let path = format!("{folder}/{}", entry.file_name().display());
        if entry.path().is_dir() {
            found.extend(sources(&path));
        } else if path.ends_with(".rs") {
            found.insert(path, fs::read_to_string(entry.path()).unwrap());
        }
    }
    found
}

#[track_caller]
fn assert_none(faults: &[String]) {
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}

#[test]
fn no_import_goes_up_a_layer() {
    let imports = imports(&sources("src"), LIBRARY);
    assert_none(
        &[CRATE, IMPORT, QUERY, LOG].map(|it| rules::upward_imports(&imports, &it)).concat(),
    );
}

#[test]
fn imports_form_no_circle() {
    let sources = sources("src");
    assert_none(&[LIBRARY, BINARY].map(|root| rules::circles(&imports(&sources, root))).concat());
}

#[test]
fn no_folder_is_crowded() {
    assert_none(&rules::crowded_folders(&sources("src"), MOST_FILES_IN_A_FOLDER));
}

#[test]
fn the_map_of_the_code_has_every_module() {
    let map = fs::read_to_string("docs/architecture.md").unwrap();
    for module in CRATE.rows.concat() {
        assert!(map.contains(&format!("`{module}`")), "docs/architecture.md lacks `{module}`");
    }
}
