//! One version in the stream: the length of a header, the header, then the delta.
//!
//! A version that was withheld and then given its text has a second record, which is called *late*.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::log::format::directory;
use crate::succinct::varint;
use crate::{CommitId, Metadata, State, Timestamp, Version};

/// In a header's state, beside the state's code.
const LATE: u8 = 4;

/// A position in the stream.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct Offset(pub u64);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Header {
    pub key: Vec<u8>,
    pub version: Version,
    /// As it was put. A link in the directory may have replaced it.
    pub parent: Option<Version>,
    pub commit: u64,
    pub micros: i64,
    pub state: u8,
    pub size: u32,
    pub meta: Metadata,
    /// All versions from this one on have the same metadata, so a filter reads it once.
    pub same_meta_since: Version,
    /// The record that the delta applies to. A version without text passes its parent's on.
    pub(in crate::log) base: Option<Offset>,
    /// The number of deltas from the start of the chain, if it skipped none. A repeat counts as none.
    pub(in crate::log) generation: u32,
    /// Of the text, so that a wrong base cannot decode silently.
    pub(in crate::log) digest: [u8; 8],
    pub(in crate::log) delta_len: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub offset: Offset,
    pub header: Header,
    pub(in crate::log) delta_start: Offset,
}

impl Header {
    /// For a root without text or metadata.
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
            digest: [0; 8],
            delta_len: 0,
        }
    }

    /// The header of the record that brings this version its text.
    pub(in crate::log) fn with_late_text(self, commit: CommitId, text: &[u8]) -> Header {
        let (size, digest) = (text.len() as u32, xxh3_64(text).to_le_bytes());
        Header { commit: commit.get(), state: State::Present.code() | LATE, size, digest, ..self }
    }

    /// What is left after a purge.
    pub(in crate::log) fn erased(self) -> Header {
        let state = State::Purged.code() | self.state & LATE;
        Header { state, meta: Metadata::new(), size: 0, digest: [0; 8], ..self }
    }
}

impl Record {
    /// Lays a record out at `offset`, which is the end of `out`.
    pub(in crate::log) fn write(
        out: &mut Vec<u8>,
        offset: Offset,
        header: Header,
        delta: &[u8],
    ) -> Record {
        let (start, encoded) = (out.len(), directory::encode(&header));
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
