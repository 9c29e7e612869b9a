//! Threads and other processes, beside a writer and its workers.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use annals::{Error, Purge, PutOptions, Store};
use fastrand::Rng;

use crate::sandbox::Sandbox;
use crate::{by_hand, ledger, new_store, put};

#[test]
fn every_reader_is_exact_while_the_writer_commits_merges_and_compacts() {
    let (s, is_done) = (Sandbox::new(), AtomicBool::new(false));
    let store = Store::options().index_after(6, u64::MAX).open(s.path("s")).unwrap();
    ledger::extend(&store).unwrap();
    let until_done = |check: &mut dyn FnMut()| {
        check();
        while !is_done.load(Ordering::Relaxed) {
            check();
            thread::yield_now();
        }
    };
    let check =
        |store: &Store, rng: &mut Rng| ledger::check(&store.snapshot().unwrap(), rng).unwrap();
    thread::scope(|scope| {
        for (seed, reader) in
            [(1, store.clone()), (2, by_hand().read_only(true).open(s.path("s")).unwrap())]
        {
            let mut rng = Rng::with_seed(seed);
            scope.spawn(move || until_done(&mut || check(&reader, &mut rng)));
        }
        scope.spawn(|| {
            until_done(&mut || {
                let commit = || store.snapshot().unwrap().commit().get();
                let (before, row, after) = (commit(), s.rows("count s 'total '"), commit());
                assert!((before..=after).contains(&row[0]["versions"].as_u64().unwrap()));
                s.run("verify s").ok();

                let copy = tempfile::tempdir().unwrap();
                assert!(store.backup(&copy).unwrap().get() >= after);
                check(&by_hand().open(&copy).unwrap(), &mut Rng::with_seed(after));
            })
        });
        let writer = scope.spawn(|| {
            while ledger::extend(&store).unwrap() < 300 {
                if store.snapshot().unwrap().commit().get().is_multiple_of(70) {
                    store.compact().unwrap();
                }
            }
        });
        let written = writer.join();
        is_done.store(true, Ordering::Relaxed);
        written.unwrap();
    });
    store.close().unwrap();
}

#[test]
fn a_snapshot_outlives_the_segments_that_it_reads() {
    let ((folder, store), mut rng) = (new_store(), Rng::with_seed(3));
    let (reader, mut held) = (by_hand().read_only(true).open(&folder).unwrap(), Vec::new());
    for _ in 0..6 {
        (0..10).for_each(|_| _ = ledger::extend(&store).unwrap());
        store.index_now().unwrap();
        held.extend([store.snapshot().unwrap(), reader.snapshot().unwrap()]);
    }
    store.compact().unwrap();
    assert!(!store.reclaim_space().unwrap());
    assert_eq!(folder.path().read_dir().unwrap().count(), 3);
    for snapshot in held {
        (0..10).for_each(|_| ledger::check(&snapshot, &mut rng).unwrap());
    }
    assert!(store.reclaim_space().unwrap());
}

#[test]
fn snapshots_in_quick_succession_see_every_commit_and_hold_nothing_up() {
    let (folder, store) = new_store();
    let reader = by_hand().read_only(true).open(folder.path()).unwrap();
    let latest = |store: &Store| {
        (0..20).for_each(|_| drop(store.snapshot().unwrap()));
        store.snapshot().unwrap().get("key").unwrap()
    };
    for round in 0..100 {
        let text = format!("round {round}");
        put(&store, "key", &text);
        for store in [&reader, &store] {
            assert_eq!(store.snapshot().unwrap().get("key").unwrap().unwrap(), text.as_bytes());
            assert_eq!(latest(store).unwrap(), text.as_bytes());
        }
    }
    // The reader takes no further snapshot that could let go of its last.
    store.purge(&Purge::new().key("key")).unwrap();
    assert_eq!((latest(&reader), latest(&store)), (None, None));
}

#[test]
fn racing_writers_lose_no_update() {
    let (_folder, store) = new_store();
    put(&store, "counter", "");
    let increment = || loop {
        let snapshot = store.snapshot().unwrap();
        let options = PutOptions::new().expect_head(snapshot.head("counter").unwrap());
        let text = [snapshot.get("counter").unwrap().unwrap(), b"+".to_vec()].concat();
        let mut transaction = store.begin().unwrap();
        match transaction.put_with("counter", &text, &options) {
            Err(Error::Conflict { .. }) => {}
            outcome => return outcome.and_then(|_| transaction.commit()).map(drop).unwrap(),
        }
    };
    thread::scope(|scope| {
        (0..4).for_each(|_| drop(scope.spawn(|| (0..25).for_each(|_| increment()))))
    });
    assert_eq!(store.snapshot().unwrap().get("counter").unwrap().unwrap().len(), 100);
}

#[test]
fn a_second_writer_is_told_who_holds_the_store_and_a_command_waits_its_turn() {
    let s = Sandbox::new();
    let store = by_hand().open(s.path("s")).unwrap();
    let refused = by_hand().open(s.path("s")).unwrap_err();
    assert!(matches!(refused, Error::Locked { .. }));
    assert!(refused.to_string().contains(&format!("process {}", std::process::id())), "{refused}");

    thread::scope(|scope| {
        let s = &s;
        let puts = ["a", "b", "c"].map(|text| scope.spawn(move || s.pipe("put s key", text).ok()));
        thread::sleep(Duration::from_millis(300));
        assert!(puts.iter().all(|put| !put.is_finished()));
        drop(store);
    });
    assert_eq!(s.rows("log s key").len(), 3);
}
