//! Folders.

use std::fs;

use serde_json::json;

use crate::sandbox::Sandbox;
use crate::saved::utf16;

#[test]
fn an_empty_folder_gets_a_warning_whose_remedy_works() {
    let s = Sandbox::new();
    s.write("d/a", "text");
    assert_eq!(s.run("import s d").ok().stderr, "");
    fs::remove_file(s.path("d/a")).unwrap();
    let warning = s.run("import s d").exits(0, "all its 1 document(s) are now deleted").stderr;
    let remedy = warning.split('`').nth(1).unwrap().strip_prefix("annals ").unwrap();
    s.run(&format!("{remedy} s out")).ok();
    assert_eq!(fs::read_to_string(s.path("out/a")).unwrap(), "text");
    assert!(!s.run("import s d").ok().stderr.contains("deleted"));
}

#[test]
fn a_file_that_replaces_a_later_write_gets_a_warning() {
    let s = Sandbox::new();
    s.write("d/a", "one");
    s.run("import s d").ok();
    s.write("d/a", "two");
    assert_eq!(s.run("import s d").ok().stderr, "");
    for (write, head) in [("put s a", 3), ("delete s a", 5), ("head s a 1", 1)] {
        s.run(write).ok();
        s.run("import s d").exits(0, &format!("such as version {head} of \"a\""));
        assert_eq!(s.run("import s d").ok().stderr, "");
    }
}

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

#[test]
fn only_utf16_is_converted_from_utf16_and_in_its_own_byte_order() {
    let s = Sandbox::new();
    let mut tar = [&b"notes.txt"[..], &[0; 91], b"0000644\0"].concat();
    tar.resize(1024, 0);
    let others: [&[u8]; 6] = [
        &tar,
        b"d\xe9j\xe0 vu, na\xefve!\n",
        b"one\0two\0six\0",
        b"\xff\xfe\0\0a\0\0\0",
        b"\x01\0\x02\0\x03\0",
        b"plain text",
    ];
    let texts = ["café au lait\r\n", "Привет", "日本語の文章です。一\n", "a 😀"];
    for (n, bytes) in others.iter().enumerate() {
        s.write(format!("d/other{n}"), bytes);
    }
    for (n, text) in texts.iter().enumerate() {
        s.write(format!("d/little{n}"), utf16(text, u16::to_le_bytes));
        s.write(format!("d/big{n}"), utf16(text, u16::to_be_bytes));
        s.write(format!("d/marked{n}"), utf16(&format!("\u{feff}{text}"), u16::to_be_bytes));
    }
    for name in ["utf-16", "utf-16be"] {
        s.run(&format!("import {name} d --encoding {name}")).exits(0, "such as \"other1\"");
        for (n, bytes) in others.iter().enumerate() {
            assert_eq!(s.run(&format!("get {name} other{n}")).stdout, *bytes);
        }
        for (n, text) in texts.iter().enumerate() {
            for kind in ["little", "big", "marked"] {
                assert_eq!(s.text(&format!("get {name} {kind}{n}")), *text, "{kind}");
            }
        }
    }
}

#[cfg(unix)]
#[test]
fn an_unreadable_folder_is_named_with_the_cause() {
    use std::os::unix::{fs::PermissionsExt, process::CommandExt};
    use std::process::Command;

    use crate::sandbox::run;

    let s = Sandbox::new();
    let set_mode = |name, mode| {
        fs::set_permissions(s.path(name), fs::Permissions::from_mode(mode)).unwrap();
    };
    s.write("d/locked/file", "");
    set_mode("d/locked", 0);
    let mut import = s.command("import s d");
    // Root reads every folder, so an ordinary user runs a copy of the binary that it can reach.
    if fs::read_dir(s.path("d/locked")).is_ok() {
        run(Command::new("cp").arg(import.get_program()).arg(s.path("annals")), b"").ok();
        ["", "d", "annals"].into_iter().for_each(|name| set_mode(name, 0o777));
        import = Command::new(s.path("annals"));
        import.args(["import", "s", "d"]).current_dir(s.path("")).uid(65534);
    }
    let outcome = run(&mut import, b"");
    set_mode("d/locked", 0o700);
    outcome.fails("\"locked\": the folder cannot be read: Permission denied");
}
