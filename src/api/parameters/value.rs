//! The kinds of value that parameters take.

use std::ops::{Range, RangeInclusive};

use super::parse;
use crate::{Error, Result, Timestamp, Version, VersionRange};

/// What a [`Parameter`](super::Parameter) takes. A face needs one way to read each kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Yes or no.
    Flag,
    /// A pattern, which need not be UTF-8.
    Bytes,
    /// The key of a document. Nor need it be.
    Key,
    /// The start of some keys.
    KeyPrefix,
    /// Any text.
    Text,
    /// One of these words.
    Choice(&'static [&'static str]),
    /// The start of a git commit's id, or a wiki's revision.
    Revision,
    /// A whole number from 0 up.
    Number,
    /// A whole number from 1 up.
    Positive,
    /// A version's number.
    Version,
    /// A range of versions, which may be open at either end.
    Versions,
    /// A range of byte offsets.
    ByteRange,
    /// A range of line numbers.
    Lines,
    /// A time. A year, a month or a day stands for its first moment.
    Time,
    /// A time. A year, a month or a day stands for its last moment.
    EndTime,
    /// An item of metadata.
    Item,
}

/// A value for a parameter.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// For [`Kind::Flag`].
    Flag(bool),
    /// For [`Kind::Bytes`], [`Kind::Key`] and [`Kind::KeyPrefix`].
    Bytes(Vec<u8>),
    /// For [`Kind::Text`], [`Kind::Choice`] and [`Kind::Revision`].
    Text(String),
    /// For [`Kind::Number`] and [`Kind::Positive`].
    Number(u64),
    /// For [`Kind::Version`].
    Version(Version),
    /// For [`Kind::Versions`].
    Versions(VersionRange),
    /// For [`Kind::ByteRange`].
    ByteRange(Range<u64>),
    /// For [`Kind::Lines`].
    Lines(RangeInclusive<u64>),
    /// For [`Kind::Time`] and [`Kind::EndTime`].
    Time(Timestamp),
    /// For [`Kind::Item`]: a name and its value.
    Item((String, String)),
}

impl Kind {
    pub(in crate::api) fn is_key(self) -> bool {
        matches!(self, Kind::Key | Kind::KeyPrefix)
    }

    /// Reads a value as the command line spells it. A relative time counts back from `now`.
    pub fn parse(self, spelling: &[u8], now: Timestamp) -> Result<Value> {
        let text = || str::from_utf8(spelling).map_err(|_| Error::invalid("it must be UTF-8"));
        Ok(match self {
            Kind::Flag => Value::Flag(parse::choice(text()?, &["true", "false"])? == "true"),
            Kind::Bytes | Kind::Key | Kind::KeyPrefix => Value::Bytes(spelling.to_vec()),
            Kind::Text => Value::Text(text()?.to_owned()),
            Kind::Choice(words) => Value::Text(parse::choice(text()?, words)?.to_owned()),
            Kind::Revision => Value::Text(parse::revision(text()?)?),
            Kind::Number => Value::Number(parse::number(text()?)?),
            Kind::Positive => Value::Number(parse::positive(text()?)?),
            Kind::Version => Value::Version(parse::version(text()?)?),
            Kind::Versions => Value::Versions(parse::versions(text()?)?),
            Kind::ByteRange => Value::ByteRange(parse::byte_range(text()?)?),
            Kind::Lines => Value::Lines(parse::lines(text()?)?),
            Kind::Time => Value::Time(parse::time(text()?, now)?),
            Kind::EndTime => Value::Time(parse::end_time(text()?, now)?),
            Kind::Item => Value::Item(parse::item(text()?)?),
        })
    }
}
