//! What a store of many segments opens, keeps and waits for.

use fastrand::Rng;

use super::simulated_disk::Fault;
use super::*;
use crate::{PutOptions, Query, Snapshot, Timestamp};

const BUDGET: usize = 200_000;

fn text(rng: &mut Rng) -> String {
    (0..20).map(|_| format!("walrus {:x}\n", rng.u128(..))).collect()
}

/// Commits documents whose times are their numbers.
fn commit(store: &Store, numbers: impl Iterator<Item = i64>, rng: &mut Rng) {
    let mut transaction = store.begin().unwrap();
    for number in numbers {
        let time = PutOptions::new().time(Timestamp::from_seconds(number).unwrap());
        transaction.put_with(format!("{number:04}"), &text(rng), &time).unwrap();
    }
    transaction.commit().unwrap();
}

/// How many segments a fresh reader opens for some work.
fn opened_by(folder: &TempDir, work: impl FnOnce(&Snapshot)) -> usize {
    let store = options().read_only(true).threads(1).open(folder).unwrap();
    let snapshot = store.snapshot().unwrap();
    work(&snapshot);
    snapshot.corpus.segments().opened()
}

fn rows(query: Query, limit: usize, expected: usize) -> impl FnOnce(&Snapshot) {
    move |snapshot| {
        let rows = snapshot.search(&query).unwrap().documents().unwrap();
        assert_eq!(rows.take(limit).map(Result::unwrap).count(), expected);
    }
}

#[test]
fn only_the_segments_that_are_needed_are_opened() {
    let folder = new_folder();
    let walrus = || Query::literal("walrus");
    let store = options().memory_budget(BUDGET).open(&folder).unwrap();
    commit(&store, 0..400, &mut Rng::with_seed(70));
    store.index_now().unwrap();
    let all = store.stats().unwrap().segments as usize;
    assert!(all > 40, "{all}");

    assert_eq!(opened_by(&folder, |_| {}), 0);
    assert_eq!(opened_by(&folder, |it| assert!(it.get("0123").unwrap().is_some())), 1);
    assert_eq!(opened_by(&folder, rows(walrus().key("0123"), 9, 1)), 1);
    assert_eq!(opened_by(&folder, rows(walrus(), 999, 400)), all);
    let since = Timestamp::from_seconds(390).unwrap();
    for query in [walrus(), walrus().prefix("012"), walrus().since(since)] {
        assert!(opened_by(&folder, rows(query, 10, 10)) <= all / 8);
    }
}

#[test]
fn a_key_finds_its_segments_among_many_that_all_span_it() {
    let folder = new_folder();
    let mut rng = Rng::with_seed(71);
    let store = options().memory_budget(BUDGET * 4).open(&folder).unwrap();
    for round in 0..40 {
        commit(&store, (0..8).map(|step| step * 40 + round), &mut rng);
        store.0.indexer.seal().unwrap();
    }
    commit(&store, [170].into_iter(), &mut rng);
    store.0.indexer.seal().unwrap();
    assert!(store.snapshot().unwrap().corpus.segments().with_key(b"0170").count() > 10);

    assert_eq!(opened_by(&folder, |it| assert!(it.get("0171").unwrap().is_some())), 1);
    assert_eq!(opened_by(&folder, rows(Query::literal("walrus").key("0170"), 9, 1)), 2);
}

#[test]
fn a_build_that_fails_keeps_its_finished_segments() {
    let folder = new_folder();
    let disk = SimulatedDisk::new();
    let store = options_on(&disk).memory_budget(BUDGET).open(&folder).unwrap();
    commit(&store, 0..200, &mut Rng::with_seed(72));
    disk.fail_after(200, Fault::Full);
    store.index_now().unwrap_err();
    drop(store);

    let store = options().memory_budget(BUDGET).open(&folder).unwrap();
    let stats = store.stats().unwrap();
    let finished = read_files(folder.path());
    assert!(stats.segments > 1 && (1..200).contains(&stats.unindexed_versions), "{stats:?}");
    rows(Query::literal("walrus"), 999, 200)(&store.snapshot().unwrap());
    store.maintain().unwrap();
    assert_eq!(store.stats().unwrap().unindexed_versions, 0);
    assert!(finished.keys().all(|name| folder.path().join(name).exists()));
}

#[test]
fn no_put_waits_for_a_merge() {
    let folder = new_folder();
    let mut rng = Rng::with_seed(73);
    let options = options().background_indexing(true).memory_budget(4 << 20).index_after(1, 1);
    let store = options.open(&folder).unwrap();
    let _endless_merge = store.0.indexer.locks().0.lock();
    for round in 0..12 {
        let mut transaction = store.begin().unwrap();
        let pages = if round % 4 == 0 { 200 } else { 1 };
        transaction.put("key", (0..pages).map(|_| text(&mut rng)).collect::<String>()).unwrap();
        transaction.commit().unwrap();
    }
    store.0.indexer.seal().unwrap();
    let stats = store.stats().unwrap();
    assert_eq!((stats.unindexed_versions, stats.scan_only_versions), (0, 0));
}
