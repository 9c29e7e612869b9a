//! Finds the renames in the difference between two trees.

use gix::ObjectId;

use super::objects::repository::Repository;
use super::objects::tree_diff::FileChange;
use crate::import::core::pairing::{File, Pairing, Sketch};

/// The changed files by what happened to them, each numbered by its place among the changes.
#[derive(Default)]
struct Files<'a> {
    added: Vec<File<'a, ObjectId>>,
    removed: Vec<File<'a, ObjectId>>,
    /// With the blobs that they had before.
    replaced: Vec<File<'a, ObjectId>>,
}

impl<'a> Files<'a> {
    fn of(changes: &'a [FileChange]) -> Files<'a> {
        let mut files = Files::default();
        for (index, change) in changes.iter().enumerate() {
            let file = |content| File { index, path: &change.path[..], content };
            match (change.old, change.new) {
                (None, Some(new)) if !new.is_empty_blob() => files.added.push(file(new)),
                (Some(old), None) => files.removed.push(file(old)),
                (Some(old), Some(_)) => files.replaced.push(file(old)),
                (None, _) => {}
            }
        }
        files
    }
}

/// A blob that cannot be read resembles nothing here, and is reported when it is imported.
fn sketch(repository: &Repository, file: &File<ObjectId>) -> Sketch {
    Sketch::of(&repository.blob(file.content).unwrap_or_default())
}

/// Pairs the files that a commit adds with those that it removes.
pub(super) fn find(repository: &Repository, changes: &[FileChange]) -> Pairing {
    let Files { added, removed, .. } = Files::of(changes);
    let mut pairing = Pairing::default();
    pairing.join_equal(&added, &removed);
    pairing.join_similar(&added, &removed, |file| sketch(repository, file));
    pairing
}

/// Finds where a merged parent had the files that are `wanted`, in the changes from it to its merge.
///
/// A subtree merge moves a project into a folder, and the merge may have another file at one of its
/// old paths, such as `README`. So a file of the same name counts as a source even if it is not removed.
pub(super) fn find_in_merged(
    repository: &Repository,
    changes: &[FileChange],
    is_wanted: impl Fn(&[u8]) -> bool,
) -> Pairing {
    let Files { mut added, removed, replaced } = Files::of(changes);
    let mut pairing = Pairing::default();
    pairing.join_equal(&added, &removed);
    added.retain(|file| is_wanted(file.path) && !pairing.sources.contains_key(&file.index));
    let names = foldhash::HashSet::from_iter(added.iter().map(File::name));
    let mut sources = removed;
    sources.extend(replaced.into_iter().filter(|file| names.contains(file.name())));
    pairing.join_equal(&added, &sources);
    pairing.join_similar(&added, &sources, |file| sketch(repository, file));
    pairing
}
