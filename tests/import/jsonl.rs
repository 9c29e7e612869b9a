//! JSON Lines in, and out again.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;
use crate::saved::{assert_same_however_saved, compressed, utf16, versions_of};

const RECORDS: &str = r#"{"key": "a", "time": "2020-04-03T12:00:00Z", "text": "café 😀\r\n", "tags": [1, "x y"]}
{"key": 17, "time": 1585915200.5, "text": "", "n": 1.50, "none": null}
{"time": "2020-04-03 14:00:00+02:00", "deleted": true, "text": null, "key": "a", "meta": {"by": "bo"}}
"#;
const FIELDS: &str = "key time text deleted meta";

fn expected() -> Value {
    json!([
        ["a", "2020-04-03T12:00:00Z", "café 😀\r\n", null, {"tags": "[1,\"x y\"]"}],
        ["17", "2020-04-03T12:00:00.5Z", "", null, {"n": "1.50"}],
        ["a", "2020-04-03T12:00:00Z", null, true, {"by": "bo"}],
    ])
}

#[test]
fn however_it_is_saved_it_gives_the_same_store() {
    assert_same_however_saved(RECORDS, FIELDS, &expected());
    let lines: Vec<_> = RECORDS.lines().collect();
    let indented = RECORDS.replace('{', "{\n  ").replace(", ", ",\n  ");
    for layout in [format!("[{}]", lines.join(",")), lines.join("\n\n\u{feff}"), indented] {
        assert_eq!(versions_of(layout.as_bytes(), "", FIELDS), expected(), "{layout}");
    }
}

