//! `search`.

use super::{KeyRow, Summary, View};
use crate::api::parameters::{Kind, Parameter, parameters};
use crate::api::rows::{Fields, Row};
use crate::api::selection::Criteria;
use crate::{DocumentMatch, Error, Frequencies, Result, RootsMatch, Rows, Snapshot};

parameters! {
    /// Which versions of which documents hold a pattern.
    pub struct Search {
        /// Only each document's first matching version
        first: bool = Parameter::flag(),
        /// Only each document's last matching version
        last: bool = Parameter::flag(),
        /// Only documents that matched once, and whose head no longer does
        gone: bool = Parameter::flag(),
        /// List the roots of the largest subtrees of versions that match throughout
        subtrees: bool = Parameter::flag(),
        /// List the versions at depth D (a root is 0) that have a match at or below them
        depth: Option<u64> = Parameter::new(Kind::Number, "D"),
        /// List runs of versions with the number of occurrences in each
        frequencies: bool = Parameter::flag(),
        ..summary: Summary,
    }
}

/// A row of [`Search`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SearchRow {
    /// A document with its matching versions.
    Document(DocumentMatch),
    /// With `subtrees` or `depth`.
    Roots(RootsMatch),
    /// With `frequencies`.
    Frequencies(Frequencies),
    /// With a [`Summary`].
    Key(KeyRow),
}

impl Row for SearchRow {
    fn fields(&self) -> Fields<'_> {
        match self {
            SearchRow::Document(row) => row.fields(),
            SearchRow::Roots(row) => row.fields(),
            SearchRow::Frequencies(row) => row.fields(),
            SearchRow::Key(row) => row.fields(),
        }
    }
}

impl View for Search {
    type Row = SearchRow;

    fn check(&self, criteria: &Criteria) -> Result<()> {
        let listings = [
            (self.first, "--first"),
            (self.last, "--last"),
            (self.gone, "--gone"),
            (self.subtrees, "--subtrees"),
            (self.depth.is_some(), "--depth"),
            (self.frequencies, "--frequencies"),
        ];
        let mut given = listings.into_iter().filter_map(|(given, name)| given.then_some(name));
        if let (Some(one), Some(other)) = (given.next(), given.next()) {
            return Err(Error::invalid(format!(
                "{one} and {other} ask for different listings; give only one of them"
            )));
        }
        if self.summary.is_wanted() && (self.subtrees || self.frequencies || self.depth.is_some()) {
            return Err(Error::invalid(
                "-l and -c sum up versions, which this listing has none of",
            ));
        }
        if self.gone && criteria.filters.latest {
            return Err(Error::invalid("--gone looks at versions before the head; drop --latest"));
        }
        Ok(())
    }

    fn rows<'a>(&self, criteria: &Criteria, snapshot: &'a Snapshot) -> Result<Rows<'a, SearchRow>> {
        let matches = criteria.matches(snapshot)?;
        if let Some(depth) = self.depth {
            return Ok(criteria.limited(matches.at_depth(depth)?.map_rows(SearchRow::Roots)));
        }
        if self.subtrees {
            return Ok(criteria.limited(matches.subtrees()?.map_rows(SearchRow::Roots)));
        }
        if self.frequencies {
            return Ok(criteria.limited(matches.frequencies()?.map_rows(SearchRow::Frequencies)));
        }
        let documents = if self.first {
            matches.first()?
        } else if self.last {
            matches.last()?
        } else if self.gone {
            matches.gone()?
        } else {
            matches.documents()?
        };
        let summary = self.summary.clone();
        Ok(criteria.limited(documents.map_rows(move |found| {
            if !summary.is_wanted() {
                return SearchRow::Document(found);
            }
            let count = summary.count.then(|| found.ranges.iter().map(|it| it.count()).sum());
            SearchRow::Key(KeyRow { key: found.key, count })
        })))
    }
}
