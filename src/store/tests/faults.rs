//! Fails each write, sync, rename and read in turn.

use std::io::ErrorKind;

use fastrand::Rng;

use super::journal::Unsynced;
use super::simulated_disk::Fault;
use super::*;
use crate::{Error, Purge, Query, Result};

#[track_caller]
fn assert_names_the_cause(error: &Error, folder: &Path, fault: Fault) {
    let Error::Io { path, source } = error else { panic!("{error:?}") };
    assert!(path.starts_with(folder) || folder.starts_with(path), "{error}");
    match fault {
        Fault::Full => assert_eq!(source.kind(), ErrorKind::StorageFull),
        _ => assert_eq!(source.to_string(), "the disk failed"),
    }
}

/// Calls `attempt` with a fault after 0, 1, 2... calls, until it says that the fault was not met.
fn at_every_call(faults: &[Fault], mut attempt: impl FnMut(usize, Fault) -> bool) {
    for &fault in faults {
        let calls = (0..).take_while(|&calls| {
            println!("{fault:?} after {calls} calls");
            attempt(calls, fault)
        });
        assert!(calls.count() >= 8);
    }
}

fn fail_every_write_of(step: Step) {
    let (files, before) = sample_store(7);
    at_every_call(&[Fault::Once, Fault::Full], |calls, fault| {
        let folder = folder_with(&files);
        let mut after = before.clone();
        let mut rng = Rng::with_seed(1);
        let disk = SimulatedDisk::holding(folder.path());
        let store = options_on(&disk).open(&folder).unwrap();
        let held = (step == Step::Commit || step == Step::Index).then(|| store.snapshot().unwrap());
        disk.fail_after(calls, fault);
        let outcome = after.apply(&store, step, &mut rng);
        if !disk.has_failed() {
            assert_eq!(after.is_at(&store.snapshot().unwrap()), outcome.is_ok());
            return false;
        }
        if let Err(error) = &outcome {
            assert_names_the_cause(error, folder.path(), fault);
        }

        // Reading needs no room on the disk.
        if let Some(held) = held {
            before.check(&held, &mut rng, 1);
        }
        let current =
            |snapshot| if after.is_at(snapshot) || outcome.is_ok() { &after } else { &before };
        let snapshot = store.snapshot().unwrap();
        current(&snapshot).check(&snapshot, &mut rng, 1);
        if (step, fault) == (Step::Commit, Fault::Once) {
            assert_eq!(after.is_at(&snapshot), outcome.is_ok());
        }

        disk.heal();
        let transaction = store.begin().unwrap();
        let mut model = current(&transaction).clone();
        drop((transaction, snapshot));
        for step in [Step::Commit, Step::Index] {
            model.apply(&store, step, &mut rng).unwrap();
        }
        if fault == Fault::Full {
            assert_sound_and_tidy(&store);
        }
        let journal = disk.journal();
        let folder =
            folder_with(&journal.crash(journal.0.len(), folder.path(), Unsynced::Lost, &mut rng));
        drop(journal);
        let recovered = options().open(&folder).unwrap();
        model.check(&recovered.snapshot().unwrap(), &mut rng, 1);
        assert_sound_and_tidy(&recovered);
        true
    });
}

#[test]
fn a_commit_fails_cleanly() {
    fail_every_write_of(Step::Commit);
}

#[test]
fn sealing_and_merging_fail_cleanly() {
    fail_every_write_of(Step::Index);
}

#[test]
fn compacting_fails_cleanly() {
    fail_every_write_of(Step::Compact);
}

#[test]
fn a_purge_fails_cleanly() {
    fail_every_write_of(Step::Purge);
}

#[test]
fn creating_and_closing_fail_cleanly() {
    at_every_call(&[Fault::Full], |calls, fault| {
        let parent = new_folder();
        let disk = SimulatedDisk::new();
        let folder = parent.path().join("store");
        disk.fail_after(calls, fault);
        if let Err(error) = options_on(&disk).open(&folder) {
            assert_names_the_cause(&error, &folder, fault);
        }
        let store = options().open(&folder).unwrap();
        Model::default().apply(&store, Step::Commit, &mut Rng::with_seed(8)).unwrap();
        assert_sound_and_tidy(&store);
        disk.has_failed()
    });
}

#[test]
fn a_backup_that_fails_can_be_repeated() {
    let (files, model) = sample_store(9);
    let disk = SimulatedDisk::new();
    let source = folder_with(&files);
    let store = options_on(&disk).read_only(true).open(&source).unwrap();
    at_every_call(&[Fault::Full], |calls, fault| {
        let copy = new_folder();
        disk.fail_after(calls, fault);
        let outcome = store.backup(&copy);
        let has_failed = disk.has_failed();
        disk.heal();
        if let Err(error) = outcome {
            assert_names_the_cause(&error, copy.path(), fault);
            store.backup(&copy).unwrap();
        }
        let copy = options().open(&copy).unwrap();
        model.check(&copy.snapshot().unwrap(), &mut Rng::with_seed(9), 1);
        assert_sound_and_tidy(&copy);
        has_failed
    });
}

#[test]
fn a_failed_read_spoils_only_its_own_call() {
    let (files, _) = sample_store(10);
    let count = |store: &Store| store.snapshot()?.search(&Query::literal("t"))?.occurrence_count();
    let sound = folder_with(&files);
    let expected = count(&options().open(&sound).unwrap()).unwrap();
    let work = |store: &Store| -> Result<()> {
        assert_eq!(count(store)?, expected);
        let mut transaction = store.begin()?;
        transaction.put("new", "#")?;
        transaction.commit()?;
        store.purge(&Purge::new().key("new")).map(drop)
    };
    at_every_call(&[Fault::Read], |calls, fault| {
        let folder = folder_with(&files);
        let disk = SimulatedDisk::new();
        let store = options_on(&disk).open(&folder).unwrap();
        disk.fail_after(calls, fault);
        if let Err(error) = work(&store) {
            assert_names_the_cause(&error, folder.path(), fault);
        }
        disk.heal();
        work(&store).unwrap();
        disk.has_failed()
    });
}
