//! Chains of deltas stay short, whatever is put and purged.

use std::sync::Arc;
use std::time::Duration;

use super::*;
use crate::support::disk::{Disk, OsDisk};
use crate::{IndexKind, PutOptions};

fn longest_chain(view: &View) -> usize {
    let chain =
        |record: Record| std::iter::successors(Some(record), |it| view.base_of(it).unwrap());
    view.records(Offset(0)).map(|record| chain(record.unwrap()).count()).max().unwrap()
}

#[test]
fn chains_stay_short_across_versions_keys_and_purges() {
    let (folder, disk) = (tempfile::tempdir().unwrap(), Arc::new(OsDisk) as Arc<dyn Disk>);
    let (path, copy) = (folder.path().join("log"), folder.path().join("copy"));
    Log::create(&disk, &path, IndexKind::default()).unwrap();
    let lock = WriterLock::take(folder.path(), Duration::ZERO).unwrap();
    let log = Log::open(&disk, &path, 16 << 20, Some(lock)).unwrap();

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
    let erasure = Erasure { records, document: None };
    log.write_copy(&view, &erasure, &view.manifest().unwrap(), &copy).unwrap();
    let copy = Log::open(&disk, &copy, 16 << 20, None).unwrap().snapshot().unwrap();
    assert!(longest_chain(&copy) <= bound);
    assert!(copy.totals().end.offset.0 < view.totals().end.offset.0 * 3 / 2);
}
