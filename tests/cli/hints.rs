//! Silence must not mislead, and a program must know when an answer has ended.

use std::io::{BufRead, BufReader, Write};

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

fn sources() -> Sandbox {
    Sandbox::with_records(
        r#"{"key": "src/main.rs", "text": "git push --force\ncafe\u0301 au lait"}"#,
    )
}

#[test]
fn a_filter_that_names_nothing_says_so() {
    let s = sources();
    for (filter, hint) in [
        ("--key src/mian.rs", "did you mean \"src/main.rs\"?"),
        ("--key main.rs", "did you mean \"src/main.rs\"?"),
        ("--key '*.rs'", "write -g '*.rs'"),
        ("--key src", "write --prefix 'src/'"),
        ("--prefix lib/", "no key starts with"),
        ("-g src", "no key matches the globs"),
        ("--rev main", "no version is from \"main\""),
    ] {
        s.run(&format!("search s push {filter}")).exits(1, hint);
    }
    s.run("log s --rev v1").exits(0, "no version is from");
    s.run("log s src/main.rs --rev v1").exits(0, "no version is from");
    s.run("export s --after-commit 9").exits(0, "has no commit 9");
    s.run("get s ./src/main.rs").exits(1, "did you mean");
    assert_eq!(s.run("search s pull -g '*.rs' --key src/main.rs").exits(1, "").stderr, "");
}

#[test]
fn a_pattern_with_a_dash_gets_the_remedy() {
    let s = sources();
    s.run("search s --force").fails("write -e '--force'");
    s.run("search s -zap").fails("write -e '-zap'");
    assert_eq!(s.text("search s -e --force -c"), "src/main.rs  1\n");
    s.run("search s push -e pull").fails("-e takes the place of PATTERN");
}

#[test]
fn accents_are_ignored_in_literals_and_regexes() {
    let s = sources();
    s.run("search s 'café au'").exits(1, "");
    for pattern in
        ["'café au'", "'cafe au'", "-w cafe", "-i CAFÈ", "-E 'caf[eo] a.'", "-E -i -w 'CAFÉ|x'"]
    {
        s.run(&format!("search s --ignore-accents {pattern}")).ok();
    }
}

#[test]
fn a_regex_reads_composed_and_decomposed_letters_alike() {
    let s = Sandbox::new();
    s.pipe("put s a", "caf\u{e9}\ncafe\u{301}\ncafe\ncaf\n\u{301}cafx\n").ok();
    for _ in 0..2 {
        for (regex, lines) in [
            ("cafe.$", &[0; 0][..]),
            (r"^\w{5}$", &[]),
            (r"^\w{4}$", &[1, 2, 3, 5]),
            ("^caf[^e]$", &[5]),
            ("^caf[^\u{e9}]$", &[5]),
            ("^caf\u{e9}?$", &[1, 2, 3, 4]),
            ("^cafe\u{301}?$", &[1, 2, 3, 4]),
        ] {
            let rows = s.run(&format!("grep s --json -n -E --ignore-accents '{regex}'")).rows();
            assert_eq!(
                Value::from_iter(rows.iter().map(|it| it["number"].clone())),
                json!(lines),
                "{regex}"
            );
        }
        s.run("compact s").ok();
    }
    s.run("grep s -E --ignore-accents \u{301}").fails("nothing but accents");
}

#[test]
fn the_lines_of_one_version_come_in_its_order() {
    let s = Sandbox::new();
    s.pipe("put s a", "x one\nx two\n").ok();
    s.pipe("put s b", "x two\nx one\n").ok();
    s.run("compact s").ok();
    for flag in ["-n", "--latest", "--at 2999-01-01"] {
        assert_eq!(
            s.select(&format!("grep s x --key b {flag}"), "line"),
            json!([["x two"], ["x one"]])
        );
    }
}

#[test]
fn a_mistyped_date_erases_nothing() {
    let s = Sandbox::with_records(&r#"{"key": "a", "text": "x"}"#.repeat(2).replace("}{", "}\n{"));
    for date in ["202302301200", "202305011260", "20230501120", "2023050112"] {
        s.run(&format!("purge s --yes --before {date}")).fails("no valid date");
    }
    assert_eq!(s.rows("purge s --yes --before 202305011200")[0]["purged"], 0);
    assert_eq!(s.rows("purge s --yes --before 209905011200")[0]["purged"], 1);
}

#[test]
fn an_import_says_when_text_is_not_utf8() {
    let s = Sandbox::new();
    s.write("d/a", b"caf\xe9");
    s.run("import s d").exits(0, "neither UTF-8 nor binary");
    let records = "{\"key\": \"a\", \"text_base64\": \"6Q==\"}\nbad";
    s.pipe("import u -", records).fails("neither UTF-8 nor binary");
    assert_eq!(s.run("import t d --encoding windows-1252").ok().stderr, "");
}

#[test]
fn each_answer_of_a_batch_ends_with_a_mark() {
    let s = sources();
    let mut child = s.command("search s --json --batch - --end-marks").spawn().unwrap();
    let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let mut rows = BufReader::new(output)
        .lines()
        .map(|it| serde_json::from_str::<Value>(&it.unwrap()).unwrap());
    let mut ask = |pattern: &str| {
        writeln!(input, "{pattern}").unwrap();
        rows.by_ref().find(|row| row.get("key").is_none()).unwrap()
    };
    assert_eq!(ask("absent"), json!({"query": 1, "done": true}));
    assert!(ask("")["error"].as_str().unwrap().contains("empty"));
    assert!(ask(&"x".repeat(300_000))["error"].as_str().unwrap().contains("limit"));
    assert_eq!(ask("push"), json!({"query": 4, "done": true}));
    drop(input);
    assert_eq!(child.wait().unwrap().code(), Some(2));
}
