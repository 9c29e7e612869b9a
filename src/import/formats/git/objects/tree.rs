//! The entries of a tree object: an octal mode, a space, a name, a zero byte and an id, end to end.

use std::cmp::Ordering;
use std::sync::Arc;

use gix::ObjectId;

use crate::import::core::fault::Fault;

pub(crate) struct Tree {
    pub id: ObjectId,
    pub data: Arc<Vec<u8>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum EntryKind {
    /// A regular file or a symbolic link.
    File,
    Folder,
    Submodule,
}

pub(super) struct TreeEntry<'a> {
    pub kind: EntryKind,
    pub name: &'a [u8],
    pub id: ObjectId,
}

impl TreeEntry<'_> {
    /// git's order, in which a folder's name ends with a slash.
    pub fn order(&self, other: &TreeEntry) -> Ordering {
        let slash = |entry: &TreeEntry| (entry.kind == EntryKind::Folder).then_some(&b'/');
        self.name.iter().chain(slash(self)).cmp(other.name.iter().chain(slash(other)))
    }
}

/// Parses a tree one entry at a time.
#[derive(Clone)]
pub(super) struct TreeEntries<'a> {
    /// The entries that are not read yet.
    pub rest: &'a [u8],
    tree: ObjectId,
}

impl<'a> TreeEntries<'a> {
    /// A missing tree has no entries.
    pub fn of(tree: Option<&'a Tree>) -> TreeEntries<'a> {
        match tree {
            Some(tree) => TreeEntries { rest: &tree.data, tree: tree.id },
            None => TreeEntries { rest: &[], tree: ObjectId::null(gix::hash::Kind::Sha1) },
        }
    }

    /// The length of the next entry, if it is whole.
    pub fn next_len(&self) -> Option<usize> {
        let len = memchr::memchr(0, self.rest)? + 1 + self.tree.as_slice().len();
        (len <= self.rest.len()).then_some(len)
    }

    pub fn pop(&mut self) -> Result<Option<TreeEntry<'a>>, Fault> {
        if self.rest.is_empty() {
            return Ok(None);
        }
        let entry = self.parse_next();
        entry.map(Some).ok_or_else(|| Fault::new(format!("the tree {} is malformed", self.tree)))
    }

    fn parse_next(&mut self) -> Option<TreeEntry<'a>> {
        let (entry, rest) = self.rest.split_at(self.next_len()?);
        let (text, id) = entry.split_at(entry.len() - self.tree.as_slice().len());
        let (mode, name) = text.split_at(memchr::memchr(b' ', text)?);
        let kind = match u32::from_str_radix(str::from_utf8(mode).ok()?, 8).ok()? & 0o170_000 {
            0o040_000 => EntryKind::Folder,
            0o160_000 => EntryKind::Submodule,
            _ => EntryKind::File,
        };
        self.rest = rest;
        Some(TreeEntry { kind, name: &name[1..name.len() - 1], id: ObjectId::try_from(id).ok()? })
    }
}
