//! Writing and reading documents.

use serde_json::json;

use crate::sandbox::Sandbox;

fn three_versions() -> Sandbox {
    let s = Sandbox::new();
    s.pipe("put s a --time 2020-01-01 --meta by=ann", "one\ntwo\n").ok();
    s.pipe("put s a --time '2020-02-01 12:00:00.000001'", "one\n2\n").ok();
    s.pipe("put s a --time 1600000000", "one\n2\nthree\n").ok();
    s
}

#[test]
fn get_chooses_by_version_time_and_range() {
    let s = three_versions();
    assert_eq!(s.text("get s a"), "one\n2\nthree\n");
    assert_eq!(s.text("get s a --version 1"), "one\ntwo\n");
    assert_eq!(s.text("get s a --at 2020-02-01T12:00:00Z"), "one\ntwo\n");
    assert_eq!(s.text("get s a --at 2020-03-01 --range 2..5"), "e\n2");
    assert_eq!(s.text("get s a --range 6.."), "three\n");
    s.run("get s a --range 5..2").fails("2..5");
    s.run("get s a --at 03/04/2020").fails("is not a time");
}

#[test]
fn log_and_keys_describe_the_history() {
    let s = three_versions();
    assert_eq!(
        s.rows("log s a")[0],
        json!({"version": 1, "parent": null, "commit": 1, "time": "2020-01-01T00:00:00Z",
               "size": 8, "state": "present", "meta": {"by": "ann"}})
    );
    assert_eq!(s.rows("log s a")[1]["time"], "2020-02-01T12:00:00.000001Z");
    assert_eq!(s.rows("put s side --no-head"), [json!({"key": "side", "version": 1, "commit": 4})]);
    assert_eq!(s.select("keys s", "key versions head"), json!([["a", 3, 3], ["side", 1, null]]));
    assert_eq!(s.select("keys s --prefix si", "key"), json!([["side"]]));
}

#[test]
fn what_is_missing_or_has_no_text_exits_with_1() {
    let s = three_versions();
    s.run("get s b").exits(1, "no document");
    s.run("log s b").exits(1, "no document");
    s.run("delete s b").exits(1, "no document");
    s.run("get s a --version 9").exits(1, "no version 9");
    s.run("diff s a 1 9").exits(1, "no version 9");
    s.run("head s a 9").exits(1, "no version 9");
    s.run("get s a --at 1999-01-01").exits(1, "no version yet");
    assert_eq!(s.select("delete s a", "version"), json!([[4]]));
    s.run("get s a").exits(1, "deleted");
    s.run("blame s a").exits(1, "deleted");
}

#[test]
fn branches_heads_and_conflicts() {
    let s = three_versions();
    s.pipe("put s a --parent 1", "side").ok();
    assert_eq!(s.text("get s a"), "one\n2\nthree\n");
    s.run("head s a 4").ok();
    assert_eq!(s.text("get s a"), "side");
    s.pipe("put s a --expect 3", "late").fails("conflict");
    s.pipe("put s a --expect 0", "late").fails("conflict");
    s.pipe("put s a --parent 9", "orphan").fails("no version 9");
    s.pipe("put s a --expect 4 --parent 2 --head", "chosen").ok();
    assert_eq!(s.text("get s a"), "chosen");
    assert_eq!(s.select("log s a", "parent"), json!([[null], [1], [2], [1], [2]]));
}

#[test]
fn diff_and_blame() {
    let s = three_versions();
    assert!(s.text("diff s a 1 2").ends_with("@@ -1,2 +1,2 @@\n one\n-two\n+2\n"));
    assert!(s.text("diff s a 1 2 --color always").contains("\x1b[31m-two\x1b[0m"));
    assert_eq!(
        s.select("blame s a", "number line since"),
        json!([[1, "one", 1], [2, "2", 2], [3, "three", 3]])
    );
    assert_eq!(s.text("blame s a --version 1"), "1  2020-01-01  1  one\n1  2020-01-01  2  two\n");
}

#[test]
fn only_put_and_import_create_a_store() {
    let s = Sandbox::new();
    for line in ["get s a", "delete s a", "head s a 1", "search s x", "stats s", "compact s"] {
        s.run(line).fails("s");
    }
    s.run("put s a missing.txt").fails("missing.txt");
    s.run("import s missing.jsonl").fails("missing.jsonl");
    s.run("import s . --include '[a'").fails("not a glob");
    assert!(!s.path("s").exists());
}

#[test]
fn compact_indexes_what_was_left() {
    let s = Sandbox::new();
    s.pipe("import s - --no-index", r#"{"key": "a", "text": "hello"}"#).ok();
    let fields = "documents versions text_bytes segments unindexed_versions index";
    assert_eq!(s.select("stats s", fields), json!([[1, 1, 5, 0, 1, "hybrid"]]));
    s.run("compact s").ok();
    assert_eq!(s.select("stats s", fields), json!([[1, 1, 5, 1, 0, "hybrid"]]));
}

#[test]
fn checkout_writes_a_moment_and_never_leaves_its_folder() {
    let s = three_versions();
    s.pipe("put s docs/b", b"\xff").ok();
    assert_eq!(s.rows("checkout s now"), [json!({"written": 2})]);
    assert_eq!(std::fs::read(s.path("now/docs/b")).unwrap(), b"\xff");
    assert_eq!(s.rows("checkout s then --at 2020-01-15"), [json!({"written": 1})]);
    assert_eq!(std::fs::read(s.path("then/a")).unwrap(), b"one\ntwo\n");
    s.run("checkout s now").fails("not empty");

    let absolute = s.path("escaped").display().to_string();
    for key in ["../escaped", "x/../../escaped", &absolute, "x//y", "x/.", ".git/config", "a/b"] {
        s.run(&format!("put s '{key}'")).ok();
        s.run("checkout s refused").fails("nothing was written");
        assert!(!s.path("refused").exists() && !s.path("escaped").exists());
        s.run(&format!("delete s '{key}'")).ok();
    }
    assert_eq!(s.rows("checkout s docs --prefix docs/"), [json!({"written": 1})]);
}
