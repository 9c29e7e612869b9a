//! MediaWiki XML.

use serde_json::json;

use crate::sandbox::Sandbox;
use crate::saved::{assert_same_however_saved, versions_of};

const DUMP: &str = r#"<mediawiki xmlns="http://www.mediawiki.org/xml/export-0.11/">
  <siteinfo><sitename>Test</sitename></siteinfo>
  <page>
    <title>Talk:Café &amp; bar</title><id>1</id>
    <revision>
      <id>30</id><timestamp>2020-01-02T00:00:00Z</timestamp>
      <contributor deleted="deleted" /><comment deleted="deleted" /><text bytes="9" deleted="deleted" />
    </revision>
    <revision>
      <id>9</id><timestamp>2020-01-02T00:00:00Z</timestamp>
      <contributor><ip>192.0.2.1</ip></contributor><text bytes="0" />
    </revision>
    <revision>
      <id>40</id><timestamp>2020-01-01T00:00:00Z</timestamp>
      <contributor><username>Ann</username><id>7</id></contributor><comment>first</comment>
      <novelty><text>not this</text></novelty>
      <text xml:space="preserve"> &lt;b&gt;&amp;amp;&#13;&#x1F600;
<![CDATA[<&amp;>]]><!-- aside --> </text>
      <content><role>other</role><text>nor this</text></content>
    </revision>
    <upload><timestamp>2020-01-05T00:00:00Z</timestamp></upload>
  </page>
</mediawiki>
"#;

/// A page with a revision for each number, which is its id, its text and its day.
pub fn page(title: &str, revisions: &[u32]) -> String {
    let revision = |n| {
        format!(
            "<revision><id>{n}</id><timestamp>2020-01-{n:02}T00:00:00Z</timestamp><text>{n}</text></revision>\n"
        )
    };
    format!(
        "<page><title>{title}</title>\n{}</page>\n",
        revisions.iter().map(revision).collect::<String>()
    )
}

pub fn dump(pages: &[String]) -> String {
    format!("<mediawiki>\n{}</mediawiki>\n", pages.concat())
}

#[test]
fn revisions_are_sorted_and_decoded_exactly() {
    let title = "Talk:Café & bar";
    let expected = json!([
        [title, " <b>&amp;\r😀\n<&amp;> ", null, {"revision": "40", "author": "Ann", "comment": "first"}],
        [title, "", null, {"revision": "9", "author": "192.0.2.1"}],
        [title, null, true, {"revision": "30"}],
    ]);
    assert_same_however_saved(DUMP, "key text withheld meta", &expected);
    let declared = format!("<?xml version='1.0' encoding='ISO-8859-1'?>\n{DUMP}");
    let latin1: Vec<u8> = declared.chars().map(|character| character as u8).collect();
    assert_eq!(versions_of(&latin1, "", "key text withheld meta"), expected);
}

#[test]
fn a_cut_off_dump_keeps_its_whole_pages_and_goes_on() {
    let whole = dump(&[page("A", &[1, 2]), page("B", &[3, 4])]);
    let second_page = whole.find("<title>B").unwrap() + "<title>B</title>".len();
    for end in (second_page..whole.rfind("</page>").unwrap()).step_by(23) {
        let s = Sandbox::new();
        let line = whole[..end].matches('\n').count() + 1;
        s.pipe("import s -", &whole[..end]).fails(&format!("line {line}: ")).fails("page \"B\"");
        assert_eq!(s.select("keys s", "key versions"), json!([["A", 2]]));
        s.write("whole", &whole);
        assert_eq!(s.import("s whole"), (2, 2));
    }
}

