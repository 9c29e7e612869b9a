//! `purge`, `verify` and `backup` in the real binary.

use std::fs;

use serde_json::json;

use crate::repository::Repository;
use crate::sandbox::Sandbox;

const RECORDS: &str = r#"
{"key": "a", "time": "2020-01-01", "text": "old"}
{"key": "a", "time": "2021-01-01", "text": "secret", "meta": {"by": "me"}}
{"key": "a", "time": "2022-01-01", "text": "new"}
{"key": "b", "time": "2019-01-01", "text": "head"}"#;

#[test]
fn purge_asks_counts_and_erases() {
    let s = Sandbox::with_records(RECORDS);
    s.run("purge s a").fails("the document \"a\" and its 3 versions for good; add --yes");
    s.run("purge s --yes").fails("required");
    s.run("purge s --before 2021-01-01 --versions 1 --yes").fails("<KEY>");
    s.run("purge s c --yes").exits(1, "no document");
    assert_eq!(s.select("purge s a --dry-run", "would_purge"), json!([[3]]));

    assert_eq!(s.rows("purge s --containing secret --yes"), [json!({"purged": 1})]);
    assert_eq!(s.rows("purge s --before 2030-01-01 --yes"), [json!({"purged": 1})]);
    assert_eq!(
        s.select("log s a", "version parent state meta"),
        json!([[1, null, "purged", {}], [2, 1, "purged", {}], [3, 2, "present", {}]])
    );
    assert_eq!(s.text("purge s a --versions 2.. --yes"), "purged 1 version\n");
    assert_eq!(s.rows("purge s a --yes"), [json!({"purged": 3})]);
    assert_eq!(s.select("keys s", "key"), json!([["b"]]));
    assert_eq!(s.select("stats s", "versions unindexed_versions"), json!([[1, 0]]));
}

/// Each source gives `private` a version from before 2021 that holds `hunter2`.
#[test]
fn importing_again_brings_nothing_back() {
    let s = Repository::new();
    s.commit(&[("private", "hunter2"), ("public", "text")]);
    s.commit(&[("private", "later")]);
    s.write("folder/private", "hunter2");
    s.write("sequences.fasta", ">private\nhunter2\n>private\nlater\n>public\nAC\n");
    let records = |first: &str, second: &str| {
        format!(r#"{{"key": "private", "text": "hunter2"{first}}} {{"key": "private", "text": ""{second}}}"#)
            .replace("} {", "}\n{")
    };
    s.write("timed.jsonl", records(r#", "time": 1"#, r#", "time": 1"#));
    s.write("untimed.jsonl", records("", ""));
    let revision = |id, text| {
        format!(
            "<revision><id>{id}</id><timestamp>2020-01-0{id}T00:00:00Z</timestamp><text>{text}</text></revision>"
        )
    };
    let revisions = revision(1, "hunter2") + &revision(2, "later");
    s.write(
        "dump.xml",
        format!("<mediawiki><page><title>private</title>{revisions}</page></mediawiki>"),
    );

    for source in ["r", "folder", "sequences.fasta", "timed.jsonl", "untimed.jsonl", "dump.xml"] {
        for purge in
            ["private", "private --versions 1", "--containing hunter2", "--before 2200-01-01"]
        {
            // A folder gives only heads, which `--before` spares.
            if (source, &purge[..3]) == ("folder", "--b") {
                continue;
            }
            s.import(&format!("s {source}"));
            s.run(&format!("purge s {purge} --yes")).ok();
            assert_eq!(s.import(&format!("s {source}")).0, 0, "{source}, {purge}");
            for file in s.path("s").read_dir().unwrap() {
                let bytes = fs::read(file.unwrap().path()).unwrap();
                let holds = |word: &str| bytes.windows(7).any(|it| it == word.as_bytes());
                assert!(!holds("hunter2") && (purge != "private" || !holds("private")), "{source}");
            }
            fs::remove_dir_all(s.path("s")).unwrap();
        }
    }
}

#[test]
fn verify_names_damage_and_repair_mends_it() {
    let s = Sandbox::with_records(RECORDS);
    assert_eq!(s.text("verify s"), "checked 4 versions and 1 segment: no damage\n");
    let mut files = s.path("s").read_dir().unwrap().map(|file| file.unwrap().path());
    let segment = files.find(|path| path.extension().is_some()).unwrap();
    fs::write(&segment, "garbage").unwrap();
    s.run("verify s").fails(segment.to_str().unwrap());
    assert_eq!(s.select("search s secret", "ranges"), json!([[[[2, 2]]]]));
    assert_eq!(s.select("verify s --repair", "damaged repaired"), json!([[1, 1]]));
    assert_eq!(s.select("verify s", "segments damaged"), json!([[1, 0]]));

    let mut log = fs::read(s.path("s/log")).unwrap();
    let copies: Vec<_> = (0..log.len()).filter(|&at| log[at..].starts_with(b"secret")).collect();
    copies.into_iter().for_each(|at| log[at] ^= 1);
    s.write("s/log", log);
    for command in ["verify s", "verify s --repair", "backup s copy"] {
        s.run(command).fails("restore the store from a backup");
    }
    s.run("keys copy").fails("not an Annals store");
}

#[test]
fn a_backup_is_a_store_of_its_own_and_overwrites_nothing() {
    let s = Sandbox::with_records(RECORDS);
    s.pipe("put s c --no-index", "unindexed").ok();
    let export = s.text("export s");
    assert_eq!(s.rows("backup s deep/copy"), [json!({"commit": 2})]);
    s.write("file", "");
    for taken in ["deep/copy", "deep", "s", "file"] {
        s.run(&format!("backup s {taken}")).fails("new or empty folder");
    }
    s.run("purge s a --yes").ok();
    assert_eq!(s.text("export deep/copy"), export);
    assert_eq!(s.select("stats deep/copy", "segments unindexed_versions"), json!([[1, 1]]));
    s.pipe("put deep/copy a", "more").ok();
    s.run("verify deep/copy").ok();
}
