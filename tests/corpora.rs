//! The known answers for real histories. These need the corpora in `../shared`, so they are ignored
//! unless they are asked for, and fail if the files are missing.

use std::path::{Path, PathBuf};

use annals::import::{Importer, Source};
use annals::{IndexKind, ListingMethod, Query, Store};
use tempfile::TempDir;

fn corpus_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/corpora").join(name)
}

fn imported(file: &str, index: IndexKind) -> (Store, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let store =
        Store::options().background_indexing(false).index(index).open(folder.path()).unwrap();
    Importer::new().run(&store, Source::path(corpus_file(file))).unwrap();
    store.index_now().unwrap();
    assert!(store.reclaim_space().unwrap());
    let stats = store.stats().unwrap();
    assert_eq!((stats.index, stats.unindexed_versions, stats.scan_only_versions), (index, 0, 0));
    (store, folder)
}

/// Each pattern with its occurrences, versions and documents.
fn known_answers(name: &str) -> Vec<(String, [u64; 3])> {
    let lines = std::fs::read_to_string(corpus_file(&format!("queries/{name}.jsonl"))).unwrap();
    assert_eq!(lines.lines().count(), 1200);
    let parse = |line| {
        let answer: serde_json::Value = serde_json::from_str(line).unwrap();
        let counts =
            ["occurrences", "versions", "documents"].map(|it| answer[it].as_u64().unwrap());
        (answer["pattern"].as_str().unwrap().to_owned(), counts)
    };
    lines.lines().map(parse).collect()
}

/// Counting, listing and summing take different ways through an index, so each is checked.
fn check_answers(store: &Store, name: &str) {
    let snapshot = store.snapshot().unwrap();
    for (pattern, expected) in known_answers(name) {
        let matches = snapshot.search(&Query::literal(&pattern)).unwrap();
        assert_eq!(matches.version_count().unwrap(), expected[1], "{pattern:?}");
        let counts = matches.counts().unwrap();
        assert_eq!(
            [counts.occurrences, counts.versions, counts.documents],
            expected,
            "{pattern:?}"
        );

        let listed: Vec<_> = matches.documents().unwrap().map(|row| row.unwrap().ranges).collect();
        let versions = listed.iter().flatten().map(|range| range.count()).sum();
        assert_eq!(
            [matches.occurrence_count().unwrap(), versions, listed.len() as u64],
            expected,
            "{pattern:?}"
        );
        if expected[0] < 2000 {
            assert_eq!(
                matches.occurrences().unwrap().map(Result::unwrap).count() as u64,
                expected[0],
                "{pattern:?}"
            );
        }
    }
}

/// Returns the size of the whole store.
fn check_kind(file: &str, index: IndexKind) -> u64 {
    let (store, _folder) = imported(file, index);
    check_answers(&store, file.split('.').next().unwrap());
    let stats = store.stats().unwrap();
    stats.log_bytes + stats.index_bytes
}

fn check_corpus(file: &str, most_with_hybrid: u64, most_with_grammar: u64) {
    let [hybrid, grammar] = [IndexKind::Hybrid, IndexKind::Grammar].map(|it| check_kind(file, it));
    assert!(grammar <= most_with_grammar, "{grammar} bytes");
    assert!(hybrid <= most_with_hybrid.min(grammar), "{hybrid} bytes against {grammar}");
}

#[test]
#[ignore = "needs the corpora"]
fn peps() {
    check_corpus("peps.jsonl.zst", 50_000_000, 60_000_000);
}

#[test]
#[ignore = "needs the corpora"]
fn psl() {
    check_corpus("psl.jsonl.zst", 3_000_000, 3_000_000);
}

#[test]
#[ignore = "needs the corpora"]
fn book_ja() {
    check_corpus("book-ja.jsonl.zst", 12_000_000, 14_000_000);
}

#[test]
#[ignore = "needs the corpora"]
fn ncov() {
    check_corpus("ncov.fasta.zst", 700_000, 800_000);
}

#[test]
#[ignore = "needs the corpora"]
fn bounded_peps() {
    check_kind("peps.jsonl.zst", IndexKind::Bounded);
}

#[test]
#[ignore = "needs the corpora"]
fn bounded_psl() {
    check_kind("psl.jsonl.zst", IndexKind::Bounded);
}

#[test]
#[ignore = "needs the corpora"]
fn bounded_book_ja() {
    check_kind("book-ja.jsonl.zst", IndexKind::Bounded);
}

#[test]
#[ignore = "needs the corpora"]
fn bounded_ncov() {
    check_kind("ncov.fasta.zst", IndexKind::Bounded);
}

/// Builds once, and opens again for each method. Returns the number of segments.
fn check_runs(file: &str, memory_budget: usize) -> u64 {
    let (name, folder) = (file.split('.').next().unwrap(), tempfile::tempdir().unwrap());
    let options = Store::options().background_indexing(false).index(IndexKind::Runs);
    // More threads would divide the budget between them, and so make smaller segments.
    let store = options.threads(1).memory_budget(memory_budget).open(folder.path()).unwrap();
    Importer::new().run(&store, Source::path(corpus_file(file))).unwrap();
    store.index_now().unwrap();
    let stats = store.stats().unwrap();
    assert_eq!((stats.unindexed_versions, stats.scan_only_versions), (0, 0));
    let parts = stats.runs.unwrap();
    assert!(parts.r_index_bytes <= 12 * parts.bwt_runs, "{stats:?}");
    check_answers(&store, name);
    store.close().unwrap();

    for method in [ListingMethod::Locate, ListingMethod::Ilcp, ListingMethod::Pdl] {
        let options = Store::options().read_only(true).listing_method(method);
        let snapshot = options.open(folder.path()).unwrap().snapshot().unwrap();
        for (pattern, [occurrences, versions, documents]) in known_answers(name) {
            let matches = snapshot.search(&Query::literal(&pattern)).unwrap();
            let found = if method == ListingMethod::Ilcp {
                // It knows only where a pattern is, and would leave counts to locating.
                let rows: Vec<_> = matches.documents().unwrap().map(Result::unwrap).collect();
                let ranges = rows.iter().flat_map(|row| &row.ranges);
                let listed = ranges.map(|range| range.count()).sum();
                [matches.occurrence_count().unwrap(), listed, rows.len() as u64]
            } else {
                let counts = matches.counts().unwrap();
                [counts.occurrences, counts.versions, counts.documents]
            };
            assert_eq!(found, [occurrences, versions, documents], "{method:?} {pattern:?}");
        }
    }
    stats.segments
}

#[test]
#[ignore = "needs the corpora"]
fn runs_of_peps() {
    assert!(check_runs("peps.jsonl.zst", 1 << 30) <= 2);
}

#[test]
#[ignore = "needs the corpora"]
fn runs_of_psl_make_one_segment_in_256_mib() {
    assert_eq!(check_runs("psl.jsonl.zst", 256 << 20), 1);
}

#[test]
#[ignore = "needs the corpora"]
fn runs_of_book_ja() {
    assert_eq!(check_runs("book-ja.jsonl.zst", 1 << 30), 1);
}

#[test]
#[ignore = "needs the corpora"]
fn runs_of_ncov() {
    assert_eq!(check_runs("ncov.fasta.zst", 1 << 30), 1);
}
