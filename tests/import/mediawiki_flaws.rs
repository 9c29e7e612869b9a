//! Dumps that are malformed, damaged or without their texts.

use serde_json::json;

use crate::mediawiki::{dump, page};
use crate::sandbox::Sandbox;

#[test]
fn a_flaw_stops_the_import_or_costs_only_what_it_is_in() {
    let good = dump(&[page("A", &[1]), page("B", &[2, 3, 4]), page("C", &[5]), page("D", &[6])]);
    let cases: [(&str, &[u8], &str, &str); 18] = [
        (">3</text>", b">one<b>X</b>two</text>", "<b> stands inside <text>", "A1 B2 B4 C5 D6"),
        (">3</text>", b">one<br>two</text>", "<br> stands inside <text>", "A1 B2 B4 C5 D6"),
        (">3</text>", b"><?php x ?></text>", "stands inside <text>", "A1 B2 B4 C5 D6"),
        (">3</text>", b">&nbsp;</text>", "line 7: &nbsp;", "A1 B2 B4 C5 D6"),
        (">3</text>", b">this & that</text>", "line 7: bad XML", "A1 B2 B4 C5 D6"),
        (">3</text>", b">1 < 2</text>", "written &lt;", "A1 B2 B4 C5 D6"),
        (">3</text>", b">caf\xe9</text>", "--encoding", "A1 B2 B4 C5 D6"),
        (">3</text>", b"><!-- open</text>", "line 7: ", "A1 B2 B4 C5 D6"),
        (">3</text>", b"><a b=\"</text>", "line 7: ", "A1 B2 B4 C5 D6"),
        (">3</text>", b">3", "<text> is not closed", "A1 B2 B4 C5 D6"),
        (">3</text></revision>", b">3</text>", "<revision> is not closed", "A1 B2 B4 C5 D6"),
        ("</revision>\n<revision><id>4", b"<id>4", "a second <timestamp>", "A1 B2 C5 D6"),
        (">4</text></revision>\n</page>\n", b">4", "<text> is not closed", "A1 B2 B3 C5 D6"),
        ("</page>\n<page><title>C", b"<page><title>C", "<page> is not", "A1 B2 B3 B4 C5 D6"),
        ("</page>\n<page><title>C", b"<title>C", "<page> is not", "A1 B2 B3 B4 C5 D6"),
        ("</page>\n</mediawiki>", b"</mediawiki>", "<page> is not", "A1 B2 B3 B4 C5 D6"),
        ("<page><title>B", b"<title>B", "outside a <page>", "A1 C5 D6"),
        ("<title>B", b"<title>&nbsp;", "line 5: &nbsp;", "A1 C5 D6"),
    ];
    for (old, new, cause, kept) in cases {
        let s = Sandbox::new();
        let (before, after) = good.split_once(old).unwrap();
        s.write("in", [before.as_bytes(), new, after.as_bytes()].concat());
        s.run("import s in --no-index").fails(cause);
        s.run("import t in --no-index --skip-bad").exits(0, cause);
        let rows = s.rows("export t");
        let texts =
            rows.iter().map(|row| format!("{}{}", row["key"], row["text"]).replace('"', ""));
        assert_eq!(texts.collect::<Vec<_>>().join(" "), kept, "{cause}");
        s.write("good", &good);
        s.import("t good --no-index");
        assert_eq!(s.rows("stats t")[0]["versions"], 6, "{cause}");
    }
}

/// SHA-1 in base 36.
const OF_NOTHING: &str = "phoiac9h4m842xq45sp7s6u21eteeq1";
const OF_ABC: &str = "jt72fo5t4yobf0qugwuczbwj07max7h";
const OF_A_CRLF_B: &str = "rm7oftpebzoqwkeuyd6poayeea7oku3";

fn with_text(text: &str) -> String {
    dump(&[page("A", &[1])]).replace("<text>1</text>", text)
}

#[test]
fn a_text_that_a_stub_dump_leaves_out_is_withheld() {
    for (text, state) in [
        ("<text id='12'/>".to_owned(), "withheld"),
        ("<text location='tt:12'></text>".to_owned(), "withheld"),
        (format!("<text/><sha1>{OF_ABC}</sha1>"), "withheld"),
        ("<text id='12' bytes='0'/>".to_owned(), "present"),
        (format!("<text id='12'/><sha1>{OF_NOTHING}</sha1>"), "present"),
        ("<text id='12'>abc</text>".to_owned(), "present"),
        ("<text/>".to_owned(), "present"),
    ] {
        let s = Sandbox::new();
        let run = s.pipe("import s - --no-index", with_text(&text)).ok();
        assert_eq!(run.stderr.contains("stub dump"), state == "withheld", "{text}");
        assert_eq!(s.select("log s A", "state"), json!([[state]]), "{text}");
    }
}

#[test]
fn a_text_that_does_not_match_its_checksum_is_reported() {
    for (text, is_sound) in [
        (format!("<text>abc</text><sha1>{OF_ABC}</sha1>"), true),
        (format!("<sha1>{OF_ABC}</sha1><text>abd</text>"), false),
        (format!("<text>a\r\nb</text><sha1>{OF_A_CRLF_B}</sha1>"), true),
        (format!("<text sha1='{OF_ABC}'>abc</text><content/><sha1>{OF_NOTHING}</sha1>"), true),
        (format!("<text sha1='{OF_ABC}'>abd</text><content/>"), false),
        ("<text>abd</text><sha1>a9993e364706816aba3e25717850c26c9cd0d89d</sha1>".into(), false),
        ("<text>abc</text><sha1>a9993e364706816aba3e25717850c26c9cd0d89d</sha1>".into(), true),
        ("<text>abc</text><sha1/>".into(), true),
    ] {
        let run = Sandbox::new().pipe("import s - --no-index", with_text(&text)).ok();
        match is_sound {
            true => assert_eq!(run.stderr, "", "{text}"),
            false => drop(run.exits(0, "line 3: the revision's text does not match its <sha1>")),
        }
    }
}
