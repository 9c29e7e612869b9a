//! Regexes and the byte-order mark.

use serde_json::json;

use crate::sandbox::Sandbox;

#[test]
fn a_line_starts_after_its_byte_order_mark_indexed_or_not() {
    let s = Sandbox::new();
    let long = format!("\u{feff}using {}\n", "long ".repeat(400));
    for (key, text) in [
        ("first", "\u{feff}using A;\nusing B;\n"),
        ("inside", "x\u{feff}using A;\n"),
        ("joined", "x\n\u{feff}using A;\n\u{feff}\n\u{feff}"),
        ("long", &long),
    ] {
        s.pipe(&format!("put s {key} --no-index"), text).ok();
    }
    for unindexed in [4, 0] {
        assert_eq!(s.rows("stats s")[0]["unindexed_versions"], unindexed);
        let starts = json!([["first", 3], ["first", 12], ["joined", 5], ["long", 3]]);
        for (regex, expected) in [
            ("^using", starts.clone()),
            (r"\A\w{5}", starts),
            ("^[^u]", json!([["inside", 0], ["joined", 0]])),
            ("^$", json!([["joined", 17]])),
            (r"^\x{feff}u", json!([["first", 0], ["joined", 2], ["long", 0]])),
            (r"[^\x00-\x7f]using.A", json!([["first", 0], ["inside", 1], ["joined", 2]])),
        ] {
            assert_eq!(s.select(&format!("locate s -E {regex}"), "key offset"), expected);
        }
        assert_eq!(s.rows("count s -E ^using")[0]["occurrences"], 4);
        assert_eq!(
            s.select("grep s -E ^using --key first", "line"),
            json!([["\u{feff}using A;"], ["using B;"]])
        );
        s.run("compact s").ok();
    }
}
