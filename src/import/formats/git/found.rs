//! What the reading thread has found for one path in one commit.

use super::graph::Position;
use super::sent::Sent;
use crate::Version;
use crate::import::core::record::Record;
use crate::import::core::report::Skip;

pub(super) enum Found {
    New(Record),
    /// It is new and comes without its text, which the path had at an earlier commit too.
    Again(Record, Sent),
    /// The version has no number if its whole document was erased.
    Stored {
        key: Vec<u8>,
        version: Option<Version>,
        why: Skip,
    },
    /// The store has it, but its text must be compared with this record's.
    Doubted(Record, Version),
    /// The file is as it was at this earlier commit, whose version will do.
    SameAs(Vec<u8>, Position),
}

impl Found {
    pub fn key(&self) -> &[u8] {
        match self {
            Found::New(record) | Found::Again(record, _) | Found::Doubted(record, _) => &record.key,
            Found::Stored { key, .. } | Found::SameAs(key, _) => key,
        }
    }

    pub fn weight(&self) -> usize {
        match self {
            Found::New(record) | Found::Again(record, _) | Found::Doubted(record, _) => {
                record.weight()
            }
            Found::Stored { key, .. } | Found::SameAs(key, _) => key.len(),
        }
    }
}
