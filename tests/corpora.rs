//! The known answers for real histories. These need the corpora in `../shared`, so they are ignored
//! unless they are asked for, and fail if the files are missing.

use std::path::{Path, PathBuf};

use annals::import::{Importer, Source};
use annals::{IndexKind, Query, Store};
use tempfile::TempDir;

fn corpus_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/corpora").join(name)
}

fn imported(file: &str, index: IndexKind) -> (Store, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let store =
        Store::options().background_indexing(false).index(index).open(folder.path()).unwrap();
    Importer::new().run(&store, Source::path(corpus_file(file))).unwrap();
    store.compact().unwrap();
    let stats = store.stats().unwrap();
    assert_eq!((stats.segments, stats.unindexed_versions, stats.scan_only_versions), (1, 0, 0));
    (store, folder)
}

/// Counting, listing and summing take different ways through an index, so each is checked.
fn check_answers(store: &Store, name: &str) {
    let answers = std::fs::read_to_string(corpus_file(&format!("queries/{name}.jsonl"))).unwrap();
    assert_eq!(answers.lines().count(), 1200);
    let snapshot = store.snapshot().unwrap();
    for line in answers.lines() {
        let answer: serde_json::Value = serde_json::from_str(line).unwrap();
        let expected =
            ["occurrences", "versions", "documents"].map(|field| answer[field].as_u64().unwrap());
        let matches =
            snapshot.search(&Query::literal(answer["pattern"].as_str().unwrap())).unwrap();
        let counts = matches.counts().unwrap();
        assert_eq!([counts.occurrences, counts.versions, counts.documents], expected, "{line}");

        let listed: Vec<_> = matches.documents().unwrap().map(|row| row.unwrap().ranges).collect();
        let versions = listed.iter().flatten().map(|range| range.count()).sum();
        assert_eq!(
            [matches.occurrence_count().unwrap(), versions, listed.len() as u64],
            expected,
            "{line}"
        );
        if expected[0] < 2000 {
            assert_eq!(
                matches.occurrences().unwrap().map(Result::unwrap).count() as u64,
                expected[0],
                "{line}"
            );
        }
    }
}

fn check_corpus(file: &str, most_bytes: u64) {
    let (name, (store, _folder)) =
        (file.split('.').next().unwrap(), imported(file, IndexKind::Grammar));
    check_answers(&store, name);
    let stats = store.stats().unwrap();
    assert!(stats.log_bytes + stats.index_bytes <= most_bytes, "{stats:?}");
}

#[test]
#[ignore = "needs the corpora"]
fn peps() {
    check_corpus("peps.jsonl.zst", 60_000_000);
}

#[test]
#[ignore = "needs the corpora"]
fn psl() {
    check_corpus("psl.jsonl.zst", 3_000_000);
}

#[test]
#[ignore = "needs the corpora"]
fn book_ja() {
    check_corpus("book-ja.jsonl.zst", 14_000_000);
}

#[test]
#[ignore = "needs the corpora"]
fn ncov() {
    check_corpus("ncov.fasta.zst", 800_000);
}
