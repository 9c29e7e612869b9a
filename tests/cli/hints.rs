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
    ] {
        s.run(&format!("search s push {filter}")).exits(1, hint);
    }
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
