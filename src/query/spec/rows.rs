//! The rows that queries return.

use std::ops::Range;

use crate::{Strand, Timestamp, Version, VersionRange};

/// The matching versions of one document.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct DocumentMatch {
    /// The document.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub key: Vec<u8>,
    /// The matching versions, as maximal ranges in order.
    pub ranges: Vec<VersionRange>,
}

/// How often each matching version of one document holds the pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Frequencies {
    /// The document.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub key: Vec<u8>,
    /// Maximal ranges of versions with the same count, in order.
    pub runs: Vec<(VersionRange, u64)>,
}

/// Versions of one document that stand for the subtrees below them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct RootsMatch {
    /// The document.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub key: Vec<u8>,
    /// The versions, in order.
    pub roots: Vec<Version>,
}

/// How much matches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Counts {
    /// The occurrences in all matching versions.
    pub occurrences: u64,
    /// The matching versions.
    pub versions: u64,
    /// The documents with a matching version.
    pub documents: u64,
}

/// A version whose count differs from that of every parent. A withheld or purged parent is
/// replaced by its own parents.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Change {
    /// The document.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub key: Vec<u8>,
    /// The version that made the change.
    pub version: Version,
    /// Its time.
    pub time: Timestamp,
    /// The first parent's count; 0 if that is a deletion, or if there is none.
    pub before: u64,
    /// The version's count.
    pub after: u64,
    /// The document's old key, if this is its first version after a rename.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    #[cfg_attr(
        feature = "serde",
        serde(serialize_with = "crate::model::serialize::optional_text")
    )]
    pub renamed_from: Option<Vec<u8>>,
    /// Its new key, if this is the deletion that a rename left under the old one.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    #[cfg_attr(
        feature = "serde",
        serde(serialize_with = "crate::model::serialize::optional_text")
    )]
    pub renamed_to: Option<Vec<u8>>,
}

/// Where one occurrence starts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Occurrence {
    /// The document.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub key: Vec<u8>,
    /// The version.
    pub version: Version,
    /// In bytes, from 0.
    pub offset: u64,
    /// Its strand, if both were searched.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub strand: Option<Strand>,
}

/// A distinct line of one document, in which an occurrence starts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct LineMatch {
    /// The document.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub key: Vec<u8>,
    /// The line, without its `\n`.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub line: Vec<u8>,
    /// The matching versions in which an occurrence starts in this line.
    pub ranges: Vec<VersionRange>,
}

/// A version with its rank's score.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Ranked {
    /// The document.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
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
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct BlameLine {
    /// Counted from 1.
    pub number: u64,
    /// The line, without its `\n`.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub line: Vec<u8>,
    /// The ancestor that brought the line.
    pub since: Version,
    /// The key under which that ancestor is: a former one, if renames were followed.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub key: Vec<u8>,
}

/// A [`LineMatch`] as it stands in the newest of its versions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct LineInContext {
    /// The document.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub key: Vec<u8>,
    /// The line, without its `\n`.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub line: Vec<u8>,
    /// The matching versions in which an occurrence starts in this line.
    pub ranges: Vec<VersionRange>,
    /// The newest of those, by time and then by number.
    pub version: Version,
    /// Where the line first matches in that version, counted from 1. With [`latest`](crate::Query::latest)
    /// or [`at`](crate::Query::at), each further place has a row too.
    pub number: u64,
    /// The lines just before it there, in order.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::texts"))]
    pub before: Vec<Vec<u8>>,
    /// The lines just after it.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::texts"))]
    pub after: Vec<Vec<u8>>,
}

/// The text around a document's first occurrence in its newest matching version.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Snippet {
    /// The document.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub key: Vec<u8>,
    /// The newest matching version, by time and then by number.
    pub version: Version,
    /// Where the text starts in that version.
    pub offset: u64,
    /// The text, which cuts no UTF-8 character in two.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub text: Vec<u8>,
    /// Where the query's patterns occur in the text, in order.
    pub highlights: Vec<Range<usize>>,
}

/// How much matched at the last moment of one period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct TrendPoint {
    /// The period's first moment.
    pub time: Timestamp,
    /// The documents whose version at that moment matches.
    pub documents: u64,
    /// The occurrences in those versions.
    pub occurrences: u64,
}

/// A part of a traced text that some version holds, and that lies in no longer such part.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Stretch {
    /// Its first byte in the text.
    pub start: u64,
    /// The byte after its last.
    pub end: u64,
    /// How many versions hold it.
    pub versions: u64,
    /// How many documents do.
    pub documents: u64,
    /// The earliest of those versions. Ties go by key, then by number.
    pub first: Origin,
    /// All of them, if [asked for](crate::Trace::with_sources).
    pub sources: Vec<DocumentMatch>,
    /// The strand on which they hold it, if [both were searched](crate::Trace::both_strands).
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub strand: Option<Strand>,
}

/// A version with its time.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Origin {
    /// The document.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub key: Vec<u8>,
    /// The version.
    pub version: Version,
    /// Its time.
    pub time: Timestamp,
}

/// A span of time in which some versions of a document were in force.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Lifetime {
    /// When the first of them was made.
    pub since: Timestamp,
    /// When the last of them was replaced. `None` if it is the head.
    pub until: Option<Timestamp>,
}
