//! Imports of real histories, which are kept in `../shared` beside the project.
//!
//! Run with `cargo test --release --test import_corpora -- --ignored`.

#[path = "cli/sandbox.rs"]
mod sandbox;

use std::fs::{self, File};
use std::path::Path;

use sandbox::Sandbox;
use serde_json::{Value, json};

/// The path of a shared file.
fn shared(name: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name);
    assert!(path.is_file(), "{} is missing", path.display());
    path.display().to_string()
}

fn export_to(s: &Sandbox, store: &str, file: &str) -> blake3::Hash {
    let output = File::create(s.path(file)).unwrap();
    assert!(s.command(&format!("export {store}")).stdout(output).status().unwrap().success());
    blake3::Hasher::new().update_reader(File::open(s.path(file)).unwrap()).unwrap().finalize()
}

#[test]
#[ignore = "needs ../shared"]
fn each_corpus_comes_in_whole_and_once_and_survives_a_round_trip() {
    for (name, documents, versions, bytes) in [
        ("ncov.fasta.zst", 418, 418, 12_465_558),
        ("book-ja.jsonl.zst", 251, 3_319, 42_679_018),
        ("psl.jsonl.zst", 1, 1_854, 441_376_995),
        ("peps.jsonl.zst", 738, 15_491, 318_144_295),
    ] {
        let s = Sandbox::new();
        let import = format!("s '{}' --no-index", shared(&format!("corpora/{name}")));
        assert_eq!(s.import(&import), (versions, 0), "{name}");
        assert_eq!(s.import(&import), (0, versions), "{name}");
        assert_eq!(s.select("stats s", "documents text_bytes"), json!([[documents, bytes]]));
        let first = export_to(&s, "s", "exported");
        // Indexed, so that the second export reads from segments where the first read the log.
        s.import("t exported");
        assert_eq!(export_to(&s, "t", "exported"), first, "{name}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_genomes_answer_every_query() {
    let s = Sandbox::new();
    s.import(&format!("s '{}'", shared("corpora/ncov.fasta.zst")));
    let queries = fs::read_to_string(shared("corpora/queries/ncov.jsonl")).unwrap();
    let queries: Vec<Value> = queries.lines().map(|l| serde_json::from_str(l).unwrap()).collect();
    let patterns: Vec<_> = queries.iter().map(|query| query["pattern"].as_str().unwrap()).collect();
    s.write("patterns", patterns.join("\n"));
    let answers = s.rows("count s --batch patterns");
    assert_eq!(answers.len(), 1200);
    for (query, answer) in queries.iter().zip(answers) {
        for field in ["occurrences", "versions", "documents"] {
            assert_eq!(answer[field], query[field], "{query}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_mediawiki_samples_come_in_order_with_their_own_texts() {
    for (name, pages, revisions, withheld) in [
        ("simplewiki-0.11.xml", 2, 33, 4),
        ("commonswiki-slots-0.11.xml", 1, 59, 0),
        ("out-of-order-0.8.xml", 4, 10, 0),
    ] {
        let (s, path) = (Sandbox::new(), shared(&format!("samples/{name}")));
        assert_eq!(s.import(&format!("s '{path}'")), (revisions, 0), "{name}");
        assert_eq!(s.import(&format!("s '{path}'")), (0, revisions), "{name}");
        assert_eq!(s.rows("keys s").len(), pages, "{name}");

        let (records, xml) = (s.rows("export s"), fs::read_to_string(&path).unwrap());
        assert_eq!(records.iter().filter(|record| record["withheld"] == true).count(), withheld);
        let id =
            |record: &Value| record["meta"]["revision"].as_str().unwrap().parse::<u64>().unwrap();
        let order = |record: &Value| (record["time"].to_string(), id(record));
        assert!(
            records.windows(2).all(|w| w[0]["key"] != w[1]["key"] || order(&w[0]) < order(&w[1]))
        );
        // Where the dump states the length of a revision's first text, the version has that length.
        for revision in xml.split("<revision>").skip(1) {
            let between = |start, end| Some(revision.split_once(start)?.1.split_once(end)?.0);
            let record =
                records.iter().find(|r| r["meta"]["revision"].as_str() == between("<id>", "<"));
            if let (Some(text), Some(bytes)) =
                (record.unwrap()["text"].as_str(), between("<text bytes=\"", "\""))
            {
                assert_eq!(text.len().to_string(), bytes, "{name}");
            }
        }
    }
}
