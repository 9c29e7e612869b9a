//! The store on a disk that fails. What needs only the API is in `tests/trust`.

#[path = "../../../tests/model/ask.rs"]
mod ask;
#[path = "../../../tests/model/check.rs"]
mod check;
#[path = "../../../tests/model/edits.rs"]
mod edits;
#[path = "../../../tests/model/history.rs"]
mod history;
#[allow(dead_code, reason = "the other tests use the rest")]
#[path = "../../../tests/trust/steps.rs"]
mod steps;

mod campaign;
mod damage;
mod faults;
mod journal;
mod many_segments;
mod power_loss;
mod simulated_disk;
mod traces;
mod workers;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use fastrand::Rng;
use tempfile::TempDir;

use crate::{IndexKind, Options, Store};
use simulated_disk::SimulatedDisk;
use steps::{Model, Step};

/// A folder's files, by name.
type Files = BTreeMap<String, Vec<u8>>;

fn read_files(folder: &Path) -> Files {
    let files = fs::read_dir(folder).unwrap().map(Result::unwrap);
    files.map(|it| (it.file_name().into_string().unwrap(), fs::read(it.path()).unwrap())).collect()
}

/// In memory where that is possible, as these tests write thousands of stores.
fn new_folder() -> TempDir {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()
}

fn folder_with(files: &Files) -> TempDir {
    let folder = new_folder();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    folder
}

/// With no workers, so that the disk sees the same calls each time.
fn options_on(disk: &Arc<SimulatedDisk>) -> Options {
    let mut options = Store::options().background_indexing(false);
    options.disk = disk.clone();
    options
}

fn options() -> Options {
    options_on(&SimulatedDisk::new())
}

/// How a store is indexed. A small budget makes many segments, slices among them.
#[derive(Clone, Copy, Debug)]
struct IndexSetup {
    kind: IndexKind,
    budget: usize,
}

impl Default for IndexSetup {
    fn default() -> IndexSetup {
        IndexSetup { kind: IndexKind::default(), budget: 1 << 30 }
    }
}

impl IndexSetup {
    /// With one thread, so that the disk sees its calls in the same order each time.
    fn apply(self, options: Options) -> Options {
        options.index(self.kind).memory_budget(self.budget).threads(1)
    }
}

/// A closed store with two segments and a backlog.
fn sample_store(seed: u64) -> (Files, Model) {
    let folder = new_folder();
    let mut model = Model::default();
    let mut rng = Rng::with_seed(seed);
    let store = options().open(&folder).unwrap();
    for commits in [4, 2, 2] {
        store.0.indexer.seal().unwrap();
        (0..commits).for_each(|_| model.apply(&store, Step::Commit, &mut rng).unwrap());
    }
    assert_eq!(store.stats().unwrap().segments, 2);
    drop(store);
    (read_files(folder.path()), model)
}

#[track_caller]
fn assert_sound_and_tidy(store: &Store) {
    let found = store.verify().unwrap();
    assert!(found.damage.is_empty(), "{found:?}");
    let files = store.0.folder.files().unwrap();
    assert_eq!(files.len() as u64, found.segments + 2, "a stray among {files:?}");
}
