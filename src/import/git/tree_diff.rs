//! The files that differ between two trees. Modes are ignored, and equal subtrees are never read.

use std::cmp::Ordering;

use gix::ObjectId;
use gix::objs::tree::EntryRef;

use super::repository::{Repository, unreadable};
use crate::import::record::{Fault, past_limit};
use crate::limits;

pub(super) struct FileChange {
    pub path: Vec<u8>,
    pub old: Option<ObjectId>,
    pub new: Option<ObjectId>,
}

#[derive(Default)]
pub(super) struct TreeDiff {
    /// In order of path.
    pub files: Vec<FileChange>,
    pub submodules: u64,
    /// The pairs of subtrees that are still to compare.
    folders: Vec<FileChange>,
    /// A few trees that each list the next many times can name billions of paths.
    bytes: usize,
}

impl TreeDiff {
    pub fn new(
        repository: &Repository,
        old: Option<ObjectId>,
        new: ObjectId,
    ) -> Result<Self, Fault> {
        let mut diff = TreeDiff::default();
        diff.folders.push(FileChange { path: Vec::new(), old, new: Some(new) });
        while let Some(folder) = diff.folders.pop() {
            let old = folder.old.map(|id| repository.tree(id)).transpose()?;
            let new = folder.new.map(|id| repository.tree(id)).transpose()?;
            diff.compare(&folder.path, &entries(old.as_ref())?, &entries(new.as_ref())?)?;
        }
        diff.files.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(diff)
    }

    fn compare(&mut self, folder: &[u8], old: &[EntryRef], new: &[EntryRef]) -> Result<(), Fault> {
        let (mut old, mut new) = (old.iter().peekable(), new.iter().peekable());
        loop {
            // In git's order a file and a folder of one name differ, so a pair is of one kind.
            let order = match (old.peek(), new.peek()) {
                (None, None) => return Ok(()),
                (Some(_), None) => Ordering::Less,
                (None, Some(_)) => Ordering::Greater,
                (Some(old), Some(new)) => old.cmp(new),
            };
            self.add(folder, old.next_if(|_| order.is_le()), new.next_if(|_| order.is_ge()))?;
        }
    }

    fn add(
        &mut self,
        folder: &[u8],
        old: Option<&EntryRef>,
        new: Option<&EntryRef>,
    ) -> Result<(), Fault> {
        let Some(entry) = new.or(old) else { return Ok(()) };
        if old.map(|entry| entry.oid) == new.map(|entry| entry.oid) {
            return Ok(());
        }
        self.submodules += u64::from(entry.mode.is_commit());
        let id =
            |side: Option<&EntryRef>| side.filter(|e| !e.mode.is_commit()).map(|e| e.oid.into());
        let mut change =
            FileChange { path: [folder, entry.filename].concat(), old: id(old), new: id(new) };
        self.bytes += change.path.len() + size_of::<FileChange>();
        if self.bytes > limits::IMPORT_RECORD {
            return Err(Fault::new(past_limit("list of changed paths", limits::IMPORT_RECORD)));
        }
        if entry.mode.is_tree() {
            change.path.push(b'/');
            self.folders.push(change);
        } else if change.old != change.new {
            self.files.push(change);
        }
        Ok(())
    }
}

fn entries<'a>(tree: Option<&'a gix::Tree>) -> Result<Vec<EntryRef<'a>>, Fault> {
    let Some(tree) = tree else { return Ok(Vec::new()) };
    let mut entries = tree.decode().map_err(unreadable("tree", tree.id))?.entries;
    // Some old tools wrote trees out of order, which git itself tolerates.
    if !entries.is_sorted() {
        entries.sort();
    }
    Ok(entries)
}
