//! The links from a version to those that it was made from.

use std::collections::BTreeSet;

use super::Version;

/// What a version was made from.
///
/// Heads, *as of* and subtrees go by the first parent alone. Changes and blame look at all.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Parents {
    first: Option<Version>,
    merged: Vec<Version>,
}

impl Parents {
    /// A first parent and merged ones, in order. One that is named twice counts once.
    ///
    /// There may be merged parents without a first: a merge brought the document into a branch that
    /// did not have it.
    pub fn new(
        first: impl Into<Option<Version>>,
        merged: impl IntoIterator<Item = Version>,
    ) -> Parents {
        let first = first.into();
        let mut seen = BTreeSet::new();
        let merged = merged.into_iter().filter(|&it| Some(it) != first && seen.insert(it));
        Parents { first, merged: merged.collect() }
    }

    /// The first parent.
    pub fn first(&self) -> Option<Version> {
        self.first
    }

    /// The other parents.
    pub fn merged(&self) -> &[Version] {
        &self.merged
    }

    /// The first parent, then the merged ones.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Version> {
        self.first.into_iter().chain(self.merged.iter().copied())
    }
}
