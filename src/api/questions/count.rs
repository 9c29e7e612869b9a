//! `count`.

use super::View;
use crate::api::parameters::{FromValue, Kind, Parameter, Value, parameters, parse};
use crate::api::rows::{Field, Fields, Row};
use crate::api::selection::Criteria;
use crate::{Counts, Result, Rows, Snapshot};

parameters! {
    /// A pattern's occurrences, and the versions and documents that hold it.
    pub struct Count {
        /// Print only this number
        only: Option<CountField> = Parameter::new(Kind::Choice(CountField::NAMES), "FIELD"),
    }
}

/// One of the three [`Counts`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CountField {
    /// The occurrences in all matching versions.
    Occurrences,
    /// The matching versions.
    Versions,
    /// The documents with a matching version.
    Documents,
}

impl CountField {
    const NAMES: &[&str] = &["occurrences", "versions", "documents"];

    fn name(self) -> &'static str {
        CountField::NAMES[self as usize]
    }
}

impl FromValue for CountField {
    fn from_value(value: Value) -> Result<CountField> {
        Ok(match parse::choice(&String::from_value(value)?, CountField::NAMES)? {
            "occurrences" => CountField::Occurrences,
            "versions" => CountField::Versions,
            _ => CountField::Documents,
        })
    }
}

/// The one row of [`Count`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CountRow {
    /// All three numbers.
    All(Counts),
    /// The one that was asked for.
    Only(CountField, u64),
}

impl CountRow {
    /// Whether anything matched.
    pub fn has_match(&self) -> bool {
        match self {
            CountRow::All(counts) => counts.versions > 0,
            CountRow::Only(_, number) => *number > 0,
        }
    }
}

impl Row for CountRow {
    fn fields(&self) -> Fields<'_> {
        let field = |field: CountField, number| (field.name(), Field::Number(number));
        match *self {
            CountRow::All(counts) => vec![
                field(CountField::Occurrences, counts.occurrences),
                field(CountField::Versions, counts.versions),
                field(CountField::Documents, counts.documents),
            ],
            CountRow::Only(only, number) => vec![field(only, number)],
        }
    }
}

impl View for Count {
    type Row = CountRow;

    fn rows<'a>(&self, criteria: &Criteria, snapshot: &'a Snapshot) -> Result<Rows<'a, CountRow>> {
        let matches = criteria.matches(snapshot)?;
        let row = match self.only {
            None => CountRow::All(matches.counts()?),
            Some(field) => {
                let number = match field {
                    CountField::Occurrences => matches.occurrence_count()?,
                    CountField::Versions => matches.version_count()?,
                    CountField::Documents => matches.counts()?.documents,
                };
                CountRow::Only(field, number)
            }
        };
        Ok(Rows::new(std::iter::once(Ok(row))))
    }
}
