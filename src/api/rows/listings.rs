//! The fields of the engine's own rows.

use super::Field::{self, Lines, Metadata, Number, Ranges, Real, Runs, Text, Time, Versions};
use super::{Fields, Row};
use crate::{
    DocumentInfo, DocumentMatch, Frequencies, LineInContext, LineMatch, Occurrence, Origin, Ranked,
    RootsMatch, TrendPoint, VersionInfo,
};

impl Row for DocumentMatch {
    fn fields(&self) -> Fields<'_> {
        vec![("key", Text(&self.key)), ("ranges", Ranges(&self.ranges))]
    }
}

impl Row for RootsMatch {
    fn fields(&self) -> Fields<'_> {
        vec![("key", Text(&self.key)), ("roots", Versions(&self.roots))]
    }
}

impl Row for Frequencies {
    fn fields(&self) -> Fields<'_> {
        vec![("key", Text(&self.key)), ("runs", Runs(&self.runs))]
    }
}

impl Row for LineMatch {
    fn fields(&self) -> Fields<'_> {
        vec![("key", Text(&self.key)), ("line", Text(&self.line)), ("ranges", Ranges(&self.ranges))]
    }
}

impl Row for LineInContext {
    fn fields(&self) -> Fields<'_> {
        vec![
            ("key", Text(&self.key)),
            ("line", Text(&self.line)),
            ("ranges", Ranges(&self.ranges)),
            ("version", self.version.into()),
            ("number", Number(self.number)),
            ("before", Lines(&self.before)),
            ("after", Lines(&self.after)),
        ]
    }
}

impl Row for Occurrence {
    fn fields(&self) -> Fields<'_> {
        let mut fields = vec![
            ("key", Text(&self.key)),
            ("version", self.version.into()),
            ("offset", Number(self.offset)),
        ];
        fields.extend(self.strand.map(|strand| ("strand", Text(strand.as_str().as_bytes()))));
        fields
    }
}

impl Row for Ranked {
    fn fields(&self) -> Fields<'_> {
        vec![
            ("key", Text(&self.key)),
            ("version", self.version.into()),
            ("count", Number(self.count)),
            ("score", Real(self.score)),
        ]
    }
}

impl Row for TrendPoint {
    fn fields(&self) -> Fields<'_> {
        vec![
            ("time", Time(self.time)),
            ("documents", Number(self.documents)),
            ("occurrences", Number(self.occurrences)),
        ]
    }
}

impl Row for Origin {
    fn fields(&self) -> Fields<'_> {
        vec![("key", Text(&self.key)), ("version", self.version.into()), ("time", Time(self.time))]
    }
}

impl Row for DocumentInfo {
    fn fields(&self) -> Fields<'_> {
        vec![
            ("key", Text(&self.key)),
            ("versions", Number(self.versions)),
            ("head", self.head.into()),
        ]
    }
}

/// The fields of a version, after its key if that is wanted.
pub(in crate::api) fn version_fields<'a>(
    key: Option<&'a [u8]>,
    info: &'a VersionInfo,
) -> Fields<'a> {
    let mut fields = Vec::with_capacity(10);
    fields.extend(key.map(|key| ("key", Text(key))));
    fields.extend([
        ("version", info.version.into()),
        ("parent", info.parent.into()),
        ("merges", if info.merges.is_empty() { Field::Absent } else { Versions(&info.merges) }),
        ("commit", Number(info.commit.get())),
        ("time", Time(info.time)),
        ("size", Number(info.size)),
        ("state", Text(info.state.as_str().as_bytes())),
        ("meta", Metadata(&info.meta)),
    ]);
    fields
}
