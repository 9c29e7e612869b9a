//! The parameters that questions share: what a version must hold, and which versions are looked at.

mod choice;
mod filters;
mod globs;
mod hints;
mod matching;
mod patterns;

pub use choice::VersionChoice;
pub(super) use choice::{existing_document, why_no_text};
pub use filters::Filters;
pub use globs::Globs;
pub use hints::warning_if_before_all;
pub use matching::Matching;
pub use patterns::Patterns;

use super::parameters::{Parameter, parameters};
use crate::{Matches, Query, Result, Rows, Snapshot};

parameters! {
    /// What is searched for, and in which versions.
    pub struct Criteria {
        /// Stop after N rows (of each query, in a batch)
        limit: Option<usize> = Parameter::limit(),
        ..patterns: Patterns,
        ..filters: Filters,
    }
}

impl Criteria {
    /// The query that all this describes.
    pub fn query(&self) -> Result<Query> {
        self.filters.apply(self.patterns.query()?)
    }

    /// That query on a snapshot.
    pub fn matches<'a>(&self, snapshot: &'a Snapshot) -> Result<Matches<'a>> {
        snapshot.search(&self.query()?)
    }

    pub(super) fn limited<'a, T: 'a>(
        &self,
        rows: impl Iterator<Item = Result<T>> + Send + 'a,
    ) -> Rows<'a, T> {
        limited(rows, self.limit)
    }
}

/// The first rows. None past the limit is worked out.
pub(super) fn limited<'a, T: 'a>(
    rows: impl Iterator<Item = Result<T>> + Send + 'a,
    limit: Option<usize>,
) -> Rows<'a, T> {
    Rows::new(rows.take(limit.unwrap_or(usize::MAX)))
}
