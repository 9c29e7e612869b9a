//! Rows as named fields, and the two formats that they are written in.

mod csv;
mod json;
mod listings;
mod reports;

pub use csv::CsvWriter;
pub use json::write_json;
pub(super) use listings::version_fields;
pub use reports::{BackupRow, CheckoutRow, PurgeRow, StatsRow, VerifyRow, WriteRow};

use crate::{Metadata, Timestamp, Version, VersionRange};

/// One row of an answer. Later releases may add fields, and never take one away.
pub trait Row {
    /// Its fields in order. All rows of one answer have the same names.
    fn fields(&self) -> Fields<'_>;
}

/// The names and values of a [`Row`].
pub type Fields<'a> = Vec<(&'static str, Field<'a>)>;

/// The value of one field.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Field<'a> {
    /// Only some rows have this field. JSON leaves it out, and a table keeps its column.
    Absent,
    /// There is no such thing, as a root has no parent.
    Null,
    /// Yes or no.
    Flag(bool),
    /// A count, an offset or a version.
    Number(u64),
    /// A number that need not be whole.
    Real(f64),
    /// A key, a line or a word. It need not be UTF-8.
    Text(&'a [u8]),
    /// Several lines.
    Lines(&'a [Vec<u8>]),
    /// A moment.
    Time(Timestamp),
    /// Some versions.
    Versions(&'a [Version]),
    /// Ranges of versions.
    Ranges(&'a [VersionRange]),
    /// Ranges of versions, each with a count.
    Runs(&'a [(VersionRange, u64)]),
    /// A version's metadata.
    Metadata(&'a Metadata),
    /// A row inside the row.
    Row(Fields<'a>),
    /// A list of rows inside the row.
    Rows(Vec<Fields<'a>>),
}

impl Field<'_> {
    /// A number that JSON leaves out where it is 0.
    pub(super) fn nonzero(number: u64) -> Field<'static> {
        if number > 0 { Field::Number(number) } else { Field::Absent }
    }
}

impl From<Version> for Field<'_> {
    fn from(version: Version) -> Self {
        Field::Number(version.get())
    }
}

impl From<Option<Version>> for Field<'_> {
    fn from(version: Option<Version>) -> Self {
        version.map_or(Field::Null, Field::from)
    }
}
