//! FASTA.

use serde_json::json;

use crate::sandbox::Sandbox;
use crate::saved::assert_same_however_saved;

#[test]
fn wraps_go_and_case_stays() {
    let file = "; a comment\n>one/1 Première séquence\nACgt\nNN AC \n\n>two\tx\n>three\nT\n";
    let expected = json!([
        ["one/1", "ACgtNNAC", "one/1 Première séquence"],
        ["two", "", "two\tx"],
        ["three", "T", "three"],
    ]);
    assert_same_however_saved(file, "key text meta.header", &expected);
}

#[test]
fn only_what_differs_from_the_head_is_new() {
    let s = Sandbox::new();
    for (file, expected) in [
        (">a\nACGT\n>b\nTT\n", (2, 0)),
        (">a\nAC\nGT\n>b\nTA\n>c\nG\n", (2, 1)),
        (">b\nTT\n", (1, 0)),
        (">b renamed\nTT\n", (1, 0)),
        (">d\nA\n>d\nA\n>d\nC\n>d\nA\n", (3, 1)),
        (">d\nA\n>d\nA\n>d\nC\n>d\nA\n", (0, 4)),
        (">d\nA\n>d\nA\n>d\nC\n>d\nA\n>d\nG\n", (1, 4)),
    ] {
        s.write("in", file);
        assert_eq!(s.import("s in"), expected, "{file}");
    }
}

#[test]
fn bad_records_are_named_or_skipped() {
    for (file, message) in [
        (&b"ACGT\n>z\nA"[..], "line 1: FASTA must start with a header"),
        (b">\nACGT\n>z\nA", "line 1: the header is empty"),
        (b">caf\xe9\nACGT\n>z\nA", "line 1: the header is not UTF-8"),
        (b">a\nAC\nGT>b\nAC\n>z\nA", "line 3: a `>` stands inside a sequence"),
    ] {
        let s = Sandbox::new();
        s.write("in.fa", file);
        s.run("import s in.fa").fails(message);
        assert_eq!(s.import("s in.fa --skip-bad"), (1, 1));
    }
}