#[test]
fn a_later_dump_adds_what_is_new_and_leaves_the_newest_as_head() {
    let s = Sandbox::new();
    s.write("may", dump(&[page("A", &[1, 3, 4])]));
    s.import("s may");
    s.run("purge s A --versions 2..2 --yes").ok();
    s.write("june", dump(&[page("A", &[1, 2, 3, 4]), page("B", &[6]), page("A", &[4, 5])]));
    assert_eq!(s.import("s june"), (3, 4));
    assert_eq!(
        s.select("log s A", "meta.revision parent"),
        json!([["1", null], [null, 4], ["4", 2], ["2", 1], ["5", 3]])
    );
    assert_eq!(s.text("get s A"), "5");
}

#[test]
fn a_stub_dump_is_given_its_texts_unless_they_were_purged() {
    let (s, full) = (Sandbox::new(), dump(&[page("A", &[1, 2, 3])]));
    let stub = (1..=3)
        .fold(full.clone(), |dump, n| dump.replace(&format!("<text>{n}</text>"), "<text id='7'/>"));
    s.pipe("import s -", &stub).exits(0, "stub dump");
    s.run("purge s A --versions 2 --yes").ok();
    let after = s.rows("stats s")[0]["commit"].clone();
    s.pipe("import copy -", s.text("export s")).ok();
    assert_eq!(
        s.pipe("import s -", &full).ok().text(),
        "imported 0 versions; amended 2; skipped 1 purged from the store\n"
    );
    s.pipe("import s -", &stub).ok();
    s.pipe("import copy -", s.text(&format!("export s --after-commit {after}"))).ok();
    for store in ["s", "copy"] {
        assert_eq!(s.select(&format!("export {store}"), "text"), json!([["1"], [null], ["3"]]));
        assert_eq!(
            s.select(&format!("changes {store} 1"), "version after"),
            json!([[1, 1], [3, 0]])
        );
    }
    let amendments = s.text(&format!("export s --after-commit {after}"));
    s.pipe("import empty -", amendments).fails("import the earlier exports first");
}

#[test]
fn a_known_revision_with_another_text_is_reported_and_can_be_corrected() {
    let (s, good) = (Sandbox::new(), dump(&[page("A", &[1, 2, 3])]));
    let bad = good.replace("<text>2", "<text>garbled").replace("<text>3", "<text>garbled too");
    s.pipe("import s -", &bad).ok();
    s.pipe("import s -", &good)
        .exits(0, "2 record(s) are in the store with another text")
        .exits(0, "--again");
    assert_eq!(s.text("get s A"), "garbled too");
    s.pipe("import s - --again", &good).exits(0, "annals purge");
    s.run("purge s --containing garbled --yes").ok();
    assert_eq!(s.pipe("import s -", &good).ok().stderr, "");
    // A text that fails its checksum never takes the place of another.
    let checked = good
        .replace("<text>1</text>", "<text>x</text><sha1>phoiac9h4m842xq45sp7s6u21eteeq1</sha1>");
    s.pipe("import s - --again", checked).exits(0, "<sha1>");
    assert_eq!(s.select("log s A --first-parent", "version"), json!([[1], [4], [5]]));
    assert_eq!([s.text("get s A --at 2020-01-02"), s.text("get s A")], ["2", "3"]);
}

#[test]
fn what_is_not_a_whole_export_is_reported() {
    let s = Sandbox::new();
    let good = dump(&[page("A", &[1, 2])]);
    s.pipe("import s -", "<html></html>").fails("the root is <html>");
    s.pipe("import s -", good.replace("<text>2", "<text>&nbsp;")).fails("line 4: &nbsp;");
    s.pipe("import s -", good.replace("<title>A</title>", ""))
        .fails("line 2: the page has no <title>");
    s.write("bad", good.replace("2020-01-01T00:00:00Z", "01/02/2020"));
    s.run("import s bad").fails("line 3: \"01/02/2020\" is not a time");
    assert_eq!(s.import("s bad --skip-bad"), (1, 1));
    s.pipe("import t -", good.replace("<text>1</text>", "<text bytes='1'/>")).exits(0, "stub dump");
    assert_eq!(s.select("log t A", "state"), json!([["withheld"], ["present"]]));
}
