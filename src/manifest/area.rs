//! Names a set of the log's records without listing them.
//!
//! Picture every record as a point: its key and version go from left to right, and its commit goes
//! up. An *area* is a rectangle in that plane. Areas are bounded by commits and not by offsets in the log,
//! because a purge moves records and keeps their commits. So the segments that it does not touch stay
//! valid.

use std::cmp::{max, min};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{CommitId, Version};

/// A place in the order of keys, versions and bytes. The byte is 0 except where a large version is
/// cut into slices.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Position {
    is_past_all_keys: bool,
    pub key: Vec<u8>,
    pub version: Version,
    pub byte: u32,
}

impl Position {
    pub const START: Position =
        Position { is_past_all_keys: false, key: Vec::new(), version: Version::FIRST, byte: 0 };
    pub const END: Position =
        Position { is_past_all_keys: true, key: Vec::new(), version: Version::FIRST, byte: 0 };

    pub fn new(key: &[u8], version: Version, byte: u32) -> Position {
        Position { is_past_all_keys: false, key: key.to_vec(), version, byte }
    }

    pub fn is_end(&self) -> bool {
        self.is_past_all_keys
    }

    /// Whether a version starts before this place.
    pub fn follows(&self, key: &[u8], version: Version) -> bool {
        self.is_end() || (key, version, 0) < (&*self.key, self.version, self.byte)
    }

    /// Whether a version ends at this place or before it.
    pub fn is_past(&self, key: &[u8], version: Version) -> bool {
        self.is_end() || (key, version) < (&*self.key, self.version)
    }

    /// The byte at which this place cuts a version, if it does.
    pub fn inside(&self, key: &[u8], version: Version) -> Option<u32> {
        (self.byte > 0 && self.key == key && self.version == version).then_some(self.byte)
    }
}

/// Whether some of a version lies in the range.
pub(crate) fn touches(range: &Range<Position>, key: &[u8], version: Version) -> bool {
    !range.start.is_past(key, version) && range.end.follows(key, version)
}

/// Whether some of a document may lie in the range.
pub(crate) fn touches_key(range: &Range<Position>, key: &[u8]) -> bool {
    !range.start.is_past(key, Version::MAX) && range.end.follows(key, Version::FIRST)
}

pub(crate) fn overlap(a: &Range<Position>, b: &Range<Position>) -> bool {
    a.start < b.end && b.start < a.end
}

/// Whether two ranges may hold versions of one document.
pub(crate) fn share_a_key(a: &Range<Position>, b: &Range<Position>) -> bool {
    a.end.follows(&b.start.key, Version::FIRST) && b.end.follows(&a.start.key, Version::FIRST)
}

/// A range of commits: those after one, up to and including another. Ranges sort by their last commit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Commits {
    through: u64,
    after: u64,
}

impl Commits {
    pub fn new(after: CommitId, through: CommitId) -> Commits {
        Commits { after: after.get(), through: through.get() }
    }

    pub fn up_to(through: CommitId) -> Commits {
        Commits { after: 0, through: through.get() }
    }

    pub fn after(self) -> CommitId {
        CommitId::new(self.after)
    }

    pub fn through(self) -> CommitId {
        CommitId::new(self.through)
    }

    /// Whether it starts with the store's first commit.
    pub fn has_first(self) -> bool {
        self.after == 0
    }

    pub fn contains(self, commit: CommitId) -> bool {
        self.after < commit.get() && commit.get() <= self.through
    }

    pub fn overlaps(self, other: Commits) -> bool {
        self.after < other.through && other.after < self.through
    }

    /// The smallest range that covers both.
    pub fn with(self, other: Commits) -> Commits {
        Commits { after: self.after.min(other.after), through: self.through.max(other.through) }
    }
}

/// The records of a range of positions, in a range of commits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Area {
    pub positions: Range<Position>,
    pub commits: Commits,
}

impl Area {
    /// Every record of these commits.
    pub fn of(commits: Commits) -> Area {
        Area { positions: Position::START..Position::END, commits }
    }

    /// The smallest area that covers both.
    pub fn with(&self, other: &Area) -> Area {
        let start = min(&self.positions.start, &other.positions.start);
        let end = max(&self.positions.end, &other.positions.end);
        Area { positions: start.clone()..end.clone(), commits: self.commits.with(other.commits) }
    }
}
