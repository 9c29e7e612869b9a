//! A line is known by its place: blame, reverts, equal lines and edited ones.

use serde_json::json;

use crate::repository::Repository;
use crate::sandbox::Sandbox;

/// A store `s` with these versions of the document `a`.
fn with_versions(texts: &[&str]) -> Sandbox {
    let records = texts.iter().map(|text| json!({"key": "a", "text": text}).to_string());
    Sandbox::with_records(&Vec::from_iter(records).join("\n"))
}

#[test]
fn a_line_that_is_written_again_is_new_unless_lines_are_taken_to_move() {
    let first = "interface g1\n shutdown\ninterface g2\n";
    let s = with_versions(&[first, &format!("{first} shutdown\n")]);
    assert_eq!(s.select("blame s a", "since"), json!([[1], [1], [1], [2]]));
    assert_eq!(s.select("blame s a --moved", "since"), json!([[1], [1], [1], [1]]));
    s.run("blame s a --moved -w").fails("cannot be combined");

    assert_eq!(s.select("grep s shutdown --latest -n", "number"), json!([[2], [4]]));
    assert_eq!(
        s.select("grep s shutdown --latest -B 1", "before"),
        json!([[["interface g1"]], [["interface g2"]]])
    );
    assert_eq!(s.select("grep s shutdown --latest -c", "count"), json!([[2]]));
    for distinct in ["--latest", "-n"] {
        assert_eq!(s.rows(&format!("grep s shutdown {distinct}")).len(), 1);
    }
}

#[test]
fn a_revert_is_marked_and_can_be_looked_through() {
    let s =
        with_versions(&["one\n", "one\ntwo\n", "", "one\ntwo\n", "one\ntwo\n", "one\ntwo\n3\n"]);
    assert_eq!(s.select("blame s a", "since"), json!([[4], [4], [6]]));
    assert_eq!(s.select("blame s a --skip-reverts", "since"), json!([[1], [2], [6]]));
    assert_eq!(
        s.select("log s a", "reverts_to"),
        json!([[null], [null], [null], [2], [null], [null]])
    );
}

#[test]
fn an_edited_line_is_a_change_of_lines_and_not_of_the_count() {
    let s = with_versions(&[
        "timeout = 10\nport = 1\n",
        "timeout = 20\nport = 1\n",
        "timeout = 20\nport = 2\n",
    ]);
    assert_eq!(s.select("changes s timeout", "version"), json!([[1]]));
    assert_eq!(
        s.select("changes s timeout --lines", "version before after"),
        json!([[1, 0, 1], [2, 1, 1]])
    );
}

#[test]
fn ranges_of_lines_are_gits() {
    let r = Repository::new();
    r.commit(&[("a", "1\n2\n3\n4\n5\n6\n")]);
    r.run("import s r").ok();
    for range in ["2,4", "4,2", "2,+2", "5,-2", "2,-9", "3", "3,", ",3", "5,99", "1,2 -L 2,3 -L 6"]
    {
        let gits = r.git(&format!("blame -s -L {range} a"));
        let gits = gits.lines().map(|row| json!([row.rsplit(' ').next()]));
        assert_eq!(
            r.select(&format!("blame s a -L {range}"), "line"),
            json!(Vec::from_iter(gits)),
            "{range}"
        );
    }
    r.run("blame s a -L 7").fails("no line 7");
    for range in ["0", "2,+0", "x", "2..3"] {
        r.run(&format!("blame s a -L {range}")).fails("write lines as");
    }
}
