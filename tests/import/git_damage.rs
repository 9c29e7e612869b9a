//! Repositories whose objects are damaged, missing, borrowed, or not what they seem.

use std::fs;

use annals::Store;
use annals::import::{Importer, Source};
use serde_json::json;

use crate::repository::Repository;

#[test]
fn every_flipped_bit_of_a_loose_object_gives_the_right_text_or_an_error() {
    let r = Repository::new();
    let text = String::from_iter((0..30).map(|line| format!("line {line} of the text\n")));
    r.commit(&[("file", &text)]);
    let store = Store::options().background_indexing(false).open(r.path("s")).unwrap();
    let mut imports = 0;
    let mut errors = 0;
    for object in ["HEAD:file", "HEAD^{tree}", "HEAD"] {
        let id = r.git(&format!("rev-parse {object}"));
        let path = r.path(format!("r/.git/objects/{}/{}", &id[..2], &id[2..]));
        let sound = fs::read(&path).unwrap();
        fs::remove_file(&path).unwrap();
        for bit in 0..sound.len() * 8 {
            let mut damaged = sound.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            fs::write(&path, damaged).unwrap();
            imports += 1;
            let prefix = format!("{imports}/");
            if Importer::new().prefix(&prefix).run(&store, Source::path(r.path("r"))).is_err() {
                errors += 1;
                continue;
            }
            let (snapshot, key) = (store.snapshot().unwrap(), prefix + "file");
            assert_eq!(snapshot.get(&key).unwrap().unwrap(), text.as_bytes(), "{object} {bit}");
            let version = snapshot.history(&key).unwrap().next().unwrap().unwrap();
            assert_eq!([&version.meta["author"], &version.meta["subject"]], ["Ann", "A subject"]);
        }
        fs::write(&path, sound).unwrap();
    }
    assert!(errors > imports * 9 / 10, "{errors} of {imports}");
}

#[test]
fn relative_alternates_are_followed_from_the_repository_that_names_them() {
    let r = Repository::new();
    r.commit(&[("packed", "one\n")]);
    r.git("repack -ad");
    r.commit(&[("loose", "two\n")]);
    r.git("tag -a -m Tag v1");
    r.git("clone --bare --shared . ../deep/down/middle");
    r.git("clone --bare --shared ../deep/down/middle ../top");
    r.write("deep/down/middle/objects/info/alternates", "../../../../r/.git/objects\n");
    r.write("top/objects/info/alternates", "# A comment\n../../deep/down/middle/objects\n");
    assert_eq!(r.git("-C ../top show HEAD:loose"), "two");

    assert_eq!(r.run("import s top --all --no-index").ok().stderr.matches("left out").count(), 0);
    r.assert_heads_match();
}

#[test]
fn the_advice_for_a_partial_clone_completes_it() {
    let r = Repository::new();
    r.commit(&[("folder/a", "one\n")]);
    r.commit(&[("folder/a", "two\n")]);
    r.git("config uploadpack.allowFilter true");
    for (kind, filter) in [("blob", "blob:none"), ("tree", "tree:0")] {
        let url = format!("file://{}", r.path("r").display());
        r.git(&format!("clone --origin up --filter={filter} {url} ../{kind}"));
        let import = format!("import {kind}.annals {kind} --no-index");
        let message = r.run(&import).fails("partial clone").stderr;
        assert!(message.contains(&format!("the {kind} ")), "{message}");
        let advice = message.split('`').find_map(|part| part.strip_prefix("git ")).unwrap();
        r.git(&format!("-C ../{kind} {advice}"));
        r.run(&import).ok();
        assert_eq!(r.text(&format!("get {kind}.annals folder/a --version 1")), "one\n");
    }
}

#[test]
fn lfs_pointers_are_counted_in_a_warning() {
    let r = Repository::new();
    let pointer = |size| {
        let hash = "0".repeat(64);
        format!("version https://git-lfs.github.com/spec/v1\noid sha256:{hash}\nsize {size}\n")
    };
    for size in [1, 2, 1] {
        r.commit(&[("video", &pointer(size)), ("README", &format!("Like this:\n{}", pointer(9)))]);
    }
    r.run("import s r --no-index")
        .exits(0, "3 version(s), such as one of \"video\", are Git LFS pointers");
}

#[test]
fn subjects_in_the_code_pages_of_dos_are_read_as_git_reads_them() {
    let r = Repository::new();
    for (encoding, subject, expected) in [
        ("CP850", &b"Gr\x94\xe1e \x9b"[..], "Größe ø"),
        ("IBM437", b"caf\x82 \x9b", "café ¢"),
        ("852", b"\x9d\xa2d\xab", "Łódź"),
    ] {
        r.write(format!("r/{encoding}"), "");
        r.git("add -A");
        r.git_with(&format!("-c i18n.commitEncoding={encoding} commit -q -F -"), subject);
        r.import("s r --no-index");
        assert_eq!(r.git("log -1 --format=%s"), expected);
        assert_eq!(r.select(&format!("log s {encoding}"), "meta.subject"), json!([[expected]]));
    }
}
