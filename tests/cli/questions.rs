//! `trace`, `trend` and `--errors`.

use serde_json::json;

use crate::sandbox::Sandbox;

fn leases() -> Sandbox {
    Sandbox::with_records(
        r#"{"key": "b", "time": "2020-01-15", "text": "The tenant feeds the walrus.\nNo pets."}
           {"key": "a", "time": "2020-03-01", "text": "Rent is due. The tenant feeds the walrus.\n"}
           {"key": "b", "time": "2020-04-30T23:59:59Z", "text": "No <walrus> & no walrus."}
           {"key": "a", "time": "2020-05-01", "deleted": true}"#,
    )
}

#[test]
fn a_trace_names_the_earliest_holder_of_each_stretch() {
    let s = leases();
    s.write("draft", "is due. The tenant feeds the walrus.\nNo pets!");
    let first = |key: &str, time: &str| json!({"key": key, "version": 1, "time": format!("{time}T00:00:00Z")});
    assert_eq!(
        s.rows("trace s draft"),
        [
            json!({"start": 0, "end": 37, "versions": 1, "documents": 1, "first": first("a", "2020-03-01")}),
            json!({"start": 8, "end": 44, "versions": 1, "documents": 1, "first": first("b", "2020-01-15")}),
        ]
    );
    assert_eq!(
        s.select("trace s draft --key b --sources", "start sources"),
        json!([[8, [{"key": "b", "ranges": [[1, 1]]}]]])
    );
    assert_eq!(s.text("trace s draft --bed --min-length 37"), "draft\t0\t37\ta@1\t1\n");
    assert!(s.text("trace s draft --color always").contains("97.7% of 45 bytes"));
    s.pipe("trace s", "nothing like it").exits(1, "");
}

#[test]
fn fasta_is_traced_by_record_and_a_quotation_is_not() {
    let s = Sandbox::new();
    s.pipe("import s -", ">one\nACGTACGGTTAACC\n").ok();
    let traced = s.pipe("trace s --min-length 6 --bed", ">x first\nTTACG\r\nGTTA\n>y\nCGTACGA\n");
    assert_eq!(traced.ok().text(), "x\t1\t9\tone@1\t1\ny\t0\t6\tone@1\t1\n");
    let quoted = s.pipe("trace s --min-length 6 --bed", "> you wrote\nsee ACGTACG");
    assert_eq!(quoted.ok().text(), "stdin\t16\t23\tone@1\t1\n");
}

#[test]
fn both_strands_and_any_case_are_located_and_traced() {
    let s = Sandbox::new();
    s.pipe("import s -", ">one\nCCGTTGAATTCAACGGAC\n>two\nAACGG\n").ok();
    assert_eq!(
        s.select("locate s AACGG --both-strands", "key offset strand"),
        json!([["one", 0, "-"], ["one", 11, "+"], ["two", 0, "+"]])
    );
    assert_eq!(s.text("locate s gaattc -i --both-strands"), "one  1  5  +\none  1  5  -\n");
    assert_eq!(s.rows("locate s GAATTC"), [json!({"key": "one", "version": 1, "offset": 5})]);
    s.run("locate s -E 'A+C' --both-strands").fails("no reverse complement");

    s.write("read", "gtccgttg");
    s.run("trace s read --min-length 8 --both-strands").exits(1, "");
    let traced = "trace s read --min-length 8 --both-strands -i";
    assert_eq!(s.select(traced, "start end strand"), json!([[0, 8, "-"]]));
    assert_eq!(s.text(&format!("{traced} --bed")), "read\t0\t8\tone@1\t1\t-\n");
}

#[test]
fn an_input_past_the_limit_is_refused_unread() {
    let s = leases();
    std::fs::File::create(s.path("huge")).unwrap().set_len(1 << 40).unwrap();
    s.run("trace s huge").fails("limit of 256 MiB");
}

#[test]
fn a_trend_counts_at_the_last_moment_of_each_period() {
    let s = leases();
    let months = [("01", 1, 1), ("02", 1, 1), ("03", 2, 2), ("04", 2, 3), ("05", 1, 2)];
    let expected = months.map(|(month, documents, all)| {
        json!([format!("2020-{month}-01T00:00:00Z"), documents, all])
    });
    assert_eq!(s.select("trend s walrus", "time documents occurrences"), json!(expected));
    let rows =
        s.select("trend s walrus --vs '<walrus> &' --by year --svg out.svg", "pattern occurrences");
    assert_eq!(rows, json!([["walrus", 2], ["<walrus> &", 1]]));
    let svg = std::fs::read_to_string(s.path("out.svg")).unwrap();
    assert!(
        svg.contains(">&lt;walrus&gt; &amp;</text>") && svg.contains(">2020-01-01</text>"),
        "{svg}"
    );
    assert!(s.text("trend s walrus --color always").contains("1 at the end, 2 at most"));
    s.run("trend s seal").exits(1, "");
}

#[test]
fn errors_give_each_separate_hit_once() {
    let s = Sandbox::new();
    s.pipe("put s genome", "TTACGTACGGTTTTTTTACGTCGGTTTTTTTACGTAACGGTTTTTTAGGTACCG").ok();
    let offsets = |errors| s.select(&format!("locate s ACGTACGG --errors {errors}"), "offset");
    assert_eq!((offsets(0), offsets(1)), (json!([[2]]), json!([[2], [17], [31]])));
    assert!(
        s.text("grep s ACGTACGG --errors 1 --color always")
            .contains("T\x1b[1;31mACGTAACGG\x1b[0mT")
    );
    s.run("search s ACGTA --errors 2").fails("at least 6 characters");
    s.run("search s ACGTACGGTT --errors 4").fails("the limit is 3");
    s.run("search s -E ACGTACGG --errors 1").fails("only in a literal");
}
