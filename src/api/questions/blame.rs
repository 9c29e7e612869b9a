//! `blame`.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::Question;
use crate::api::parameters::{Kind, Parameter, parameters};
use crate::api::rows::{Field, Fields, Row};
use crate::api::selection::{VersionChoice, why_no_text};
use crate::{BlameLine, BlameOptions, Result, Rows, Snapshot, Version, VersionInfo};

parameters! {
    /// Since which version each line has been there.
    pub struct Blame {
        /// The document
        key: Vec<u8> = Parameter::document(),
        ..choice: VersionChoice,
        ..parameters: BlameParameters,
    }
}

parameters! {
    /// How [`Blame`] follows a line back.
    pub struct BlameParameters {
        /// Go on through renames
        follow: bool = Parameter::flag(),
        /// Ignore merged parents, so that a line belongs to the merge that took it in
        first_parent: bool = Parameter::flag(),
        /// Ignore changes of white space
        ignore_whitespace: bool = Parameter::flag().short('w'),
        /// Only lines A to B, as A,B or A,+COUNT; A alone goes to the end
        lines: Vec<RangeInclusive<u64>> = Parameter::new(Kind::Lines, "A,B").short('L'),
        /// Follow a line by its text and not by its place, so that moved and copied lines keep their age
        moved: bool = Parameter::flag(),
        /// Look through a return to an earlier text, such as the undoing of vandalism
        skip_reverts: bool = Parameter::flag(),
    }
}

/// A row of [`Blame`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlameRow {
    /// The line, and the version that brought it.
    pub line: BlameLine,
    /// That version's time and metadata, which all its lines share.
    pub origin: Arc<VersionInfo>,
}

impl Row for BlameRow {
    fn fields(&self) -> Fields<'_> {
        vec![
            ("number", Field::Number(self.line.number)),
            ("line", Field::Text(&self.line.line)),
            ("since", self.line.since.into()),
            ("key", Field::Text(&self.line.key)),
            ("time", Field::Time(self.origin.time)),
            ("meta", Field::Metadata(&self.origin.meta)),
        ]
    }
}

impl BlameParameters {
    /// The rows of a version. `None` if there is no such version, or it has no text.
    pub fn rows(
        &self,
        snapshot: &Snapshot,
        key: &[u8],
        version: Version,
    ) -> Result<Option<Vec<BlameRow>>> {
        let mut options = BlameOptions::new()
            .first_parent(self.first_parent)
            .follow_renames(self.follow)
            .ignore_whitespace(self.ignore_whitespace)
            .moved(self.moved)
            .skip_reverts(self.skip_reverts);
        for range in &self.lines {
            options = options.lines(range.clone());
        }
        let Some(lines) = snapshot.blame_with(key, version, &options)? else { return Ok(None) };

        let mut origins = HashMap::new();
        let mut origin_of_each = Vec::with_capacity(lines.len());
        for BlameLine { key, since, .. } in &lines {
            let origin = match origins.get(&(key, since)) {
                Some(known) => Arc::clone(known),
                None => {
                    let info = snapshot.version(key, *since)?;
                    let info = Arc::new(info.ok_or_else(|| why_no_text(snapshot, key, *since))?);
                    origins.insert((key, since), Arc::clone(&info));
                    info
                }
            };
            origin_of_each.push(origin);
        }
        let rows = lines.into_iter().zip(origin_of_each);
        Ok(Some(rows.map(|(line, origin)| BlameRow { line, origin }).collect()))
    }
}

impl Question for Blame {
    type Row = BlameRow;

    fn check(&self) -> Result<()> {
        self.choice.check()
    }

    fn rows<'a>(&self, snapshot: &'a Snapshot) -> Result<Rows<'a, BlameRow>> {
        let version = self.choice.resolve(snapshot, &self.key)?;
        let rows = self.parameters.rows(snapshot, &self.key, version)?;
        let rows = rows.ok_or_else(|| why_no_text(snapshot, &self.key, version))?;
        Ok(Rows::new(rows.into_iter().map(Ok)))
    }
}
