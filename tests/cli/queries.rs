//! That each option reaches the engine, and that conflicts are explained.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

pub fn pets() -> Sandbox {
    Sandbox::with_records(
        r#"{"key": "a", "time": "2020-01-01", "text": "dog\n"}
           {"key": "a", "time": "2020-01-02T08:00:00Z", "text": "dog\ncat\n", "stars": 5}
           {"key": "a", "time": "2020-01-03", "text": "cat\ncat cat\n", "stars": 1}
           {"key": "a", "time": "2020-01-04", "text": "ЯД\n"}
           {"key": "b", "time": "2020-01-05", "text": "cat\n", "stars": 3}
           {"key": "b", "time": "2020-01-06", "text": "bird\n"}
           {"key": "b", "time": "2020-01-07", "text": "cat, bird and cat\n", "stars": 2}"#,
    )
}

#[test]
fn each_option_narrows_a_search() {
    let s = pets();
    let cases: [(&str, Value); 23] = [
        ("cat", json!([["a", [[2, 3]]], ["b", [[1, 1], [3, 3]]]])),
        ("яд -i", json!([["a", [[4, 4]]]])),
        ("-E '^b.rd$'", json!([["b", [[2, 2]]]])),
        ("--hex '67 0a63'", json!([["a", [[2, 2]]]])),
        ("cat --and bird --and ,", json!([["b", [[3, 3]]]])),
        ("dog --or ЯД", json!([["a", [[1, 2], [4, 4]]]])),
        ("cat --not dog --not bird", json!([["a", [[3, 3]]], ["b", [[1, 1]]]])),
        ("cat --or dog --or bird --at-least 2", json!([["a", [[2, 2]]], ["b", [[3, 3]]]])),
        ("cat --min-count 2", json!([["a", [[3, 3]]], ["b", [[3, 3]]]])),
        ("cat --within 4", json!([["a", [[3, 3]]]])),
        ("cat --key b --versions 2..", json!([["b", [[3, 3]]]])),
        ("cat --prefix a --subtree 3", json!([["a", [[3, 3]]]])),
        ("cat --meta stars=3", json!([["b", [[1, 1]]]])),
        ("cat --since 2020-01-06", json!([["b", [[3, 3]]]])),
        ("cat --until 2020-01-02", json!([["a", [[2, 2]]]])),
        ("cat --at 2020-01-03", json!([["a", [[3, 3]]]])),
        ("cat --latest", json!([["b", [[3, 3]]]])),
        ("cat --limit 1", json!([["a", [[2, 3]]]])),
        ("cat --first", json!([["a", [[2, 2]]], ["b", [[1, 1]]]])),
        ("cat --last", json!([["a", [[3, 3]]], ["b", [[3, 3]]]])),
        ("cat --gone", json!([["a", [[2, 3]]]])),
        ("dog --not -x", json!([["a", [[1, 2]]]])),
        ("DOG -i --and CAT", json!([["a", [[2, 2]]]])),
    ];
    for (query, expected) in cases {
        assert_eq!(s.select(&format!("search s {query}"), "key ranges"), expected, "{query}");
    }
    assert_eq!(s.select("search s cat --subtrees", "key roots"), json!([["b", [3]]]));
    assert_eq!(s.select("search s dog --depth 1", "key roots"), json!([["a", [2]]]));
    assert_eq!(
        s.rows("search s cat --frequencies --key a"),
        [json!({"key": "a", "runs": [[2, 2, 1], [3, 3, 3]]})]
    );
}

#[test]
fn each_query_has_its_rows() {
    let s = pets();
    assert_eq!(s.rows("count s cat"), [json!({"occurrences": 7, "versions": 4, "documents": 2})]);
    assert_eq!(s.rows("count s cat --only versions"), [json!({"versions": 4})]);
    assert_eq!(s.text("count s cat --or dog --only occurrences"), "9\n");
    assert_eq!(
        s.select("changes s cat --key a", "version before after"),
        json!([[2, 0, 1], [3, 1, 3], [4, 3, 0]])
    );
    assert_eq!(
        s.select("locate s cat --key b", "version offset"),
        json!([[1, 0], [3, 0], [3, 14]])
    );
    assert_eq!(s.rows("grep s dog"), [json!({"key": "a", "line": "dog", "ranges": [[1, 2]]})]);
    let top = |options| s.select(&format!("top s cat {options}"), "key version count");
    assert_eq!(top("-k 3"), json!([["a", 3, 3], ["b", 3, 2], ["a", 2, 1]]));
    assert_eq!(top("--by meta:stars --per-document"), json!([["a", 2, 1], ["b", 1, 1]]));
    assert_eq!(top("--by bm25 --limit 1"), json!([["a", 3, 3]]));
}

#[test]
fn no_match_exits_with_1() {
    let s = pets();
    for command in ["search", "grep", "changes", "locate", "top"] {
        assert_eq!(s.run(&format!("{command} s fish")).exits(1, "").text(), "");
    }
    let zeros = json!({"occurrences": 0, "versions": 0, "documents": 0});
    assert_eq!(s.run("count s fish --json").exits(1, "").rows(), [zeros]);
}

#[test]
fn a_batch_numbers_its_rows_and_limits_each_query() {
    let s = pets();
    s.write("batch", "\u{feff}cat\r\nfish\r\nbird");
    assert_eq!(
        s.select("search s --batch batch --limit 1", "query key"),
        json!([[1, "a"], [3, "b"]])
    );
    assert_eq!(
        s.pipe("count s --batch - --only versions", "dog\nfish\n").ok().text(),
        "1  2\n2  0\n"
    );
    s.pipe("search s --batch -", "fish\n").exits(1, "");
    let partial = s.pipe("search s --batch - --hex --json", "646f67\nzz\n").fails("line 2");
    assert_eq!(partial.rows().len(), 1);
}

#[test]
fn mistakes_say_what_to_change() {
    let s = pets();
    for (query, message) in [
        ("''", "empty"),
        ("-E '(a'", "regex"),
        ("--hex 616", "two hexadecimal digits"),
        ("61 --hex -E", "drop --hex"),
        ("cat --batch -", "give only one"),
        ("cat --first --gone", "--first and --gone"),
        ("cat --gone --latest", "drop --latest"),
        ("cat --latest --at 2020-01-01", "give only one"),
        ("cat --since 2021-01-01 --until 2020-01-01", "swap them"),
        ("cat --or dog --at-least 3", "add patterns with --or"),
        ("cat --versions 5..2", "2..5"),
        ("cat --meta stars", "NAME=VALUE"),
    ] {
        s.run(&format!("search s {query}")).fails(message);
    }
    s.pipe("search s --batch -", "x".repeat(1 << 20)).fails("64 KiB");
}
