//! Purging through the API.

use std::thread;

use annals::{CommitId, Error, Purge, PutOptions, Query, State, Store, Version, VersionRange};
use fastrand::Rng;

use crate::history::number;
use crate::sandbox::Sandbox;
use crate::steps::{Model, Step};
use crate::{by_hand, new_store, noise, put};

#[test]
fn random_purges_agree_with_the_model_for_writer_and_reader() {
    for seed in 0..6 {
        println!("seed {seed}");
        let (folder, mut model) = (tempfile::tempdir().unwrap(), Model::default());
        let options = Store::options().background_indexing(seed % 2 == 0).index_after(4, 4000);
        let (store, mut rng) = (options.open(&folder).unwrap(), Rng::with_seed(seed));
        let reader = by_hand().read_only(true).open(&folder).unwrap();
        for round in 0..30 {
            let step = if round % 4 == 3 { Step::Purge } else { Step::from_byte(rng.u8(..)) };
            model.apply(&store, step, &mut rng).unwrap();
            let either = if rng.bool() { &store } else { &reader };
            model.check(&either.snapshot().unwrap(), &mut rng, 2);
        }
        assert!(reader.verify().unwrap().damage.is_empty());
    }
}

#[test]
fn versions_that_were_deltas_on_a_purged_one_stay_whole_and_small() {
    let ((_folder, store), mut rng) = (new_store(), Rng::with_seed(7));
    let (mut text, mut expected) = (noise(&mut rng, 50_000), Vec::new());
    put(&store, "original", &text);
    let mut transaction = store.begin().unwrap();
    for index in 0..200 {
        text[rng.usize(..50_000)] ^= 1;
        let key = if index % 4 == 0 { format!("copy {index}") } else { "original".to_owned() };
        expected.push((transaction.put(&key, &text).unwrap(), key, text.clone()));
    }
    transaction.commit().unwrap();

    let first_forty =
        Purge::new().key("original").versions(VersionRange::new(number(0), number(39)));
    assert_eq!(store.purge(&first_forty).unwrap(), 40);
    let snapshot = store.snapshot().unwrap();
    for (version, key, text) in expected {
        let is_kept = key != "original" || version.get() > 40;
        assert!(snapshot.get_version(&key, version).unwrap() == is_kept.then_some(text));
    }
    assert!(store.stats().unwrap().log_bytes < 300_000);
}

#[test]
fn the_feed_and_the_notes_survive_a_purge() {
    let ((_folder, store), mut rng) = (new_store(), Rng::with_seed(8));
    for commit in 1..=30 {
        let mut transaction = store.begin().unwrap();
        transaction.put(["gone", "kept"][commit % 2], noise(&mut rng, 20_000)).unwrap();
        transaction.set_note("cursor", commit.to_string()).unwrap();
        transaction.commit().unwrap();
    }
    store.purge(&Purge::new().key("gone")).unwrap();
    let snapshot = store.snapshot().unwrap();
    assert_eq!(
        (snapshot.commit().get(), snapshot.note("cursor").unwrap()),
        (31, Some(b"30".into()))
    );
    for after in 0..=31 {
        let feed =
            snapshot.feed(CommitId::new(after)).unwrap().map(|it| it.unwrap().info.commit.get());
        assert!(feed.eq((after + 1..=30).filter(|commit| commit % 2 == 1)), "after {after}");
    }
}

#[test]
fn a_key_that_was_purged_whole_never_uses_a_number_again() {
    let (_folder, store) = new_store();
    for next in [3, 5] {
        put(&store, "key", "old");
        (next == 3).then(|| put(&store, "key", "old"));
        assert_eq!(store.purge(&Purge::new().key("key")).unwrap(), next - 1);
        assert_eq!(store.snapshot().unwrap().document("key").unwrap(), None);

        let mut transaction = store.begin().unwrap();
        let orphan =
            transaction.put_with("key", "new", &PutOptions::new().parent(Version::new(next)));
        assert!(matches!(orphan, Err(Error::NoSuchVersion { .. })));
        assert_eq!(transaction.document("key").unwrap(), None);
        assert_eq!(transaction.put("key", "new").unwrap().get(), next);
        let states: Vec<_> =
            transaction.history("key").unwrap().map(|it| it.unwrap().state).collect();
        assert_eq!(states, [vec![State::Purged; next as usize - 1], vec![State::Present]].concat());
        transaction.commit().unwrap();
    }
}

#[test]
fn a_purge_waits_for_snapshots_and_then_says_why_it_fails() {
    let (folder, store) = new_store();
    put(&store, "key", "secret");
    store.index_now().unwrap();
    let (purge, stats) = (Purge::new().key("key"), store.stats().unwrap());
    let held = store.snapshot().unwrap();
    let refused = store.purge(&purge).unwrap_err();
    assert!(matches!(refused, Error::Busy { .. }) && refused.to_string().contains("snapshot"));
    assert_eq!((store.stats().unwrap(), folder.path().read_dir().unwrap().count()), (stats, 3));

    thread::scope(|scope| {
        scope.spawn(|| store.purge(&purge).unwrap());
        // It copies nothing while it waits.
        for _ in 0..100 {
            assert!(!folder.path().join("log.tmp").exists());
            thread::sleep(std::time::Duration::from_millis(1));
        }
        assert_eq!(held.get("key").unwrap().unwrap(), b"secret");
        drop(held);
    });
    assert_eq!(store.snapshot().unwrap().get("key").unwrap(), None);
}

#[test]
fn a_reader_in_another_process_holds_up_a_purge_and_then_follows_it() {
    let s = Sandbox::with_records(r#"{"key": "a", "text": "secret"}"#);
    let reader = by_hand().read_only(true).open(s.path("s")).unwrap();
    let count = |pattern| {
        let snapshot = reader.snapshot().unwrap();
        snapshot.search(&Query::literal(pattern)).unwrap().occurrence_count().unwrap()
    };
    let held = reader.snapshot().unwrap();
    s.run("purge s a --yes").fails("snapshot");
    drop(held);
    assert_eq!(count("secret"), 1);
    s.run("purge s a --yes").ok();
    s.pipe("put s b", "public").ok();
    assert_eq!((count("secret"), count("public")), (0, 1));
}

#[test]
#[cfg(unix)]
fn a_private_log_stays_private() {
    use std::os::unix::fs::PermissionsExt;
    let (folder, store) = new_store();
    let log = folder.path().join("log");
    put(&store, "key", "text");
    std::fs::set_permissions(&log, PermissionsExt::from_mode(0o600)).unwrap();
    store.purge(&Purge::new().key("key")).unwrap();
    assert_eq!(log.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn a_purge_that_makes_no_sense_changes_nothing() {
    let (folder, store) = new_store();
    put(&store, "key", "text");
    for (purge, message) in [
        (Purge::new(), "needs a key, a time, a pattern"),
        (Purge::new().versions(Version::FIRST), "needs a key"),
        (Purge::new().key("kye"), "no document"),
        (Purge::new().containing(Query::literal("")), "empty"),
    ] {
        let error = store.purge(&purge).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    let reader = by_hand().read_only(true).open(&folder).unwrap();
    assert!(matches!(reader.purge(&Purge::new().key("key")), Err(Error::ReadOnly)));
    assert_eq!(store.purge(&Purge::new().key("key").versions(number(5))).unwrap(), 0);
    assert_eq!(store.snapshot().unwrap().commit().get(), 1);
}
