//! What is built, rewritten and opened. These count files and bytes, never time.

use std::fs;
use std::path::Path;

use annals::{Purge, Query, Store, Version};
use fastrand::Rng;

use super::{by_hand, noise, put, segment_files, table};

const BUDGET: usize = 1 << 20;

/// Commits and indexes 200 documents of 2 KB.
fn add_source(store: &Store, name: &str, rng: &mut Rng) {
    let mut transaction = store.begin().unwrap();
    for file in 0..200 {
        transaction.put(format!("{name}/{file:03}"), table(rng, 45)).unwrap();
    }
    transaction.commit().unwrap();
    store.index_now().unwrap();
}

fn many_segments(folder: &Path) -> Store {
    let store = by_hand().memory_budget(BUDGET).threads(2).open(folder).unwrap();
    add_source(&store, "first", &mut Rng::with_seed(60));
    assert!(store.stats().unwrap().segments > 8);
    store
}

fn versions_with(store: &Store, query: &Query) -> u64 {
    store.snapshot().unwrap().search(query).unwrap().counts().unwrap().versions
}

#[test]
fn a_new_source_and_a_second_compaction_rewrite_no_full_segment() {
    let folder = tempfile::tempdir().unwrap();
    let store = many_segments(folder.path());
    let before = segment_files(folder.path());
    add_source(&store, "second", &mut Rng::with_seed(61));
    assert!(before.difference(&segment_files(folder.path())).count() <= 1);
    store.compact().unwrap();
    let compacted = segment_files(folder.path());
    assert!(before.difference(&compacted).count() <= 2);
    store.compact().unwrap();
    assert_eq!(segment_files(folder.path()), compacted);
}

#[test]
fn losing_or_purging_from_a_segment_rebuilds_only_that_one() {
    let folder = tempfile::tempdir().unwrap();
    drop(many_segments(folder.path()));
    let before = segment_files(folder.path());
    fs::remove_file(before.first().unwrap()).unwrap();
    let store = by_hand().memory_budget(BUDGET).open(&folder).unwrap();
    assert!((1..60).contains(&store.stats().unwrap().unindexed_versions));
    assert_eq!(versions_with(&store, &Query::literal(" in stock")), 200);
    store.index_now().unwrap();
    let mended = segment_files(folder.path());
    assert_eq!((before.difference(&mended).count(), mended.len()), (1, before.len()));

    assert_eq!(store.purge(&Purge::new().key("first/100")).unwrap(), 1);
    assert_eq!(mended.difference(&segment_files(folder.path())).count(), 1);
    assert_eq!(store.stats().unwrap().unindexed_versions, 0);
    assert_eq!(versions_with(&store, &Query::literal(" in stock")), 199);
}

#[test]
fn a_frozen_segment_is_rewritten_once_edits_to_its_documents_have_gathered() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(62));
    let store = many_segments(folder.path());
    let (before, mut rewritten) = (segment_files(folder.path()), Vec::new());
    for edit in 0..120 {
        let key = format!("first/{:03}", 100 + edit % 4);
        let mut text = store.snapshot().unwrap().get(&key).unwrap().unwrap();
        text.splice(..0, table(&mut rng, 1).bytes());
        put(&store, &key, text);
        store.index_now().unwrap();
        rewritten.push(before.difference(&segment_files(folder.path())).count());
    }
    assert!(rewritten[8] == 0 && (1..=3).contains(&rewritten[119]), "{rewritten:?}");
}

#[test]
fn small_edits_to_a_large_table_add_little() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(63));
    let (store, mut text) =
        (by_hand().index_after(1, 1).open(&folder).unwrap(), table(&mut rng, 5000));
    put(&store, "table", &text);
    store.maintain().unwrap();
    let (first, size) = (segment_files(folder.path()), store.stats().unwrap().index_bytes);
    for edit in 0..20 {
        text.insert_str(rng.usize(..text.len()), &format!("<edit {edit}>"));
        put(&store, "table", &text);
        store.maintain().unwrap();
    }
    let stats = store.stats().unwrap();
    assert!(stats.unindexed_versions == 0 && stats.index_bytes < size + size / 4, "{stats:?}");
    assert!(first.is_subset(&segment_files(folder.path())));
    assert_eq!(versions_with(&store, &Query::literal("<edit 5>")), 15);
}

