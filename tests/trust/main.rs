//! The promises of `docs/guarantees.md` that show through the API and the real binary. Those that
//! need a failing disk are tested in `src/store/tests`.

#[path = "../model/ask.rs"]
mod ask;
#[path = "../model/check.rs"]
mod check;
#[path = "../model/edits.rs"]
mod edits;
#[path = "../model/history.rs"]
mod history;
#[allow(dead_code, reason = "the import tests use the rest")]
#[path = "../import/repository.rs"]
mod repository;
#[path = "../cli/sandbox.rs"]
mod sandbox;

mod commands;
mod concurrency;
#[cfg(unix)]
mod files;
#[cfg(unix)]
mod forks;
mod kills;
mod ledger;
mod limits;
#[cfg(unix)]
mod operators;
mod purge;
mod replica;
mod space;
mod steps;

use annals::{Options, Store, Version};
use tempfile::TempDir;

fn by_hand() -> Options {
    Store::options().background_indexing(false)
}

fn new_store() -> (TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    let store = by_hand().open(&folder).unwrap();
    (folder, store)
}

fn put(store: &Store, key: &str, text: impl AsRef<[u8]>) -> Version {
    let mut transaction = store.begin().unwrap();
    let version = transaction.put(key, text).unwrap();
    transaction.commit().unwrap();
    version
}

fn noise(rng: &mut fastrand::Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill(&mut bytes);
    bytes
}
