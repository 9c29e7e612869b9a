//! The other repositories from which one borrows objects, as after `git clone --shared`.
//!
//! A relative path starts at the folder that names it. gix starts all at the first repository's, and so
//! misses the alternates of an alternate.

use std::fs;
use std::path::{Path, PathBuf};

/// git ignores alternates that are nested more deeply.
const MAX_DEPTH: usize = 6;

/// A folder of objects, and then all that it borrows from. As in git, those that are gone are left out.
pub(super) fn object_folders(objects: &Path) -> Vec<PathBuf> {
    let mut folders = Vec::new();
    add_with_alternates(&mut folders, objects, 0);
    folders
}

fn add_with_alternates(folders: &mut Vec<PathBuf>, objects: &Path, depth: usize) {
    let Ok(objects) = objects.canonicalize() else { return };
    if depth > MAX_DEPTH || !objects.is_dir() || folders.contains(&objects) {
        return;
    }
    folders.push(objects.clone());
    let list = fs::read(objects.join("info/alternates")).unwrap_or_default();
    for alternate in gix::odb::alternate::parse(&list).unwrap_or_default() {
        add_with_alternates(folders, &objects.join(alternate), depth + 1);
    }
}
