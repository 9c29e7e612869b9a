//! `changes`.

use super::View;
use crate::api::parameters::{FromValue, Kind, Parameter, Value, parameters, parse};
use crate::api::rows::{Field, Fields, Row};
use crate::api::selection::{Criteria, why_no_text};
use crate::{Change, Diff, Matches, Metadata, Query, Result, Rows, Snapshot};

parameters! {
    /// The versions in which a pattern's count changed, like `git log -S`.
    pub struct Changes {
        /// A rename is no change; with --key, start with the document's earlier names
        follow: bool = Parameter::flag(),
        /// Also versions in which a matching line changed while the count stayed, like `git log -G`
        lines: bool = Parameter::flag(),
        /// Show the hunks that hold the pattern
        patch: bool = Parameter::flag().short('p'),
        /// The order of the rows: by key and version, or oldest first [default: key]
        sort: Option<Sort> = Parameter::new(Kind::Choice(Sort::NAMES), "ORDER"),
    }
}

/// The order of the rows of [`Changes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sort {
    /// By key, then by version.
    Key,
    /// Oldest first.
    Time,
}

impl Sort {
    const NAMES: &[&str] = &["key", "time"];
}

impl FromValue for Sort {
    fn from_value(value: Value) -> Result<Sort> {
        Ok(match parse::choice(&String::from_value(value)?, Sort::NAMES)? {
            "time" => Sort::Time,
            _ => Sort::Key,
        })
    }
}

/// A row of [`Changes`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChangeRow {
    /// The version, and the counts before and after it.
    pub change: Change,
    /// The version's metadata.
    pub meta: Metadata,
    /// The hunks that hold the pattern, if they were asked for.
    pub patch: Option<Vec<u8>>,
}

impl Row for ChangeRow {
    fn fields(&self) -> Fields<'_> {
        let change = &self.change;
        let mut fields = vec![
            ("key", Field::Text(&change.key)),
            ("version", change.version.into()),
            ("time", Field::Time(change.time)),
            ("before", Field::Number(change.before)),
            ("after", Field::Number(change.after)),
            ("meta", Field::Metadata(&self.meta)),
            ("renamed_from", change.renamed_from.as_deref().map_or(Field::Absent, Field::Text)),
            ("renamed_to", change.renamed_to.as_deref().map_or(Field::Absent, Field::Text)),
        ];
        fields.extend(self.patch.as_deref().map(|patch| ("patch", Field::Text(patch))));
        fields
    }
}

impl Changes {
    /// The rows for a query that a program has put together itself.
    pub fn of_query<'a>(
        &self,
        query: Query,
        snapshot: &'a Snapshot,
    ) -> Result<Rows<'a, ChangeRow>> {
        let matches = snapshot.search(&if self.follow { query.follow_renames() } else { query })?;
        let mut changes = if self.lines { matches.line_changes()? } else { matches.changes()? };
        if self.sort == Some(Sort::Time) {
            let mut all = changes.collect::<Result<Vec<_>>>()?;
            all.sort_by_key(|change| change.time);
            changes = Rows::new(all.into_iter().map(Ok));
        }
        let view = self.clone();
        Ok(Rows::new(changes.map(move |change| view.row(change?, &matches, snapshot))))
    }

    fn row(&self, change: Change, matches: &Matches, snapshot: &Snapshot) -> Result<ChangeRow> {
        let Change { key, version, .. } = &change;
        let info = snapshot.version(key, *version)?;
        let meta = info.ok_or_else(|| why_no_text(snapshot, key, *version))?.meta;
        let mut patch = None;
        if self.patch {
            let diff = snapshot.compare_with_parent(key, *version)?;
            let diff = diff.map(|diff| diff.touching(matches));
            patch = Some(diff.iter().flat_map(Diff::hunks).flatten().copied().collect());
        }
        Ok(ChangeRow { change, meta, patch })
    }
}

impl View for Changes {
    type Row = ChangeRow;

    fn rows<'a>(&self, criteria: &Criteria, snapshot: &'a Snapshot) -> Result<Rows<'a, ChangeRow>> {
        Ok(criteria.limited(self.of_query(criteria.query()?, snapshot)?))
    }
}
