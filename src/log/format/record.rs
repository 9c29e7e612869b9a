//! One version in the stream: the length of a header, the header, then the delta.
//!
//! A version that was withheld and then given its text has a second record, which is called *late*.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::codec;
use crate::model::Facts;
use crate::succinct::varint;
use crate::{CommitId, Metadata, State, Timestamp, Version};

/// The bit of a header's `state` that marks a late record. The lower bits are the state's code.
const LATE: u8 = 4;

/// A position in the stream.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct Offset(pub u64);

/// The checksum of a text. The default stands for no text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Digest([u8; 8]);

impl Digest {
    pub fn of(text: &[u8]) -> Digest {
        Digest(xxh3_64(text).to_le_bytes())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Header {
    pub key: Vec<u8>,
    pub version: Version,
    /// The parent that it was put with. A link in the directory may have replaced it.
    pub parent: Option<Version>,
    pub commit: u64,
    /// The version's time.
    pub micros: i64,
    pub state: u8,
    /// The length of the text.
    pub size: u32,
    pub meta: Metadata,
    /// All versions from that one to this have the same metadata, so a filter reads it once.
    pub same_meta_since: Version,
    /// The record that the delta applies to. A version without text has its parent's text here,
    /// for the next version to build on.
    pub(in crate::log) base: Option<Offset>,
    /// How many edits this text is from the first of its chain. Skip deltas are chosen by it.
    pub(in crate::log) generation: u32,
    /// Checked after decoding, so that a wrong base cannot give a wrong text silently.
    pub(in crate::log) digest: Digest,
    pub(in crate::log) delta_len: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub offset: Offset,
    pub header: Header,
    pub(in crate::log) delta_start: Offset,
}

impl Header {
    /// The header of a version without a parent, text or metadata.
    pub(in crate::log) fn new(
        key: &[u8],
        version: Version,
        commit: CommitId,
        time: Timestamp,
        state: State,
    ) -> Header {
        Header {
            key: key.to_vec(),
            version,
            parent: None,
            commit: commit.get(),
            micros: time.as_micros(),
            state: state.code(),
            size: 0,
            meta: Metadata::new(),
            same_meta_since: version,
            base: None,
            generation: 0,
            digest: Digest::default(),
            delta_len: 0,
        }
    }

    /// The header of the late record that gives this version its text.
    pub(in crate::log) fn with_late_text(self, commit: CommitId, text: &[u8]) -> Header {
        Header {
            commit: commit.get(),
            state: State::Present.code() | LATE,
            size: text.len() as u32,
            digest: Digest::of(text),
            ..self
        }
    }

    /// What a purge leaves of it.
    pub(in crate::log) fn purged(self) -> Header {
        let state = State::Purged.code() | (self.state & LATE);
        Header { state, meta: Metadata::new(), size: 0, digest: Digest::default(), ..self }
    }
}

impl Record {
    /// Appends a record to `out`, whose end is at `offset` in the stream.
    pub(in crate::log) fn write(
        out: &mut Vec<u8>,
        offset: Offset,
        header: Header,
        delta: &[u8],
    ) -> Record {
        let start = out.len();
        let encoded = codec::encode(&header);
        varint::push(out, encoded.len() as u64);
        out.extend(encoded);
        let delta_start = Offset(offset.0 + (out.len() - start) as u64);
        out.extend_from_slice(delta);
        Record { offset, header, delta_start }
    }

    /// Where the next record starts.
    pub fn end(&self) -> Offset {
        Offset(self.delta_start.0 + u64::from(self.header.delta_len))
    }

    pub fn state(&self) -> State {
        State::from_code(self.header.state)
    }

    /// Whether it takes the place of an earlier record of the same version, which was withheld.
    pub fn is_late(&self) -> bool {
        self.header.state & LATE != 0
    }

    pub fn time(&self) -> Timestamp {
        Timestamp::clamped(self.header.micros.into())
    }

    /// The nearest record with text, on the way from this one to the root.
    pub(in crate::log) fn nearest_text(&self) -> Option<Offset> {
        if self.state() == State::Present { Some(self.offset) } else { self.header.base }
    }
}

/// What a segment's catalog keeps of a record.
impl From<&Record> for Facts {
    fn from(record: &Record) -> Facts {
        let header = &record.header;
        Facts {
            version: header.version,
            parent: header.parent,
            state: record.state(),
            time: record.time(),
            size: header.size,
        }
    }
}