#[test]
fn a_text_far_beyond_the_budget_is_indexed_and_joined_under_a_larger_one() {
    let (folder, text) = (tempfile::tempdir().unwrap(), table(&mut Rng::with_seed(64), 10_000));
    let check = |store: Store| {
        store.compact().unwrap();
        let (stats, snapshot) = (store.stats().unwrap(), store.snapshot().unwrap());
        assert_eq!((stats.unindexed_versions, stats.scan_only_versions), (0, 0));
        let matches = snapshot.search(&Query::literal("stock\n")).unwrap();
        assert_eq!(matches.occurrence_count().unwrap(), 10_000);
        assert!(snapshot.get("table").unwrap().unwrap() == text.as_bytes());
        stats.segments
    };
    let store = by_hand().memory_budget(BUDGET).open(&folder).unwrap();
    put(&store, "table", &text);
    assert!(check(store) > 4);
    assert_eq!(check(by_hand().open(&folder).unwrap()), 1);
}

#[test]
fn a_purge_takes_the_patches_that_hold_text_of_their_base() {
    let (folder, text) = (tempfile::tempdir().unwrap(), table(&mut Rng::with_seed(65), 2000));
    let store = by_hand().open(&folder).unwrap();
    for password in ["hunter2", "$PASSWORD"] {
        put(&store, "table", format!("password = {password}\n{text}"));
        store.index_now().unwrap();
    }
    let before = segment_files(folder.path());
    assert_eq!(before.len(), 2);
    store.purge(&Purge::new().key("table").versions(Version::FIRST)).unwrap();
    assert!(before.is_disjoint(&segment_files(folder.path())));
    assert_eq!(versions_with(&store, &Query::literal(" in stock")), 1);
}

/// Damages every page of the log that holds nothing but noise, so that scanning it fails.
fn spoil(folder: &Path, noise: &[u8]) {
    let mut log = fs::read(folder.join("log")).unwrap();
    let sample = &noise[noise.len() / 2..][..16];
    let places: Vec<usize> = memchr::memmem::find_iter(&log, sample).collect();
    assert!(!places.is_empty());
    places.into_iter().for_each(|at| log[at] ^= 1);
    fs::write(folder.join("log"), log).unwrap();
}

#[test]
fn noise_is_scanned_neither_for_text_nor_where_a_filter_rules_it_out() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(66));
    let store = by_hand().open(&folder).unwrap();
    let image = [noise(&mut rng, 100_000), b"by a walrus".into(), noise(&mut rng, 9000)].concat();
    put(&store, "image", &image);
    put(&store, "image", "a walrus was here");
    store.compact().unwrap();
    assert_eq!(store.stats().unwrap().scan_only_versions, 1);
    drop(store);
    spoil(folder.path(), &image);

    let store = by_hand().read_only(true).open(&folder).unwrap();
    assert_eq!(versions_with(&store, &Query::literal("WALRUS").ignore_case()), 2);
    assert_eq!(versions_with(&store, &Query::regex("was here$")), 1);
    assert_eq!(versions_with(&store, &Query::literal("wal").latest()), 1);
    assert!(store.snapshot().unwrap().search(&Query::literal("wal")).unwrap().counts().is_err());
}

#[test]
fn a_transaction_sees_each_of_its_puts() {
    let folder = tempfile::tempdir().unwrap();
    let store = by_hand().open(&folder).unwrap();
    let mut transaction = store.begin().unwrap();
    for count in 1..=200 {
        let key = format!("{}", count % 7);
        transaction.put(&key, "text").unwrap();
        let matches = transaction.search(&Query::literal("text")).unwrap();
        assert_eq!(matches.counts().unwrap().versions, count);
        assert_eq!(matches.changes().unwrap().count() as u64, count.min(7));
    }
}
