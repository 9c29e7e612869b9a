//! Stores of many segments, with large documents and bytes that do not compress.

mod segments;
mod twins;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use annals::{Options, Store};
use fastrand::Rng;

fn by_hand() -> Options {
    Store::options().background_indexing(false)
}

/// Rows of a table. Each is unlike all others.
fn table(rng: &mut Rng, rows: usize) -> String {
    let row = |_| format!("{},item {:x},{} in stock\n", rng.u32(..), rng.u64(..), rng.u8(..));
    (0..rows).map(row).collect()
}

fn noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| rng.u8(..)).collect()
}

fn put(store: &Store, key: &str, text: impl AsRef<[u8]>) {
    let mut transaction = store.begin().unwrap();
    transaction.put(key, text).unwrap();
    transaction.commit().unwrap();
}

fn segment_files(folder: &Path) -> BTreeSet<PathBuf> {
    let files = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    files.filter(|file| file.extension().is_some_and(|it| it == "seg")).collect()
}
