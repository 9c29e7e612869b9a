//! Asks git and the library the same about the lines of the repository `r` and its store `s`.

use annals::{BlameOptions, Snapshot, Store, Version};

use crate::repository::Repository;

pub fn snapshot(r: &Repository) -> Snapshot {
    Store::options().read_only(true).open(r.path("s")).unwrap().snapshot().unwrap()
}

pub fn commit_of(snapshot: &Snapshot, key: &[u8], version: Version) -> String {
    snapshot.version(key, version).unwrap().unwrap().meta["commit"].clone()
}

/// The commit of each line of a file at HEAD, by `git blame` with these flags.
pub fn gits_blame(r: &Repository, path: &str, flags: &str) -> Vec<String> {
    let output = r.git_with(&format!("blame --root -l -s {flags} HEAD -- '{path}'"), b"");
    let rows = output.split_inclusive(|&byte| byte == b'\n');
    rows.map(|row| String::from_utf8_lossy(&row[..40]).into_owned()).collect()
}

/// The same by the library, which follows renames as git does.
pub fn our_blame(snapshot: &Snapshot, path: &str, options: BlameOptions) -> Vec<String> {
    let head = snapshot.head(path).unwrap().unwrap();
    let rows = snapshot.blame_with(path, head, &options.follow_renames(true)).unwrap().unwrap();
    rows.iter().map(|row| commit_of(snapshot, &row.key, row.since)).collect()
}
