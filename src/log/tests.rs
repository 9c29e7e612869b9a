//! What the public API cannot show: the length of chains, the audit of links, and views of a batch.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::file::open::LogFile;
use super::format::directory::DirectoryKey;
use super::handle::writer::Writer;
use super::*;
use crate::support::disk::{Access, Disk, OsDisk};
use crate::support::folder::Folder;
use crate::{Content, IndexKind, PutOptions, Version};

fn os_disk() -> Arc<dyn Disk> {
    Arc::new(OsDisk)
}

fn new_log(folder: &Path) -> Log {
    let disk = os_disk();
    let path = folder.join("log");
    let folder = Folder::new(folder, &disk).unwrap();
    Log::create(&folder, &path, IndexKind::default()).unwrap();
    let lock = WriterLock::take(&folder, Duration::ZERO).unwrap();
    Log::open(&disk, &path, 16 << 20, Some(lock)).unwrap()
}

fn new_batch(log: &Log) -> WriteBatch {
    WriteBatch::new(log.view().unwrap())
}

/// A copy of the log in `folder` that lacks the first record, and every so manyth after it.
fn purged_copy(log: &Log, folder: &Path, erase_every: usize) -> View {
    let view = log.view().unwrap();
    let records = view.records(Offset(0)).step_by(erase_every).map(|it| it.unwrap().offset);
    let erasure = Erasure { records: records.collect(), ..Erasure::default() };
    let path = folder.join("copy");
    let folder = Folder::new(folder, &os_disk()).unwrap();
    write_copy(log, &view, &erasure, &manifest::read(&view).unwrap(), &folder, &path).unwrap();
    Log::open(&os_disk(), &path, 0, None).unwrap().snapshot().unwrap()
}

fn longest_chain(view: &View) -> usize {
    let chain = |record: Record| {
        std::iter::successors(Some(record), |it| texts::base_of(view, it).unwrap())
    };
    view.records(Offset(0)).map(|record| chain(record.unwrap()).count()).max().unwrap()
}

#[test]
fn chains_stay_short_across_versions_keys_and_purges() {
    let folder = tempfile::tempdir().unwrap();
    let log = new_log(folder.path());

    let mut batch = new_batch(&log);
    let mut rng = fastrand::Rng::with_seed(31);
    let mut text: Vec<u8> = (0..1000).map(|_| rng.u8(..)).collect();
    for index in 0..2000 {
        text[rng.usize(..1000)] ^= 1;
        // A rename after every 50 versions.
        let key = (index / 50).to_string();
        batch.put(key.as_bytes(), (&text).into(), &PutOptions::new()).unwrap();
    }
    log.commit(batch).unwrap();
    // Skips of 32 and of 256 generations.
    let bound = 32 + 2 * 7;
    assert!(longest_chain(&log.view().unwrap()) <= bound);

    let view = log.view().unwrap();
    let copy = purged_copy(&log, folder.path(), 45);
    assert!(longest_chain(&copy) <= bound);
    assert!(copy.totals().end.offset.0 < view.totals().end.offset.0 * 3 / 2);
}

#[test]
#[cfg(feature = "git")]
fn repeats_add_one_link_to_a_chain_and_outlast_their_originals() {
    let folder = tempfile::tempdir().unwrap();
    let log = new_log(folder.path());
    let mut rng = fastrand::Rng::with_seed(33);
    let mut batch = new_batch(&log);
    let options = PutOptions::new();
    let mut texts = vec![Vec::from_iter((0..1000).map(|_| rng.u8(..)))];
    batch.put(b"key", (&texts[0]).into(), &options).unwrap();
    for _ in 0..600 {
        // Each edit builds on a repeat, which is often one of a repeat.
        let earlier = texts.len().saturating_sub(rng.usize(1..3));
        let before = batch.view().totals().end.offset.0;
        batch.put_again(b"key", Version::from_index(earlier as u32), &options).unwrap();
        assert!(batch.view().totals().end.offset.0 - before < 50);
        let mut text = texts[earlier].clone();
        texts.push(text.clone());
        text[rng.usize(..1000)] ^= 1;
        batch.put(b"key", (&text).into(), &options).unwrap();
        texts.push(text);
    }
    let deletion = batch.put(b"key", Content::Deleted, &options).unwrap();
    assert!(batch.put_again(b"key", deletion, &options).is_err());
    log.commit(batch).unwrap();

    let view = log.view().unwrap();
    let copy = purged_copy(&log, folder.path(), 10);
    for (view, erased_every) in [(&view, usize::MAX), (&copy, 10)] {
        assert!(longest_chain(view) <= 32 + 2 * 7 + 1);
        for (index, text) in texts.iter().enumerate().filter(|it| it.0 % erased_every > 0) {
            let record = view.version(b"key", Version::from_index(index as u32)).unwrap().unwrap();
            assert_eq!(*texts::read(view, &record).unwrap(), *text);
        }
    }
}

