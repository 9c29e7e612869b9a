//! Folders.

use std::fs;

use serde_json::json;

use crate::sandbox::Sandbox;
use crate::saved::utf16;

#[test]
fn each_import_is_a_snapshot() {
    let s = Sandbox::new();
    for name in ["same", "changes", "sub/goes", ".hidden"] {
        s.write(format!("d/{name}"), name);
    }
    s.pipe("put s by-hand", "mine").ok();
    assert_eq!(s.import("s d"), (4, 0));
    s.write("d/changes", "CHANGES");
    s.write("d/new", "");
    fs::remove_file(s.path("d/sub/goes")).unwrap();
    fs::rename(s.path("d"), s.path("moved")).unwrap();
    assert_eq!(s.import("s moved"), (3, 2));
    assert_eq!(s.import("s moved"), (0, 4));
    assert_eq!(s.select("log s sub/goes", "state"), json!([["present"], ["deleted"]]));
    assert_eq!(s.text("get s by-hand"), "mine");

    s.run("checkout s out").ok();
    assert_eq!(s.import("s out"), (0, 5));
}

#[test]
fn the_store_never_imports_itself() {
    let s = Sandbox::new();
    s.write("a", "text");
    s.write("nested/.git/config", "not a document");
    assert_eq!(s.import("s ."), (1, 0));
    assert_eq!(s.import("./s ."), (0, 1));
    s.run("import s s").fails("cannot import itself");
}

#[test]
fn globs_and_prefixes_bound_what_is_imported_and_deleted() {
    let s = Sandbox::new();
    for name in ["d/a.md", "d/b.txt", "d/sub/c.md", "d/sub/build/d.md", "e/x"] {
        s.write(name, "text");
    }
    s.import("s d --include *.md --exclude build/");
    assert_eq!(s.select("keys s", "key"), json!([["a.md"], ["sub/c.md"]]));
    assert_eq!(s.import("s d --include /*.txt").0, 1);
    assert_eq!(s.import("s e --prefix e/").0, 1);
    assert_eq!(s.import("s d").0, 1);
    assert_eq!(s.rows("count s text --latest")[0]["documents"], 5);
}

#[test]
fn bytes_are_kept_unless_a_conversion_is_asked_for() {
    let s = Sandbox::new();
    let wide = utf16("\u{feff}café", u16::to_le_bytes);
    s.write("d/wide", &wide);
    s.write("d/latin", b"caf\xe9");
    s.write("d/modern", "café");
    s.write("d/binary", b"\0\xe9");
    s.run("import s d").exits(0, "UTF-8 patterns will not find");
    assert_eq!(s.run("get s wide").stdout, wide);
    assert_eq!(s.run("import s d --encoding windows-1252").ok().stderr, "");
    assert_eq!(s.select("search s café --latest", "key"), json!([["latin"], ["modern"], ["wide"]]));
    assert_eq!(s.run("get s binary").stdout, b"\0\xe9");
}

#[cfg(unix)]
#[test]
fn a_link_is_its_target_and_special_files_are_skipped() {
    let s = Sandbox::new();
    s.write("d/a", "text");
    std::os::unix::fs::symlink("..", s.path("d/loop")).unwrap();
    assert!(std::process::Command::new("mkfifo").arg(s.path("d/pipe")).status().unwrap().success());
    assert_eq!(s.text("import s d"), "imported 2 versions; skipped 1 not a regular file\n");
    assert_eq!(s.text("get s loop"), "..");
}
