//! Searches the files themselves for what a purge erased.

use fastrand::Rng;
use memchr::memmem;
use xxhash_rust::xxh3::xxh3_64;

use super::journal::Unsynced;
use super::*;
use crate::log::sketch;
use crate::manifest::SegmentId;
use crate::segment::Segment;
use crate::timeline::Slot;
use crate::{Purge, PutOptions, Query, Timestamp, Version};

const KEY: &str = "Qx7-secret-key";
const AUTHOR: &str = "Zk3-secret-author";

struct Leak {
    text: Vec<u8>,
    /// Each of them is in the files before the purge.
    traces: Vec<Vec<u8>>,
}

/// A segment packs its texts into bits, where no search of its file would find them.
fn indexed_texts(files: &Files) -> Vec<Vec<u8>> {
    let folder = folder_with(files);
    let mut texts = Vec::new();
    for (name, id) in files.keys().filter_map(|name| Some((name, name.strip_suffix(".seg")?))) {
        let id = SegmentId(u64::from_str_radix(id, 16).unwrap());
        let segment = Segment::open(&folder.path().join(name), id, &Default::default()).unwrap();
        for slot in (0..segment.blocks.slots()).map(Slot) {
            segment.read(slot, 0..usize::MAX, texts.push_mut(Vec::new())).unwrap();
        }
    }
    texts
}

impl Leak {
    /// Commits a secret between harmless versions, and indexes it.
    fn commit(store: &Store) -> Leak {
        let mut rng = Rng::with_seed(19);
        let text: Vec<u8> = (0..250).map(|_| rng.u8(..)).chain(*b"\nsecret\n").collect();
        let at = |seconds| PutOptions::new().time(Timestamp::from_seconds(seconds).unwrap());
        for (key, text, options) in [
            ("other", &b"harmless"[..], at(5)),
            (KEY, &text, at(1).meta("author", AUTHOR)),
            (KEY, b"harmless", at(5)),
            ("other", b"still harmless", at(5)),
        ] {
            let mut transaction = store.begin().unwrap();
            transaction.put_with(key, text, &options).unwrap();
            transaction.commit().unwrap();
            store.index_now().unwrap();
        }
        let mut traces =
            vec![AUTHOR.into(), xxh3_64(&text).to_le_bytes().into(), b"secret\n".into()];
        traces.extend(text[..240].chunks(8).map(Vec::from));
        traces.extend(sketch(&text).iter().map(|feature| feature.to_be_bytes()[2..].into()));
        Leak { text, traces }
    }

    fn count_in(&self, files: &Files) -> usize {
        let contents: Vec<Vec<u8>> = files.values().cloned().chain(indexed_texts(files)).collect();
        let is_there =
            |trace: &&Vec<u8>| contents.iter().any(|it| memmem::find(it, trace).is_some());
        self.traces.iter().filter(is_there).count()
    }
}

#[test]
fn every_kind_of_purge_leaves_no_trace_even_if_the_power_fails() {
    let mut rng = Rng::with_seed(20);
    for (purge, takes_key) in [
        (Purge::new().key(KEY), true),
        (Purge::new().key(KEY).versions(Version::FIRST), false),
        (Purge::new().before(Timestamp::from_seconds(2).unwrap()), false),
        (Purge::new().containing(Query::literal("secret")), false),
    ] {
        let folder = new_folder();
        let disk = SimulatedDisk::new();
        let store = options_on(&disk).open(&folder).unwrap();
        let mut leak = Leak::commit(&store);
        leak.traces.extend(takes_key.then(|| KEY.into()));
        assert_eq!(leak.count_in(&read_files(folder.path())), leak.traces.len());
        assert!(
            indexed_texts(&read_files(folder.path())).iter().any(|it| it.ends_with(b"secret\n"))
        );
        let start = disk.journal().0.len();
        store.purge(&purge).unwrap();
        assert_eq!(leak.count_in(&read_files(folder.path())), 0);

        let journal = disk.journal();
        let cuts = journal.sync_points().into_iter().filter(|&cut| cut >= start);
        for cut in cuts.chain([journal.0.len()]) {
            let files = journal.crash(cut, folder.path(), Unsynced::Shuffled, &mut rng);
            let crashed = folder_with(&files);
            let reader = options().read_only(true).open(&crashed).unwrap();
            match reader.snapshot().unwrap().get_version(KEY, Version::FIRST).unwrap() {
                Some(text) => assert!(text == leak.text && cut < journal.0.len()),
                None => assert_eq!(leak.count_in(&files), 0),
            }
        }
    }
}
