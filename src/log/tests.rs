//! Chains of deltas stay short, whatever is put and purged, and the audit checks links.

use std::sync::Arc;
use std::time::Duration;

use super::*;
use crate::support::disk::{Disk, OsDisk};
use crate::{Content, IndexKind, PutOptions, Version};

fn new_log(folder: &std::path::Path) -> Log {
    let (disk, path) = (Arc::new(OsDisk) as Arc<dyn Disk>, folder.join("log"));
    Log::create(&disk, &path, IndexKind::default()).unwrap();
    let lock = WriterLock::take(folder, Duration::ZERO).unwrap();
    Log::open(&disk, &path, 16 << 20, Some(lock)).unwrap()
}

fn longest_chain(view: &View) -> usize {
    let chain =
        |record: Record| std::iter::successors(Some(record), |it| view.base_of(it).unwrap());
    view.records(Offset(0)).map(|record| chain(record.unwrap()).count()).max().unwrap()
}

#[test]
fn chains_stay_short_across_versions_keys_and_purges() {
    let (folder, disk) = (tempfile::tempdir().unwrap(), Arc::new(OsDisk) as Arc<dyn Disk>);
    let copy = folder.path().join("copy");
    let log = new_log(folder.path());

    let (mut view, mut rng) = (log.view().unwrap(), fastrand::Rng::with_seed(31));
    let mut text: Vec<u8> = (0..1000).map(|_| rng.u8(..)).collect();
    for index in 0..2000 {
        text[rng.usize(..1000)] ^= 1;
        // A rename after every 50 versions.
        let key = (index / 50).to_string();
        view.put(key.as_bytes(), (&text).into(), &PutOptions::new()).unwrap();
    }
    log.commit(view).unwrap();
    // Skips of 32 and of 256 generations.
    let bound = 32 + 2 * 7;
    assert!(longest_chain(&log.view().unwrap()) <= bound);

    let view = log.view().unwrap();
    let records = view.records(Offset(0)).step_by(45).map(|it| it.unwrap().offset).collect();
    let erasure = Erasure { records, documents: Default::default() };
    log.write_copy(&view, &erasure, &view.manifest().unwrap(), &copy).unwrap();
    let copy = Log::open(&disk, &copy, 16 << 20, None).unwrap().snapshot().unwrap();
    assert!(longest_chain(&copy) <= bound);
    assert!(copy.totals().end.offset.0 < view.totals().end.offset.0 * 3 / 2);
}

#[test]
#[cfg(feature = "git")]
fn repeats_add_one_link_to_a_chain_and_outlast_their_originals() {
    let (folder, disk) = (tempfile::tempdir().unwrap(), Arc::new(OsDisk) as Arc<dyn Disk>);
    let (log, mut rng) = (new_log(folder.path()), fastrand::Rng::with_seed(33));
    let (mut view, options) = (log.view().unwrap(), PutOptions::new());
    let mut texts = vec![Vec::from_iter((0..1000).map(|_| rng.u8(..)))];
    view.put(b"key", (&texts[0]).into(), &options).unwrap();
    for _ in 0..600 {
        // Each edit builds on a repeat, which is often one of a repeat.
        let earlier = texts.len().saturating_sub(rng.usize(1..3));
        let before = view.totals().end.offset.0;
        view.put_again(b"key", Version::from_index(earlier as u32), &options).unwrap();
        assert!(view.totals().end.offset.0 - before < 50);
        let mut text = texts[earlier].clone();
        texts.push(text.clone());
        text[rng.usize(..1000)] ^= 1;
        view.put(b"key", (&text).into(), &options).unwrap();
        texts.push(text);
    }
    let deletion = view.put(b"key", Content::Deleted, &options).unwrap();
    assert!(view.put_again(b"key", deletion, &options).is_err());
    log.commit(view).unwrap();

    let (view, copy) = (log.view().unwrap(), folder.path().join("copy"));
    let records = view.records(Offset(0)).step_by(10).map(|it| it.unwrap().offset).collect();
    let erasure = Erasure { records, documents: Default::default() };
    log.write_copy(&view, &erasure, &view.manifest().unwrap(), &copy).unwrap();
    let copy = Log::open(&disk, &copy, 0, None).unwrap().snapshot().unwrap();
    for (view, erased_every) in [(&view, usize::MAX), (&copy, 10)] {
        assert!(longest_chain(view) <= 32 + 2 * 7 + 1);
        for (index, text) in texts.iter().enumerate().filter(|it| it.0 % erased_every > 0) {
            let record = view.version(b"key", Version::from_index(index as u32)).unwrap().unwrap();
            assert_eq!(*view.text(&record).unwrap(), *text);
        }
    }
}

