//! The model: every version of every document in a map.

use std::collections::BTreeMap;

use annals::{Metadata, State, Timestamp, Version};

#[derive(Clone, Default)]
pub struct History {
    pub documents: BTreeMap<Vec<u8>, Document>,
    /// Keys and indexes of versions, in the order of their puts.
    pub feed: Vec<(Vec<u8>, usize)>,
    pub last_commit: u64,
    pub has_writes: bool,
}

/// Versions are known by their index, which is their number less one.
#[derive(Clone, Default)]
pub struct Document {
    pub versions: Vec<Entry>,
    pub head: Option<usize>,
}

#[derive(Clone)]
pub struct Entry {
    pub text: Vec<u8>,
    pub state: State,
    pub parent: Option<usize>,
    pub time: Timestamp,
    pub meta: Metadata,
    pub commit: u64,
}

pub fn number(index: usize) -> Version {
    Version::new(index as u64 + 1).unwrap()
}

impl History {
    /// Ends a transaction, and returns the commit's number.
    pub fn commit(&mut self) -> u64 {
        self.last_commit += u64::from(std::mem::take(&mut self.has_writes));
        self.last_commit
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.documents.values().flat_map(|document| &document.versions)
    }
}

impl Entry {
    pub fn text(&self) -> Option<Vec<u8>> {
        (self.state == State::Present).then(|| self.text.clone())
    }

    pub fn is_known(&self) -> bool {
        matches!(self.state, State::Present | State::Deleted)
    }

    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        self.text
            .split_inclusive(|&byte| byte == b'\n')
            .map(|line| line.strip_suffix(b"\n").unwrap_or(line))
    }
}

impl Document {
    /// A version, then its ancestors.
    pub fn ancestry(&self, from: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(from, |&index| self.versions[index].parent)
    }

    pub fn descends_from(&self, index: usize, root: usize) -> bool {
        self.ancestry(Some(index)).any(|ancestor| ancestor == root)
    }

    pub fn as_of(&self, time: Timestamp) -> Option<usize> {
        self.ancestry(self.head).find(|&index| self.versions[index].time <= time)
    }
}
