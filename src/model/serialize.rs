//! How rows are serialized: as the command line's JSON has them, as far as a format allows.

use serde::{Serialize, Serializer};

use super::{CommitId, State, Strand, Timestamp, VersionRange};

/// A key or a line: a string if it is UTF-8, and otherwise bytes. A binary format, whose reader could
/// not tell the two apart, always gets bytes.
pub(crate) fn text<S: Serializer>(bytes: &[u8], out: S) -> Result<S::Ok, S::Error> {
    match str::from_utf8(bytes) {
        Ok(text) if out.is_human_readable() => out.serialize_str(text),
        _ => out.serialize_bytes(bytes),
    }
}

pub(crate) fn optional_text<S: Serializer>(
    bytes: &Option<Vec<u8>>,
    out: S,
) -> Result<S::Ok, S::Error> {
    match bytes {
        Some(bytes) => text(bytes, out),
        None => out.serialize_none(),
    }
}

pub(crate) fn texts<S: Serializer>(lines: &[Vec<u8>], out: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    #[serde(transparent)]
    struct Text<'a>(#[serde(serialize_with = "text")] &'a [u8]);
    out.collect_seq(lines.iter().map(|line| Text(line)))
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl Serialize for VersionRange {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        [self.first, self.last].serialize(out)
    }
}

impl Serialize for CommitId {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_u64(self.get())
    }
}

impl Serialize for Strand {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(self.as_str())
    }
}

impl Serialize for State {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(self.as_str())
    }
}
