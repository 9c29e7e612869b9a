//! Stores for the tests, and their answers in a form that is short to write.

use annals::{BlameOptions, Query, Snapshot, Store, Transaction, Version};

pub fn v(number: u64) -> Version {
    Version::new(number).unwrap()
}

/// A new store with one commit, which is not indexed.
pub fn store_with(write: impl FnOnce(&mut Transaction)) -> (tempfile::TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::options().background_indexing(false).open(folder.path().join("s")).unwrap();
    let mut transaction = store.begin().unwrap();
    write(&mut transaction);
    transaction.commit().unwrap();
    (folder, store)
}

/// Runs the checks while the versions are scanned, and again once they are indexed.
pub fn scanned_and_indexed(store: &Store, check: impl Fn(&Snapshot)) {
    check(&store.snapshot().unwrap());
    store.index_now().unwrap();
    check(&store.snapshot().unwrap());
}

/// `b2` is version 2 of `b`.
pub fn name(key: &[u8], version: Version) -> String {
    format!("{}{version}", key.escape_ascii())
}

/// Such as `a1 0>1, b2 1>0`.
pub fn changes(snapshot: &Snapshot, query: Query) -> String {
    let rows = snapshot.search(&query).unwrap().changes().unwrap().map(Result::unwrap);
    let rows = rows.map(|it| format!("{} {}>{}", name(&it.key, it.version), it.before, it.after));
    Vec::from_iter(rows).join(", ")
}

pub fn gone(snapshot: &Snapshot, query: Query) -> String {
    let rows = snapshot.search(&query).unwrap().gone().unwrap();
    Vec::from_iter(rows.map(|it| it.unwrap().key.escape_ascii().to_string())).join(" ")
}

pub fn history(snapshot: &Snapshot, key: &str, filters: Query) -> String {
    let rows = snapshot.history_with(key, &filters).unwrap().map(Result::unwrap);
    Vec::from_iter(rows.map(|it| name(&it.key, it.info.version))).join(" ")
}

/// The origin of each line of the head.
pub fn blame(snapshot: &Snapshot, key: &str, options: BlameOptions) -> String {
    let head = snapshot.head(key).unwrap().unwrap();
    let lines = snapshot.blame_with(key, head, &options).unwrap().unwrap();
    Vec::from_iter(lines.iter().map(|it| name(&it.key, it.since))).join(" ")
}

pub fn word() -> Query {
    Query::literal("word").follow_renames()
}

pub fn followed() -> Query {
    Query::any().follow_renames()
}

pub fn through_renames() -> BlameOptions {
    BlameOptions::new().follow_renames(true)
}
