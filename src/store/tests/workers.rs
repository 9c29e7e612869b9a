//! Workers that fail, panic, fall behind or are stopped.

use std::thread::sleep;
use std::time::Duration;

use fastrand::Rng;

use super::simulated_disk::Fault;
use super::*;
use crate::model::cancellation;
use crate::{Cancellation, Error, Query, Result};

fn put(store: &Store, text: &[u8]) -> Result<()> {
    let mut transaction = store.begin()?;
    transaction.put("key", text)?;
    transaction.commit().map(drop)
}

/// The limit only turns a hang into a failure.
#[track_caller]
fn wait_until(mut is_done: impl FnMut() -> bool) {
    assert!((0..120_000).any(|_| {
        sleep(Duration::from_millis(1));
        is_done()
    }));
}

#[test]
fn a_failing_or_panicking_worker_is_reported_and_tries_again() {
    // The first four calls write the segment, and later ones list it in the log.
    for (fault, calls, message) in [
        (Fault::Full, 1, "no storage space"),
        (Fault::Panic, 1, "panicked"),
        (Fault::Panic, 6, "panicked"),
    ] {
        let (files, model) = sample_store(11);
        let disk = SimulatedDisk::new();
        let folder = folder_with(&files);
        let store =
            options_on(&disk).background_indexing(true).index_after(1, 1).open(&folder).unwrap();
        disk.fail_after(calls, fault);
        store.0.workers.as_ref().unwrap().notify_commit();
        let mut reported = None;
        wait_until(|| {
            reported = store.indexing_error();
            reported.is_some()
        });
        assert!(reported.as_ref().unwrap().to_string().contains(message), "{reported:?}");
        model.check(&store.snapshot().unwrap(), &mut Rng::with_seed(11), 5);

        disk.heal();
        wait_until(|| store.indexing_error().is_none());
        assert_eq!(store.stats().unwrap().unindexed_versions, 0);
        put(&store, b"and work goes on").unwrap();
        store.close().unwrap();
    }
}

#[test]
fn a_full_backlog_holds_up_the_writer() {
    let folder = new_folder();
    let store = options().background_indexing(true).index_after(1, u64::MAX).open(&folder).unwrap();
    let backlog = || store.stats().unwrap().unindexed_versions;
    std::thread::scope(|scope| {
        let stuck_worker = store.0.indexer.locks().1.lock();
        scope.spawn(|| (0..100).for_each(|_| put(&store, b"text").unwrap()));
        wait_until(|| backlog() >= 32);
        sleep(Duration::from_millis(100));
        assert_eq!(store.stats().unwrap().versions, 32);
        drop(stuck_worker);
    });
    assert!(store.stats().unwrap().versions == 100 && backlog() <= 32);
}

#[test]
fn a_backlog_that_cannot_be_indexed_is_an_error_not_a_hang() {
    let folder = new_folder();
    let disk = SimulatedDisk::new();
    let store = options_on(&disk).open(&folder).unwrap();
    (0..40).for_each(|_| put(&store, b"text").unwrap());
    drop(store);
    let store =
        options_on(&disk).background_indexing(true).index_after(1, 1).open(&folder).unwrap();
    disk.fail_after(0, Fault::Full);
    assert!(matches!(store.begin(), Err(Error::Indexing { .. })));
    disk.heal();
    put(&store, b"text").unwrap();
}

#[test]
fn closing_abandons_a_build() {
    let folder = new_folder();
    let mut rng = Rng::with_seed(12);
    let text: Vec<u8> = (0..16 << 20).map(|_| b"abcdefghijklmno\n"[rng.usize(..16)]).collect();
    let store = options().background_indexing(true).memory_budget(4 << 30).open(&folder).unwrap();
    put(&store, &text).unwrap();
    wait_until(|| store.0.indexer.locks().1.is_locked());
    store.close().unwrap();

    assert_eq!(read_files(folder.path()).into_keys().collect::<Vec<_>>(), ["lock", "log"]);
    assert_eq!(
        options().open(&folder).unwrap().snapshot().unwrap().get("key").unwrap(),
        Some(text)
    );
}

#[test]
fn only_shutting_down_cancels_a_build() {
    let folder = new_folder();
    let store = options().open(&folder).unwrap();
    let callers = Cancellation::new();
    callers.cancel();

    put(&store, b"indexed all the same").unwrap();
    cancellation::under(Some(&callers), || store.index_now()).unwrap();
    assert_eq!(store.stats().unwrap().unindexed_versions, 0);

    put(&store, b"left in the backlog").unwrap();
    store.0.indexer.stop();
    let error = store.index_now().unwrap_err();
    assert!(
        matches!(&error, Error::Busy { reason } if reason == "the store is closing"),
        "{error}"
    );
    let snapshot = store.snapshot().unwrap();
    assert_eq!(snapshot.search(&Query::literal("the")).unwrap().version_count().unwrap(), 2);
}
