//! The ways to rank versions.

/// What [`Matches::top`](crate::Matches::top) ranks by.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ranking {
    /// The number of occurrences.
    #[default]
    Count,
    /// Okapi BM25 over the query's patterns, with k₁ = 1.2 and b = 0.75. Each version with text
    /// counts as a document, and its length is in bytes. Filters do not change a score.
    Bm25,
    /// The same with the sums of several stores' [statistics](crate::Matches::bm25_statistics), so
    /// that their rows can be merged by score.
    Bm25With(Bm25Statistics),
    /// The number in this item of metadata. Versions without one are left out.
    Meta(String),
}

/// What BM25 takes from a whole collection, so that several stores can rank as one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Bm25Statistics {
    /// The versions with text.
    pub versions: u64,
    /// The bytes of their texts.
    pub text_bytes: u64,
    /// For each pattern of the query, in order: the versions that hold it.
    pub holders: Vec<u64>,
}

impl Bm25Statistics {
    /// Statistics with these numbers.
    pub fn new(versions: u64, text_bytes: u64, holders: Vec<u64>) -> Bm25Statistics {
        Bm25Statistics { versions, text_bytes, holders }
    }
}
