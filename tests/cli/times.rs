//! Times in options.

use serde_json::json;

use crate::sandbox::Sandbox;

fn years() -> Sandbox {
    Sandbox::with_records(
        r#"{"key": "a", "time": "2023-05-01T11:59:00Z", "text": "x"}
           {"key": "a", "time": "2024-01-01", "text": "x"}
           {"key": "a", "time": "2024-05-31T23:00:00Z", "text": "x"}
           {"key": "a", "time": "2024-12-31T23:00:00Z", "text": "x"}
           {"key": "a", "text": "x"}"#,
    )
}

#[test]
fn a_period_is_its_first_moment_but_its_last_for_until() {
    let s = years();
    for (options, expected) in [
        ("--since 2024", [2, 5]),
        ("--since 2024 --until 2024", [2, 4]),
        ("--since 2024-05 --until 2024-05", [3, 3]),
        ("--until 20240531", [1, 3]),
        ("--at 2024-05", [2, 2]),
        ("--since @2024", [1, 5]),
        ("--since yesterday", [5, 5]),
        ("--until '3 days ago'", [1, 4]),
        ("--at '1 hour ago'", [4, 4]),
    ] {
        assert_eq!(s.select(&format!("search s x {options}"), "ranges"), json!([[[expected]]]));
    }
}

#[test]
fn a_purge_reads_compact_digits_as_a_date_and_says_so() {
    let s = years();
    s.run("purge s --before 202305011200").fails("1 version from before 2023-05-01T12:00:00Z");
    assert_eq!(s.rows("purge s --before 202305011200 --yes")[0]["purged"], 1);
    assert_eq!(s.rows("purge s --before yesterday --yes")[0]["purged"], 3);
}

#[test]
fn a_small_number_is_not_silently_a_time() {
    let s = years();
    let warning = "6.2 was read as Unix seconds, which is 1970-01-01T00:00:06.2Z";
    s.run("search s x --at 6.2").exits(1, warning);
    s.run("search s x --until 6.2").exits(1, warning);
    s.run("search s x --since 6.2").exits(0, warning);
    s.run("search s x --since 20240230").exits(0, "20240230 was read as Unix seconds");
    for time in ["@6.2", "0", "1971", "19710501", "1714521600"] {
        let stderr = s.run(&format!("search s x --since {time}")).ok().stderr;
        assert!(!stderr.contains("Unix seconds"), "{time}: {stderr}");
    }
}

/// The strip and the dates of the only row.
fn life(s: &Sandbox, pattern: &str) -> String {
    let drawn = s.text(&format!("search s {pattern} --color always"));
    let plain = crate::sandbox::without_colour(&drawn);
    plain.split("  ").skip(1).take(2).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_range_ends_when_the_text_went_and_the_strip_follows_time() {
    let s = Sandbox::with_records(
        r#"{"key": "a", "time": "2020-01-01", "text": "secret old"}
           {"key": "a", "time": "2021-01-01", "withheld": true}
           {"key": "a", "time": "2024-01-01", "text": "brief"}
           {"key": "a", "time": "2024-01-01", "text": "old"}
           {"key": "a", "time": "2022-01-02", "text": "side", "parent": 1}
           {"key": "a", "time": "2024-12-31", "text": "old", "merges": [5]}"#,
    );
    assert_eq!(life(&s, "secret"), "████████████████▒··· 2020-01-01 to 2024-01-01");
    assert_eq!(life(&s, "brief"), "················▒··· 2024-01-01 to 2024-01-01");
    assert_eq!(life(&s, "side"), "········▒██████████▒ 2022-01-02 to 2024-12-31");
    assert_eq!(life(&s, "old"), "████████████████████ 2020-01-01 to now");
    assert_eq!(s.text("search s secret"), "a  1\n");
    assert_eq!(s.text("search s secret --long"), "a  1  2020-01-01 to 2024-01-01\n");
}

#[test]
fn long_rows_of_blame_have_the_commit_and_the_author() {
    let s = Sandbox::with_records(
        r#"{"key": "a", "time": "2020-01-01", "text": "x", "revision": "77", "author": "kim"}"#,
    );
    assert_eq!(s.text("blame s a"), "1  2020-01-01  1  x\n");
    assert_eq!(s.text("blame s a --long"), "1  2020-01-01  77  kim  1  x\n");
}

#[test]
fn a_time_before_all_versions_and_an_unknown_item_get_a_warning() {
    let s = Sandbox::with_records(
        r#"{"key": "a", "time": "2024-05-01T03:00:00Z", "text": "x", "author": "kim"}"#,
    );
    let warning = "read as 2024-05-01T00:00:00Z, which is before the earliest version";
    s.run("checkout s out --at 2024-05-01").exits(0, warning);
    s.run("search s x --at 2024-05-01").exits(1, warning);
    s.run("log s --until 2023").exits(0, "read as 2023-12-31T23:59:59");
    s.run("count s x --meta user=kim")
        .exits(1, "no version has metadata called \"user\"; some have author");
    assert_eq!(s.run("search s y --at 2024-05-02 --meta author=lee").exits(1, "").stderr, "");
}
