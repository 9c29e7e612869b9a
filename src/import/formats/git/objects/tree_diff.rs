//! The files that differ between two trees. Modes are ignored, and equal subtrees are never read.

use std::cmp::Ordering;

use gix::ObjectId;

use super::repository::Repository;
use super::tree::{EntryKind, TreeEntries, TreeEntry};
use crate::import::core::fault::{Fault, past_limit};
use crate::limits;
use crate::text::rolling::common_prefix;

/// A path with its blob before and after. A side that lacks the file has `None`.
pub(crate) struct FileChange {
    pub path: Vec<u8>,
    pub old: Option<ObjectId>,
    pub new: Option<ObjectId>,
}

#[derive(Default)]
pub(crate) struct TreeDiff {
    /// In order of path.
    pub files: Vec<FileChange>,
    /// How many submodules differ.
    pub submodules: u64,
    /// The pairs of subtrees that are still to compare.
    folders: Vec<FileChange>,
    /// The memory of the paths so far. It has a limit, because a few trees that each list the next many
    /// times can name billions of paths.
    bytes: usize,
}

impl TreeDiff {
    /// Compares the imported folder in the trees of two commits.
    pub fn new(
        repository: &Repository,
        old: Option<ObjectId>,
        new: ObjectId,
    ) -> Result<Self, Fault> {
        let old = match old {
            Some(root) => imported_folder(repository, root)?,
            None => None,
        };
        let new = imported_folder(repository, new)?;
        let mut diff = TreeDiff::default();
        if old != new {
            diff.folders.push(FileChange { path: Vec::new(), old, new });
        }
        while let Some(folder) = diff.folders.pop() {
            let old = folder.old.map(|id| repository.tree(id)).transpose()?;
            let new = folder.new.map(|id| repository.tree(id)).transpose()?;
            let [old, new] =
                unshared_entries(TreeEntries::of(old.as_ref()), TreeEntries::of(new.as_ref()))?;
            diff.compare(&folder.path, &old, &new)?;
        }
        diff.files.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(diff)
    }

    fn compare(
        &mut self,
        folder: &[u8],
        old: &[TreeEntry],
        new: &[TreeEntry],
    ) -> Result<(), Fault> {
        let mut old = old.iter().peekable();
        let mut new = new.iter().peekable();
        loop {
            // In git's order a file and a folder of one name differ, so a pair is of one kind.
            let order = match (old.peek(), new.peek()) {
                (None, None) => return Ok(()),
                (Some(_), None) => Ordering::Less,
                (None, Some(_)) => Ordering::Greater,
                (Some(old), Some(new)) => old.order(new),
            };
            self.add(folder, old.next_if(|_| order.is_le()), new.next_if(|_| order.is_ge()))?;
        }
    }

    fn add(
        &mut self,
        folder: &[u8],
        old: Option<&TreeEntry>,
        new: Option<&TreeEntry>,
    ) -> Result<(), Fault> {
        let Some(entry) = new.or(old) else { return Ok(()) };
        if old.map(|entry| entry.id) == new.map(|entry| entry.id) {
            return Ok(());
        }
        self.submodules += u64::from(entry.kind == EntryKind::Submodule);
        let id = |side: Option<&TreeEntry>| {
            side.filter(|it| it.kind != EntryKind::Submodule).map(|it| it.id)
        };
        let mut change =
            FileChange { path: [folder, entry.name].concat(), old: id(old), new: id(new) };
        self.bytes += change.path.len() + size_of::<FileChange>();
        if self.bytes > limits::IMPORT_RECORD {
            return Err(Fault::new(past_limit("list of changed paths", limits::IMPORT_RECORD)));
        }
        if entry.kind == EntryKind::Folder {
            change.path.push(b'/');
            self.folders.push(change);
        } else if change.old != change.new {
            self.files.push(change);
        }
        Ok(())
    }
}

/// Whether the repository was opened at a folder below its top, in which HEAD has files.
pub(crate) fn is_tracked_subfolder(repository: &Repository) -> bool {
    let tree_at_head = || {
        let head = repository.head().ok()??;
        imported_folder(repository, repository.links(head).ok()?.tree).ok()?
    };
    !repository.folder.is_empty() && tree_at_head().is_some()
}

/// The tree of the folder that is imported, if a commit with this root has it.
fn imported_folder(repository: &Repository, root: ObjectId) -> Result<Option<ObjectId>, Fault> {
    let mut id = root;
    for name in &repository.folder {
        let tree = repository.tree(id)?;
        let mut entries = TreeEntries::of(Some(&tree));
        id = loop {
            match entries.pop()? {
                Some(entry) if entry.kind == EntryKind::Folder && entry.name == name => {
                    break entry.id;
                }
                Some(_) => {}
                None => return Ok(None),
            }
        };
    }
    Ok(Some(id))
}

/// The entries of each tree that the other may lack, in order. A commit leaves most entries alone,
/// so those are compared as bytes and never parsed.
fn unshared_entries<'a>(
    mut old: TreeEntries<'a>,
    mut new: TreeEntries<'a>,
) -> Result<[Vec<TreeEntry<'a>>; 2], Fault> {
    let mut unshared = [Vec::new(), Vec::new()];
    loop {
        let mut shared = common_prefix(old.rest, new.rest);
        if shared == old.rest.len().max(new.rest.len()) {
            break;
        }
        while let Some(len) = old.next_len().filter(|&len| len <= shared) {
            old.rest = &old.rest[len..];
            new.rest = &new.rest[len..];
            shared -= len;
        }
        let order = match (old.clone().pop()?, new.clone().pop()?) {
            (None, None) => break,
            (Some(_), None) => Ordering::Less,
            (None, Some(_)) => Ordering::Greater,
            (Some(old), Some(new)) => old.order(&new),
        };
        if order.is_le() {
            unshared[0].extend(old.pop()?);
        }
        if order.is_ge() {
            unshared[1].extend(new.pop()?);
        }
    }
    // Some old tools wrote trees out of order, which git itself tolerates.
    unshared.iter_mut().for_each(|entries| entries.sort_by(TreeEntry::order));
    Ok(unshared)
}