#[test]
fn fields_may_have_other_names() {
    let record = br#"{"id": "a", "body": "x", "sent": "2020-01-01", "text": "other"}"#;
    assert_eq!(
        versions_of(record, "--key-field id --text-field body --time-field sent", FIELDS),
        json!([["a", "2020-01-01T00:00:00Z", "x", null, {"text": "other"}]])
    );
    let s = Sandbox::new();
    s.pipe("import s -", record).fails(r#"--key-field can name one of ["body", "id", "sent"]"#);
    s.pipe("import s - --key-field id --time-field snet", record).fails(r#"no "snet""#);
}

#[test]
fn a_bad_record_is_named_by_file_and_line_or_skipped() {
    let cases: [(&[u8], &str); 18] = [
        (br#"{"key": "b", "text": "x", "time": "03/04/2020"}"#, "\"03/04/2020\" is not a time"),
        (br#"{"key": "b", "text": "x", "time": 1585915200000000}"#, "Unix seconds"),
        (b"{\"key\": \"b\", \"text\": \"caf\xe9\"}", "--encoding"),
        (br#"{"key": "b", "text": "x"#, "cut off"),
        (br#"{"key": "b", "text": "x"} oops"#, "bad JSON at column 27"),
        (br#"{"key": "b"}"#, "no \"text\""),
        (br#"{"key": "", "text": "x"}"#, "key is empty"),
        (br#"{"key": "b", "key": "c", "text": "x"}"#, "more than one key"),
        (br#"{"key": "b", "text": "x", "deleted": true}"#, "more than one of text"),
        (br#"{"key": "b", "text": 5}"#, "\"text\" to be a string"),
        (br#"{"key": "b", "text_base64": "!"}"#, "not base64"),
        (br#"{"key": "a", "text": "x", "parent": 7}"#, "parent is missing"),
        (br#"{"key": "b", "text": "x", "time": "yesterday"}"#, "is not a time"),
        (br#"{"key": "b", "text": "x", "time": 20240501120000}"#, "write it as the string"),
        (br#"{"key": "b", "text": "\\ud800 \ud83d\ude00 \ud83d"}"#, r"\ud83d is a lone surrogate"),
        (br#"{"key": "\uDE00", "text": "x"}"#, r"\ude00 is a lone surrogate"),
        (br#"{"key": "b", "text": "x", "meta": {"a": "\ud83d\n"}}"#, "is a lone surrogate"),
        (b"17", "a JSON object"),
    ];
    for (bad, cause) in cases {
        let s = Sandbox::new();
        let good = br#"{"key": "a", "text": "x"}"#;
        s.write("in.jsonl", [good, &b""[..], bad, good].join(&b'\n'));
        s.run("import s in.jsonl").fails("in.jsonl: line 3: ").fails(cause);
        assert_eq!(s.select("keys s", "key versions"), json!([["a", 1]]));
        let skipping = s.run("import t in.jsonl --skip-bad --no-index").exits(0, "line 3");
        assert_eq!(skipping.text(), "imported 2 versions; skipped 1 bad\n");
    }
}

#[test]
fn other_encodings_are_converted_only_on_request() {
    let latin1 = b"{\"key\": \"a\", \"text\": \"caf\xe9\"}\n";
    assert_eq!(versions_of(latin1, "--encoding latin-1", "text"), json!([["café"]]));
    let s = Sandbox::new();
    s.pipe("import s - --encoding klingon", latin1).fails("not a known encoding");
    s.pipe("import s - --encoding shift_jis", latin1)
        .fails("line 1: the text is not valid Shift_JIS");
    s.pipe("import s -", b"\xff\xfe\0\0{\0\0\0").fails("UTF-32");
    let broken = [utf16("\u{feff}\n\n{", u16::to_le_bytes), vec![0, 0xdc]].concat();
    s.pipe("import s -", broken).fails("line 3: the text is not valid UTF-16LE");
    s.pipe("import s -", "key,text\na,b\n").fails("--format");
}

#[test]
fn a_file_that_is_cut_off_is_never_taken_as_whole() {
    for (name, file) in compressed(RECORDS.as_bytes()) {
        Sandbox::new().pipe("import s -", &file[..file.len() - 3]).fails(name);
    }
    let s = Sandbox::new();
    s.pipe("import s -", "[{\"key\": \"a\", \"text\": \"x\"},\n")
        .fails("line 2: the array is cut off");
    assert_eq!(s.text("get s a"), "x");
    s.pipe("import s -", "").exits(0, "nothing in it to import");
}

#[test]
fn export_and_import_keep_every_state_branch_and_head() {
    let s = Sandbox::with_records(
        r#"{"key": "z", "text": "root", "meta": {"by": "é\n"}}
           {"key_base64": "/wA=", "text_base64": "/v8A"}
           {"key": "z", "withheld": true}
           {"key": "side only", "text": "", "head": false}
           {"key": "z", "purged": true, "parent": 1}
           {"key": "z", "deleted": true}
           {"key": "z", "text": "second root", "parent": null, "head": true}
           {"key": "moved", "text": "1", "time": "1960-01-01T00:00:00.000001Z"}
           {"key": "moved", "text": "2", "time": "1950-01-01"}"#,
    );
    s.run("head s moved 1").ok();
    s.run("head s z 3").ok();
    s.pipe("put s z --parent 4", "late branch").ok();
    let exported = s.text("export s");
    s.pipe("import t -", &exported).ok();
    assert_eq!(s.text("export t"), exported);
    assert_eq!(s.rows("keys t"), s.rows("keys s"));
    assert_eq!(s.select("keys t", "head"), json!([[1], [null], [3], [1]]));
    assert_eq!(
        s.select("log t z", "parent state"),
        json!([
            [null, "present"],
            [1, "withheld"],
            [1, "purged"],
            [2, "deleted"],
            [null, "present"],
            [4, "present"]
        ])
    );
    assert_eq!(s.pipe("import t - --json", &exported).ok().rows()[0]["imported"], 0);

    let commit = &s.rows("stats s")[0]["commit"];
    s.pipe("put s moved", "3").ok();
    let news = s.text(&format!("export s --after-commit {commit}"));
    assert_eq!(news.lines().count(), 1);
    s.pipe("import t -", news).ok();
    assert_eq!(s.text("export t"), s.text("export s"));
}

#[test]
fn a_file_may_be_padded_with_zeros_but_have_no_hole() {
    for (name, file) in compressed(RECORDS.as_bytes()) {
        let padded = [&file[..], &[0; 200_000]].concat();
        assert_eq!(versions_of(&padded, "", FIELDS), expected(), "{name}");
        if name != "xz" {
            Sandbox::new().pipe("import s -", [padded, file].concat()).fails("is damaged");
        }
    }
}

#[test]
fn what_came_before_an_error_is_indexed() {
    let s = Sandbox::new();
    s.write("good", RECORDS);
    s.write("bad", "{\"key\": \"b\", \"text\": \"x\"}\noops");
    s.run("import s good bad").fails("bad: line 2").fails("keeps the 4 versions");
    assert_eq!(s.select("stats s", "versions unindexed_versions"), json!([[4, 0]]));
    s.run("import t bad --no-index").fails("bad: line 2");
    assert_eq!(s.select("stats t", "versions unindexed_versions"), json!([[1, 1]]));
}

/// Records of one key, each with its number as its time.
fn numbered(texts: &[(u32, &str)]) -> String {
    texts
        .iter()
        .map(|(time, text)| format!("{}\n", json!({"key": "a", "time": time, "text": text})))
        .collect()
}

#[test]
fn a_whole_file_after_a_part_of_it_puts_each_record_in_its_place() {
    let whole = [(1, "a"), (2, "b"), (3, "c"), (4, "d"), (5, "e"), (6, "f")];
    let s = Sandbox::with_records(&numbered(&[whole[2], whole[4]]));
    assert_eq!(s.pipe("import s -", numbered(&whole)).ok().stderr, "");
    assert_eq!(
        s.select("log s a --first-parent", "version"),
        json!([[3], [4], [1], [5], [2], [6]])
    );
    for (time, text) in whole {
        assert_eq!(s.text(&format!("get s a --at @{time}")), text);
    }
}

#[test]
fn a_good_copy_after_a_damaged_one_takes_over_and_names_the_remedy() {
    let s = Sandbox::with_records(&numbered(&[(1, "a"), (2, "garbled"), (3, "c")]));
    let good = numbered(&[(1, "a"), (2, "b"), (3, "c")]);
    s.pipe("import s -", &good).exits(0, "version 2 of \"a\"").exits(0, "annals purge");
    assert_eq!([s.text("get s a --at @2"), s.text("get s a")], ["b", "c"]);
    s.run("purge s a --versions 2 --yes").ok();
    assert_eq!(s.pipe("import s -", &good).ok().stderr, "");
    assert_eq!(s.select("changes s b", "version after"), json!([[3, 0], [4, 1]]));
}

#[test]
fn merges_are_put_listed_and_checked() {
    let s = Sandbox::with_records(&numbered(&[(1, "base")]));
    s.pipe("put s a", "ours").ok();
    s.pipe("put s a --parent 1", "theirs").ok();
    s.pipe("put s a --merge 4", "both").fails("has no version 4");
    s.pipe("put s a --merge 3 --merge 1", "ours theirs").ok();
    assert_eq!(s.select("log s a", "merges"), json!([[null], [null], [null], [[3, 1]]]));
    assert!(s.text("log s a").contains("2+3+1"));
    assert_eq!(s.select("changes s theirs", "version"), json!([[3]]));

    let record = |merges| json!({"key": "b", "text": "", "merges": merges}).to_string();
    s.pipe("import t -", record(json!([2]))).fails("line 1: its parent is missing");
    s.pipe("import u -", record(json!([1]))).fails("its own ancestor");
    s.pipe("import s -", r#"{"key": "a", "text": "", "merges": ["2", 3.0]}"#).ok();
    assert_eq!(s.rows("log s a")[4]["merges"], json!([2, 3]));
    s.pipe("import v -", record(json!("often"))).ok();
    assert_eq!(s.select("log v b", "meta.merges"), json!([["often"]]));
}
