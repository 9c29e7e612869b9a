//! What the reading thread tells the writing one.

use super::graph::Position;
use super::sent::SentBlob;
use crate::Version;
use crate::import::core::record::Record;
use crate::import::core::report::Skip;

/// What one commit did to one path.
pub(super) struct PathChange {
    pub position: Position,
    pub action: Action,
    /// For a side branch's first change to a path: the text that the branch starts from.
    pub fork_text: Option<ForkText>,
}

/// What the writer is to do about a change.
pub(super) enum Action {
    /// Put a new version.
    Put(Record),
    /// Put a new version with a text that the path had at an earlier commit. The record comes without it.
    PutRepeat(Record, SentBlob),
    /// Nothing, as the store has this version. It has no number if its whole document was erased.
    Skip { key: Vec<u8>, version: Option<Version>, why: Skip },
    /// Compare the record with the stored version of its commit, which may have another text.
    Compare(Record, Version),
    /// Let the commit share the version of this earlier commit, which has the same file.
    Share(Vec<u8>, Position),
}

/// The text of a blob that was sent before.
pub(super) struct ForkText {
    pub blob: SentBlob,
    pub text: Vec<u8>,
}

impl PathChange {
    /// Roughly the bytes of memory that it holds.
    pub fn weight(&self) -> usize {
        let action = match &self.action {
            Action::Put(record) | Action::PutRepeat(record, _) | Action::Compare(record, _) => {
                record.weight()
            }
            Action::Skip { key, .. } | Action::Share(key, _) => key.len(),
        };
        action + self.fork_text.as_ref().map_or(0, |fork| fork.text.len())
    }
}

impl Action {
    pub fn key(&self) -> &[u8] {
        match self {
            Action::Put(record) | Action::PutRepeat(record, _) | Action::Compare(record, _) => {
                &record.key
            }
            Action::Skip { key, .. } | Action::Share(key, _) => key,
        }
    }
}
