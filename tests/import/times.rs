//! The times of JSON records, and their order.

use serde_json::json;

use crate::sandbox::Sandbox;

/// A record for each pair, whose text is its time as JSON.
fn records(pairs: &[(&str, &str)]) -> String {
    let line = |&(key, time): &(&str, &str)| {
        format!("{{\"key\": {key:?}, \"time\": {time}, \"text\": {time:?}}}\n")
    };
    pairs.iter().map(line).collect()
}

#[test]
fn a_string_may_be_a_compact_date_but_a_number_is_a_count() {
    let s = Sandbox::new();
    let clear = [("a", "\"20240501\""), ("b", "1.5859152E9"), ("c", "1585915200001")];
    assert_eq!(s.pipe("import s -", records(&clear)).ok().stderr, "");
    let doubtful = s.pipe("import s -", records(&[("d", "20240501"), ("e", "20240502")]));
    assert_eq!(doubtful.exits(0, "line 1: the number 20240501").stderr.lines().count(), 1);
    assert_eq!(
        s.select("export s", "time"),
        json!([
            ["2024-05-01T00:00:00Z"],
            ["2020-04-03T12:00:00Z"],
            ["2020-04-03T12:00:00.001Z"],
            ["1970-08-23T06:21:41Z"],
            ["1970-08-23T06:21:42Z"]
        ])
    );
}

#[test]
fn records_that_come_newest_first_are_reported_or_sorted() {
    let s = Sandbox::new();
    s.write("in", records(&[("a", "30"), ("b", "5"), ("a", "20"), ("a", "20.0"), ("a", "10")]));
    s.run("import s in").exits(0, "--order time").exits(0, "line 3");
    assert_eq!(s.run("import s in --order time").ok().stderr, "");
    assert_eq!(s.select("log s a --first-parent", "version"), json!([[4], [2], [3], [1]]));

    assert_eq!(s.run("import t in --order time").ok().stderr, "");
    assert_eq!(s.select("export t", "text"), json!([["5"], ["10"], ["20"], ["20.0"], ["30"]]));
    assert_eq!(s.run("import t in --order time").ok().stderr, "");
    assert_eq!(s.rows("stats t")[0]["versions"], 5);

    s.pipe("import t - --order time", records(&[("a", "26"), ("a", "25")])).ok();
    assert_eq!(s.text("get t a"), "30");
    assert_eq!(s.select("export t", "text parent")[6], json!(["26", 5]));
    assert_eq!(s.text("get t a --at @27"), "26");
}

#[test]
fn a_sorted_import_takes_nothing_that_it_cannot_place() {
    let s = Sandbox::new();
    let branch = r#"{"key": "a", "time": 1, "text": "", "parent": 1}"#;
    s.pipe("import s - --order time", records(&[("a", "2")]) + branch).fails("line 2: \"parent\"");
    assert_eq!(s.rows("stats s")[0]["versions"], 0);
}
