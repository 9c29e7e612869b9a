//! Importing JSON Lines again: nothing is lost, and nothing comes twice.

use std::io::Write;
use std::time::Duration;

use serde_json::json;

use crate::sandbox::Sandbox;

/// A record of the key `a` for each word, made on the same day or with no time.
fn records(texts: &str, is_timed: bool) -> String {
    let time = is_timed.then_some("2020-01-01");
    let line = |text| format!("{}\n", json!({"key": "a", "text": text, "time": time}));
    texts.split(' ').map(line).collect()
}

fn texts(s: &Sandbox, store: &str) -> String {
    let rows = s.rows(&format!("export {store}"));
    rows.iter().map(|row| row["text"].as_str().unwrap_or("-")).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_file_that_grows_or_is_mended_goes_on() {
    for is_timed in [true, false] {
        let s = Sandbox::new();
        s.write("in", records("x y x", is_timed) + "{oops\n" + &records("z", is_timed));
        s.run("import s in").fails("keeps the 3 versions");
        s.write("in", records("x y x x z", is_timed));
        assert_eq!(s.import("s in"), (2, 3));
        assert_eq!(s.import("s ./in"), (0, 5));
        assert_eq!(texts(&s, "s"), "x y x x z");
    }
}

#[test]
fn timed_records_are_known_in_any_file_and_order() {
    let s = Sandbox::with_records(&records("x y", true));
    s.write("other", records("y z x x", true));
    assert_eq!(s.import("s other"), (2, 2));
    assert_eq!(texts(&s, "s"), "x y z x");
}

#[test]
fn a_change_to_untimed_records_that_were_imported_needs_again() {
    let s = Sandbox::new();
    s.write("in", records("x y", false));
    s.import("s in");
    for changed in ["x Y z", "x"] {
        s.write("in", records(changed, false));
        s.run("import s in").fails("has changed").fails("--again");
    }
    assert_eq!(s.import("s in --again"), (1, 0));
    assert_eq!(s.import("s in"), (0, 1));
    assert_eq!(texts(&s, "s"), "x y x");
}

#[test]
fn a_stream_resumes_if_it_starts_as_the_last_one_did_and_is_new_otherwise() {
    let s = Sandbox::new();
    for stream in ["x y", "x y z", "x y z", "p q r s", "t"] {
        s.pipe("import s -", records(stream, false)).ok();
    }
    assert_eq!(texts(&s, "s"), "x y z p q r s t");
}

#[test]
fn an_import_that_is_killed_goes_on() {
    for is_timed in [true, false] {
        let s = Sandbox::new();
        let mut child = s.command("import s -").spawn().unwrap();
        let start = "x y ".repeat(20) + "z";
        child.stdin.as_mut().unwrap().write_all(records(&start, is_timed).as_bytes()).unwrap();
        // A source that falls silent has what it sent committed.
        while s.run("get s a").stdout != b"z" {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(50));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        let whole = start + " x end";
        s.pipe("import s -", records(&whole, is_timed)).ok();
        assert_eq!(texts(&s, "s"), whole);
    }
}

#[test]
fn a_long_import_commits_in_batches() {
    let s = Sandbox::new();
    let line = |n| format!("{}\n", json!({"key": n % 100, "text": format!("{n}")}));
    s.write("in", (0..20_500).map(line).collect::<String>());
    assert_eq!(s.import("s in --no-index"), (20_500, 0));
    assert!(s.rows("stats s")[0]["commit"].as_u64().unwrap() > 1);
    assert_eq!(s.import("s in --no-index"), (0, 20_500));
}
