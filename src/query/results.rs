//! The rows that queries return.

use crate::{Timestamp, Version, VersionRange};

/// The matching versions of one document.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DocumentMatch {
    /// The document.
    pub key: Vec<u8>,
    /// In order, and maximal.
    pub ranges: Vec<VersionRange>,
}

/// How often each matching version of one document holds the pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frequencies {
    /// The document.
    pub key: Vec<u8>,
    /// Maximal ranges of versions with the same count, in order.
    pub runs: Vec<(VersionRange, u64)>,
}

/// Versions of one document that stand for the subtrees below them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RootsMatch {
    /// The document.
    pub key: Vec<u8>,
    /// In order.
    pub roots: Vec<Version>,
}

/// How much matches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// The occurrences in all matching versions.
    pub occurrences: u64,
    /// The matching versions.
    pub versions: u64,
    /// The documents with a matching version.
    pub documents: u64,
}

/// A version whose count differs from that of every parent. A withheld or purged parent stands for
/// its own.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The document.
    pub key: Vec<u8>,
    /// The version that made the change.
    pub version: Version,
    /// Its time.
    pub time: Timestamp,
    /// The first parent's count; 0 if that is a deletion, or if there is none.
    pub before: u64,
    /// The version's count.
    pub after: u64,
}

/// Where one occurrence starts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Occurrence {
    /// The document.
    pub key: Vec<u8>,
    /// The version.
    pub version: Version,
    /// In bytes, from 0.
    pub offset: u64,
}

/// A distinct line of one document, in which an occurrence starts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LineMatch {
    /// The document.
    pub key: Vec<u8>,
    /// The line, without its `\n`.
    pub line: Vec<u8>,
    /// The matching versions in which an occurrence starts in this line.
    pub ranges: Vec<VersionRange>,
}

/// A version with its rank's score.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ranked {
    /// The document.
    pub key: Vec<u8>,
    /// The version.
    pub version: Version,
    /// Its occurrences.
    pub count: u64,
    /// Higher ranks first.
    pub score: f64,
}

/// One line of a version, and how long it has been there.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlameLine {
    /// Counted from 1.
    pub number: u64,
    /// The line, without its `\n`.
    pub line: Vec<u8>,
    /// The ancestor that brought the line: none of its parents holds it.
    pub since: Version,
}
