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
    /// The last commit that moved the head without a put.
    pub head_moved: u64,
}

#[derive(Clone)]
pub struct Entry {
    pub text: Vec<u8>,
    pub state: State,
    pub parent: Option<usize>,
    pub merges: Vec<usize>,
    pub time: Timestamp,
    pub meta: Metadata,
    pub commit: u64,
    /// The last commit that set its text or its links, or purged it.
    pub amended: u64,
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
    pub fn parents(&self) -> impl Iterator<Item = usize> {
        self.parent.iter().chain(&self.merges).copied()
    }

    /// Keeps each parent once.
    pub fn set_parents(&mut self, parent: Option<usize>, merges: &[usize]) {
        (self.parent, self.merges) = (parent, Vec::new());
        for &merged in merges {
            if self.parents().all(|known| known != merged) {
                self.merges.push(merged);
            }
        }
    }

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
    /// Takes away versions without parents until none is left, or only cycles are.
    pub fn has_cycle(&self) -> bool {
        let mut left: Vec<usize> = (0..self.versions.len()).collect();
        let is_root = |index: usize, left: &[usize]| {
            self.versions[index].parents().all(|parent| !left.contains(&parent))
        };
        while let Some(root) = left.iter().position(|&index| is_root(index, &left)) {
            left.remove(root);
        }
        !left.is_empty()
    }

    /// A version's parents in order, where one without known text stands for its own.
    pub fn known_parents(&self, index: usize, with_merges: bool) -> Vec<usize> {
        let entry = &self.versions[index];
        let parents = entry.parent.iter().chain(entry.merges.iter().filter(|_| with_merges));
        let known = |&parent: &usize| match self.versions[parent].is_known() {
            true => vec![parent],
            false => self.known_parents(parent, with_merges),
        };
        parents.flat_map(known).collect()
    }

    /// A version, then its ancestors by first parents.
    pub fn ancestry(&self, from: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(from, |&index| self.versions[index].parent)
    }

    /// The nearest ancestor by first parents with the same text, unless a parent has that.
    pub fn reverts_to(&self, index: usize) -> Option<usize> {
        let entry = &self.versions[index];
        let is_same =
            |&other: &usize| entry.text().is_some() && self.versions[other].text() == entry.text();
        if entry.parents().any(|parent| is_same(&parent)) {
            return None;
        }
        self.ancestry(entry.parent).find(is_same)
    }

    pub fn descends_from(&self, index: usize, root: usize) -> bool {
        self.ancestry(Some(index)).any(|ancestor| ancestor == root)
    }

    pub fn as_of(&self, time: Timestamp) -> Option<usize> {
        self.ancestry(self.head).find(|&index| self.versions[index].time <= time)
    }
}
