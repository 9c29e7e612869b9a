//! `grep`.

use std::collections::HashSet;

use super::{KeyRow, Summary, View};
use crate::api::parameters::{Kind, Parameter, parameters};
use crate::api::rows::{Fields, Row};
use crate::api::selection::Criteria;
use crate::{Error, LineInContext, LineMatch, Matches, Result, Rows, Snapshot};

parameters! {
    /// Each distinct matching line once, with the versions that have it.
    pub struct Grep {
        /// Show line numbers
        line_number: bool = Parameter::flag().short('n'),
        /// Show only the matching parts of a line, each in a row of its own; with -c, count them
        only_matching: bool = Parameter::flag().short('o'),
        /// Show N lines after each
        after_context: Option<usize> = Parameter::new(Kind::Number, "N").short('A'),
        /// Show N lines before each
        before_context: Option<usize> = Parameter::new(Kind::Number, "N").short('B'),
        /// Show N lines before and after each
        context: Option<usize> = Parameter::new(Kind::Number, "N").short('C'),
        ..summary: Summary,
    }
}

/// A row of [`Grep`]. With `only_matching`, its line is one matching part.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GrepRow {
    /// A line with its versions.
    Line(LineMatch),
    /// With line numbers or context.
    InContext(LineInContext),
    /// With a [`Summary`].
    Key(KeyRow),
}

impl Row for GrepRow {
    fn fields(&self) -> Fields<'_> {
        match self {
            GrepRow::Line(row) => row.fields(),
            GrepRow::InContext(row) => row.fields(),
            GrepRow::Key(row) => row.fields(),
        }
    }
}

impl GrepRow {
    /// The document.
    pub fn key(&self) -> &[u8] {
        match self {
            GrepRow::Line(LineMatch { key, .. })
            | GrepRow::InContext(LineInContext { key, .. })
            | GrepRow::Key(KeyRow { key, .. }) => key,
        }
    }

    /// A row for each matching part of the line. The context stays around them all.
    fn into_parts(self, matches: &Matches) -> Vec<GrepRow> {
        let parts_of = |line: &[u8]| -> Vec<Vec<u8>> {
            matches.matching_parts(line).into_iter().map(|part| line[part].to_vec()).collect()
        };
        match self {
            GrepRow::Line(mut row) => {
                let parts = parts_of(&std::mem::take(&mut row.line));
                parts
                    .into_iter()
                    .map(|line| GrepRow::Line(LineMatch { line, ..row.clone() }))
                    .collect()
            }
            GrepRow::InContext(mut row) => {
                let parts = parts_of(&std::mem::take(&mut row.line));
                let before = std::mem::take(&mut row.before);
                let after = std::mem::take(&mut row.after);
                let mut rows: Vec<_> =
                    parts.into_iter().map(|line| LineInContext { line, ..row.clone() }).collect();
                if let Some(first) = rows.first_mut() {
                    first.before = before;
                }
                if let Some(last) = rows.last_mut() {
                    last.after = after;
                }
                rows.into_iter().map(GrepRow::InContext).collect()
            }
            GrepRow::Key(_) => vec![self],
        }
    }
}

impl Grep {
    /// How many lines are shown before and after each match.
    pub fn context_lines(&self) -> (usize, usize) {
        let before = self.before_context.or(self.context).unwrap_or(0);
        let after = self.after_context.or(self.context).unwrap_or(0);
        (before, after)
    }

    fn lines<'a>(&self, criteria: &Criteria, matches: &Matches<'a>) -> Result<Rows<'a, GrepRow>> {
        if self.summary.count {
            if criteria.filters.choose_one_version() {
                // Equal lines count too, and only their numbers tell them apart.
                return Ok(Rows::new(matches.lines_in_context(0, 0)?.map_rows(GrepRow::InContext)));
            }
            return Ok(Rows::new(matches.lines()?.map_rows(GrepRow::Line)));
        }
        if self.line_number || self.before_context.or(self.after_context).or(self.context).is_some()
        {
            let (before, after) = self.context_lines();
            let lines = matches.lines_in_context(before, after)?;
            return Ok(Rows::new(lines.map_rows(GrepRow::InContext)));
        }
        if criteria.filters.choose_one_version() {
            // The lines of a single version should come in its order, which takes their numbers.
            let lines = without_repeats(matches.lines_in_context(0, 0)?);
            return Ok(Rows::new(lines.map_rows(|LineInContext { key, line, ranges, .. }| {
                GrepRow::Line(LineMatch { key, line, ranges })
            })));
        }
        Ok(Rows::new(matches.lines()?.map_rows(GrepRow::Line)))
    }
}

impl View for Grep {
    type Row = GrepRow;

    fn check(&self, criteria: &Criteria) -> Result<()> {
        if self.only_matching && criteria.patterns.may_cross_lines() {
            return Err(Error::invalid(
                "-o shows parts of one line, so its pattern cannot contain a line break",
            ));
        }
        Ok(())
    }

    fn rows<'a>(&self, criteria: &Criteria, snapshot: &'a Snapshot) -> Result<Rows<'a, GrepRow>> {
        let matches = criteria.matches(snapshot)?;
        if self.summary.files_with_matches {
            let documents = matches.documents()?;
            let keys = documents.map_rows(|it| GrepRow::Key(KeyRow { key: it.key, count: None }));
            return Ok(criteria.limited(keys));
        }
        let mut rows = self.lines(criteria, &matches)?;
        if self.only_matching {
            let parts = snapshot.search(&criteria.patterns.query_for_parts()?)?;
            rows = Rows::new(rows.flat_map(move |row| match row {
                Ok(row) => row.into_parts(&parts).into_iter().map(Ok).collect(),
                Err(error) => vec![Err(error)],
            }));
        }
        if self.summary.count {
            rows = count_by_document(rows);
        }
        Ok(criteria.limited(rows))
    }
}

/// Keeps the first of a document's equal lines.
fn without_repeats(rows: Rows<'_, LineInContext>) -> Rows<'_, LineInContext> {
    let mut key = Vec::new();
    let mut seen = HashSet::new();
    Rows::new(rows.filter(move |row| {
        let Ok(row) = row else { return true };
        if row.key != key {
            key.clone_from(&row.key);
            seen.clear();
        }
        seen.insert(row.line.clone())
    }))
}

fn count_by_document(rows: Rows<'_, GrepRow>) -> Rows<'_, GrepRow> {
    let mut rows = rows.peekable();
    Rows::from_fn(move || {
        let Some(first) = rows.next().transpose()? else { return Ok(None) };
        let mut count = 1;
        // An error is taken too, so that no count which it cut short is given.
        let is_same =
            |row: &Result<GrepRow>| row.as_ref().map_or(true, |it| it.key() == first.key());
        while let Some(row) = rows.next_if(is_same) {
            row?;
            count += 1;
        }
        Ok(Some(GrepRow::Key(KeyRow { key: first.key().to_vec(), count: Some(count) })))
    })
}
