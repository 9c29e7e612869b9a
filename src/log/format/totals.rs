//! The counts that each commit stores, so that nothing has to be scanned for them.

use serde::{Deserialize, Serialize};

use super::record::{Offset, Record};
use crate::{State, Version};

/// A place between two records of the stream, with how much lies before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Mark {
    pub offset: Offset,
    pub versions: u64,
    pub text_bytes: u64,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Totals {
    /// The last commit.
    pub commit: u64,
    /// The end of the stream.
    pub end: Mark,
    pub documents: u64,
    pub versions_with_text: u64,
}

impl Totals {
    /// Counts one more record. They may come in any order.
    pub(in crate::log) fn add(&mut self, record: &Record) {
        self.end.offset = self.end.offset.max(record.end());
        self.end.text_bytes += u64::from(record.header.size);
        // A late record's version was counted when it was withheld.
        if !record.is_late() {
            self.end.versions += 1;
            self.documents += u64::from(record.header.version == Version::FIRST);
        }
        self.versions_with_text += u64::from(record.state() == State::Present);
    }
}
