//! FASTA.

use std::io::Write;

use serde_json::json;

use crate::sandbox::Sandbox;
use crate::saved::{assert_same_however_saved, versions_of};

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

#[test]
fn comments_and_the_end_of_file_mark_are_no_part_of_a_sequence() {
    for start in ["", "# made by a tool\n", &"# a long preamble\n".repeat(100)] {
        let file = format!("{start}>a\nAC\n# note > this\nGT\n #\n>b\nT\x1a");
        assert_eq!(
            versions_of(file.as_bytes(), "", "key text"),
            json!([["a", "ACGT"], ["b", "T"]])
        );
    }
}

#[test]
fn headers_that_share_their_first_word_are_reported_or_kept_apart() {
    let s = Sandbox::new();
    s.write("in", ">virus/Hong Kong/A1\nAC\n>virus/Hong Kong/B2 \nGT\n");
    s.run("import s in").exits(0, "--whole-header").exits(0, "line 3");
    assert_eq!(s.run("import t in --whole-header").ok().stderr, "");
    assert_eq!(s.select("keys t", "key"), json!([["virus/Hong Kong/A1"], ["virus/Hong Kong/B2"]]));
    assert_eq!(s.import("t in --whole-header"), (0, 2));
    assert_eq!(s.pipe("import u -", ">a x\nAC\n>a x\nGT\n").ok().stderr, "");
}

#[test]
fn a_bgzip_file_without_its_end_block_is_reported() {
    let block = |text: &str| {
        let header = flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0");
        let mut encoder = header.write(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let s = Sandbox::new();
    let whole = [block(">a\nAC"), block("GT\n"), block("")].concat();
    assert_eq!(s.pipe("import s -", &whole).ok().stderr, "");
    assert_eq!(s.text("get s a"), "ACGT");
    s.pipe("import t -", [whole, block(">b\nAC")].concat()).exits(0, "lacks its end block");
}
