//! The options that scripts use: `--csv`, `--timeout`, `-q`, `-f`, `-o` and a guarded `delete`.

use serde_json::json;

use crate::queries::pets;
use crate::sandbox::Sandbox;

#[test]
fn csv_has_the_fields_of_json_under_one_header() {
    let s = pets();
    assert_eq!(
        s.text("search s cat --csv"),
        "key,ranges\r\n\"a\",\"[[2,3]]\"\r\n\"b\",\"[[1,1],[3,3]]\"\r\n"
    );
    s.write("patterns", "cat\nabsent\n");
    let batch = s.text("--csv count s --batch patterns --only documents");
    assert_eq!(batch, "query,documents\r\n1,2\r\n2,0\r\n");
    s.write("text", "bird and cat");
    let traced = s.text("trace s text --min-length 12 --csv");
    assert!(
        traced.starts_with(
            "start,end,versions,documents,first.key,first.version,first.time\r\n0,12,"
        )
    );
    for line in ["stats s", "verify s", "log s", "keys s", "blame s a --version 2", "show s a"] {
        let (csv, rows) = (s.text(&format!("{line} --csv")), s.rows(line));
        let header: Vec<&str> = csv.lines().next().unwrap().split(',').collect();
        assert!(rows[0].as_object().unwrap().keys().all(|it| header.contains(&&it[..])), "{line}");
    }
    s.run("--json search s cat --csv").fails("not both");
    s.run("export s --csv").fails("drop --csv");
    s.run("search s --batch patterns --end-marks --csv").fails("not --csv");
}

#[test]
fn a_field_that_only_some_rows_have_keeps_its_column() {
    let s = Sandbox::new();
    for options in ["", "--parent 0", "--merge 2"] {
        s.run(&format!("put s a --time 2024-01-01 {options}")).ok();
    }
    let rows = [
        "version,parent,merges,commit,time,size,state,meta,reverts_to",
        r#"1,,,1,2024-01-01T00:00:00Z,0,"present","{}","#,
        r#"2,,,2,2024-01-01T00:00:00Z,0,"present","{}","#,
        r#"3,1,"[2]",3,2024-01-01T00:00:00Z,0,"present","{}","#,
    ];
    assert_eq!(Vec::from_iter(s.text("log s a --csv").lines()), rows);
}

#[test]
fn no_cell_of_csv_is_a_formula() {
    let s = Sandbox::new();
    s.pipe("put s =key", b"=x()\n+x\n-x\n@x\n\tx\n  =x\nx=\"1\",2\nx\xff\n").ok();
    let csv = s.text("grep s x --latest --csv");
    let cells = ["'=x()", "'+x", "'-x", "'@x", "'\tx", "'  =x", "x=\"\"1\"\",2", "x\\xff"];
    let rows = cells.map(|cell| format!("\"'=key\",\"{cell}\",\"[[1,1]]\""));
    assert_eq!(Vec::from_iter(csv.lines().skip(1)), rows);
}

#[test]
fn a_query_past_its_timeout_fails_and_says_so() {
    let s = pets();
    s.write("text", "cat");
    let lines = [
        "search s cat",
        "count s cat",
        "trend s cat",
        "log s",
        "keys s",
        "blame s a",
        "trace s text",
    ];
    for line in lines {
        let late = s.run(&format!("{line} --timeout 0")).fails("incomplete");
        assert!(late.stdout.is_empty(), "{line}");
        assert_eq!(s.run(&format!("{line} --timeout 10m")).stdout, s.run(line).stdout);
    }
    s.run("search s cat --timeout soon").fails("give seconds");

    // The reader takes nothing until the time is up, so the deadline passes between two rows.
    s.pipe("put s many", "x".repeat(200_000)).ok();
    let child = s.command("locate s x --json --timeout 200ms").spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_millis(500));
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(2));
}

#[test]
fn quiet_prints_nothing_and_keeps_the_status() {
    let s = pets();
    for command in
        ["search", "grep", "changes -p", "count", "locate", "top", "trend", "grep --json"]
    {
        assert!(s.run(&format!("{command} s cat -q")).ok().stdout.is_empty(), "{command}");
        assert!(s.run(&format!("{command} s absent -q")).exits(1, "").stdout.is_empty());
    }
    assert!(s.pipe("search s --batch - -q", "absent\ncat\n").ok().stdout.is_empty());
}

#[test]
fn a_file_of_patterns_finds_any_of_them() {
    let s = pets();
    s.write("one", "\u{feff}cat\r\n");
    s.write("other", "bird");
    let both = s.rows("locate s -e cat -e bird");
    assert_eq!(s.rows("locate s -f one -f other"), both);
    assert_eq!(s.rows("locate s -f one -e bird"), both);
    assert_eq!(s.pipe("--json locate s -f -", "cat\nbird\n").ok().rows(), both);

    s.write("none", "");
    s.run("search s -f none").exits(1, "");
    s.write("blank", "absent\n\n");
    s.run("search s -f blank").exits(0, "line 2 is empty");
    s.run("search s cat -f one").fails("-f takes the place of PATTERN");
    s.run("search s -f missing").fails("missing");
    s.run("search s").fails("give a PATTERN");
}

#[test]
fn only_the_matching_parts_are_shown_without_overlaps() {
    let s = Sandbox::new();
    s.pipe("put s a", "aaaaa id=12 id=345\n").ok();
    assert_eq!(s.text("grep s -o aa"), "a  1  aa\na  1  aa\n");
    assert_eq!(
        s.select("grep s -o -E id=[0-9]+ -n", "line number"),
        json!([["id=12", 1], ["id=345", 1]])
    );
    assert_eq!(s.text("grep s -o -c id"), "a  2\n");
    s.run("grep s -o --hex 350a").fails("line break");
}

#[test]
fn a_switch_may_be_repeated_and_a_key_may_not() {
    let s = pets();
    assert_eq!(s.text("grep s CAT -i -i -n -n -C 2 -C 1"), s.text("grep s CAT -i -n -C 1"));
    s.run("search s cat --key a --key b").fails("multiple times");
}

#[test]
fn a_deletion_takes_metadata_and_an_expected_head() {
    let s = Sandbox::new();
    s.pipe("put s a", "text").ok();
    s.run("delete s a --expect 2").fails("conflict");
    s.run("delete s b --expect 0").exits(1, "no document");
    s.run("delete s a --expect 1 --meta author=kim --time 2024-05-01").ok();
    assert_eq!(
        s.select("log s a --versions 2..", "state meta.author time"),
        json!([["deleted", "kim", "2024-05-01T00:00:00Z"]])
    );
}
