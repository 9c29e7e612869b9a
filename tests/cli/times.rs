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