#[test]
fn a_short_text_does_not_keep_the_memory_of_its_long_base() {
    let folder = tempfile::tempdir().unwrap();
    let log = new_log(folder.path());
    let mut view = log.view().unwrap();
    for text in [&[b'a'; 1 << 20][..], b"a pointer"] {
        view.put(b"key", Content::Text(text), &PutOptions::new()).unwrap();
    }
    log.texts.clear();
    let text = view.text(&view.version(b"key", Version::FIRST.next()).unwrap().unwrap()).unwrap();
    assert!(*text == b"a pointer" && text.capacity() < 100);
}

#[test]
fn the_audit_finds_links_and_late_texts_that_are_astray() {
    let link = |parent| {
        let parent = Version::new(parent);
        [Link { version: Version::FIRST, parent, merges: Vec::new(), commit: 1 }]
    };
    type Spoiler<'a> = &'a dyn Fn(&mut View);
    let spoilers: [(Spoiler, &str); 4] = [
        (&|view| view.set_group(b"a", &link(2)), "a link of"),
        (&|view| view.set_group(b"a", &link(3)), "a link of"),
        (&|view| view.set_group(b"gone", &link(0)), "is missing"),
        (
            &|view| {
                let late = view.version(b"a", Version::FIRST).unwrap().unwrap().offset;
                let other = view.version(b"a", Version::FIRST.next()).unwrap().unwrap().offset;
                view.set(
                    &format::directory::Entry::Version(Offset(0), Version::FIRST),
                    &(late, other),
                );
            },
            "version 1 of",
        ),
    ];
    for (spoil, expected) in spoilers {
        let folder = tempfile::tempdir().unwrap();
        let log = new_log(folder.path());
        let mut view = log.view().unwrap();
        for _ in 0..2 {
            view.put(b"a", Content::Withheld, &PutOptions::new()).unwrap();
        }
        view.supply_text(b"a", Version::FIRST, b"late").unwrap();
        log.commit(view).unwrap();
        assert!(log.audit().unwrap());

        let mut view = log.view().unwrap();
        spoil(&mut view);
        log.commit(view).unwrap();
        let error = log.audit().unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_reader_leaves_the_file_alone_while_another_recovers_it() {
    let (folder, crashed) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let (log, path) = (new_log(folder.path()), crashed.path().join("log"));
    let mut view = log.view().unwrap();
    view.put(b"key", Content::Text(b"text"), &PutOptions::new()).unwrap();
    log.commit(view).unwrap();
    // The copy of an open log needs recovery. Cut off, it also needs its length restored.
    let bytes = std::fs::read(folder.path().join("log")).unwrap();
    let cut_off = &bytes[..bytes.len() - 1];
    std::fs::write(&path, cut_off).unwrap();

    let file =
        file::open::LogFile { disk: Arc::new(OsDisk), path: path.clone(), cache_bytes: 1 << 20 };
    let (other, _) = file.open(crate::support::disk::Access::Write).unwrap();
    assert!(file::pins::claim_recovery(&*other.file).unwrap());
    assert!(!handle::writer::Writer::recover(&file).unwrap());
    assert!(std::fs::read(&path).unwrap() == cut_off);
}