#[test]
fn a_short_text_does_not_keep_the_memory_of_its_long_base() {
    let folder = tempfile::tempdir().unwrap();
    let log = new_log(folder.path());
    let mut batch = new_batch(&log);
    for text in [&[b'a'; 1 << 20][..], b"a pointer"] {
        batch.put(b"key", Content::Text(text), &PutOptions::new()).unwrap();
    }
    log.text_cache.clear();
    let record = batch.view().version(b"key", Version::FIRST.next()).unwrap().unwrap();
    let text = texts::read(batch.view(), &record).unwrap();
    assert!(*text == b"a pointer" && text.capacity() < 100);
}

#[test]
fn the_audit_finds_links_and_late_texts_that_are_wrong() {
    let link = |parent| {
        let parent = Version::new(parent);
        [Link { version: Version::FIRST, parent, merges: Vec::new(), commit: 1 }]
    };
    type Spoiler<'a> = &'a dyn Fn(&mut WriteBatch);
    let spoilers: [(Spoiler, &str); 4] = [
        (&|batch| batch.set_links(b"a", &link(2)), "a link of"),
        (&|batch| batch.set_links(b"a", &link(3)), "a link of"),
        (&|batch| batch.set_links(b"gone", &link(0)), "is missing"),
        (
            &|batch| {
                let view = batch.view();
                let late = view.version(b"a", Version::FIRST).unwrap().unwrap().offset;
                let other = view.version(b"a", Version::FIRST.next()).unwrap().unwrap().offset;
                batch.set(&DirectoryKey::Version(Offset(0), Version::FIRST), &(late, other));
            },
            "version 1 of",
        ),
    ];
    for (spoil, expected) in spoilers {
        let folder = tempfile::tempdir().unwrap();
        let log = new_log(folder.path());
        let mut batch = new_batch(&log);
        for _ in 0..2 {
            batch.put(b"a", Content::Withheld, &PutOptions::new()).unwrap();
        }
        batch.supply_text(b"a", Version::FIRST, b"late").unwrap();
        log.commit(batch).unwrap();
        assert_eq!(audit(&log).unwrap(), HeaderState::Intact);

        let mut batch = new_batch(&log);
        spoil(&mut batch);
        log.commit(batch).unwrap();
        let error = audit(&log).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_reader_leaves_the_file_alone_while_another_recovers_it() {
    let folder = tempfile::tempdir().unwrap();
    let crashed = tempfile::tempdir().unwrap();
    let log = new_log(folder.path());
    let path = crashed.path().join("log");
    let mut batch = new_batch(&log);
    batch.put(b"key", Content::Text(b"text"), &PutOptions::new()).unwrap();
    log.commit(batch).unwrap();
    // The copy of an open log needs recovery. Cut off, it also needs its length restored.
    let bytes = std::fs::read(folder.path().join("log")).unwrap();
    let cut_off = &bytes[..bytes.len() - 1];
    std::fs::write(&path, cut_off).unwrap();

    let file = LogFile { disk: Arc::new(OsDisk), path: path.clone(), cache_bytes: 1 << 20 };
    let other = file.open(Access::Write).unwrap();
    assert!(file::pins::claim_recovery(&*other.raw).unwrap());
    assert!(!Writer::recover(&file).unwrap());
    assert!(std::fs::read(&path).unwrap() == cut_off);
}

#[test]
fn a_batch_shows_its_writes_over_the_commit_and_an_earlier_view_does_not_change() {
    let folder = tempfile::tempdir().unwrap();
    let log = new_log(folder.path());
    let mut rng = fastrand::Rng::with_seed(34);
    let mut expected = BTreeMap::new();
    let notes = |view: &View| -> BTreeMap<_, _> {
        let listed: Vec<_> = view.notes(b"").unwrap().map(Result::unwrap).collect();
        assert!(listed.is_sorted_by(|a, b| a.0 < b.0));
        listed.into_iter().collect()
    };
    for _ in 0..10 {
        let mut batch = new_batch(&log);
        for _ in 0..20 {
            let (earlier, earlier_notes) = (batch.view().clone(), expected.clone());
            let name = vec![rng.u8(..12)];
            let value = rng.bool().then(|| vec![rng.u8(..)]);
            batch.set_note(&name, value.as_deref()).unwrap();
            match value {
                Some(value) => expected.insert(name, value),
                None => expected.remove(&name),
            };
            assert_eq!(notes(batch.view()), expected);
            assert_eq!(notes(&earlier), earlier_notes);
        }
        log.commit(batch).unwrap();
    }
}
