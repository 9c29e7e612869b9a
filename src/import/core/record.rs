//! One version on its way from a source to the store.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::model::error::show_key;
use crate::{Content, Error, Metadata, PutOptions, Result, Snapshot, State};
use crate::{Timestamp, Version, VersionInfo};

pub(crate) struct Record {
    pub key: Vec<u8>,
    pub state: State,
    /// Empty unless the state is `Present`.
    pub text: Vec<u8>,
    pub time: Option<Timestamp>,
    pub parent: Option<Option<Version>>,
    pub links: Links,
    pub head: Option<bool>,
    pub meta: Metadata,
    pub similar_to: Option<Vec<u8>>,
    /// Where it starts, in a source that has lines.
    pub line: Option<u64>,
    /// Its text fails the checksum that its source gives.
    pub is_suspect: bool,
}

/// What a record says of other versions, beside its first parent.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Links {
    /// They may come later in the source.
    pub merges: Vec<Version>,
    /// Whether its first parent may come later too.
    pub parent_follows: bool,
    /// It is no new version, but brings this one its text or its parents.
    pub amends: Option<Version>,
    /// With an amendment: the document has no head.
    pub clears_head: bool,
    /// The number that it has in the store that it was exported from.
    pub adds: Option<Version>,
}

impl Record {
    pub fn new(key: Vec<u8>, state: State, text: Vec<u8>) -> Record {
        Record {
            key,
            state,
            text,
            time: None,
            parent: None,
            links: Links::default(),
            head: None,
            meta: Metadata::new(),
            similar_to: None,
            line: None,
            is_suspect: false,
        }
    }

    pub fn content(&self) -> Content<'_> {
        match self.state {
            State::Present => Content::Text(&self.text),
            State::Deleted => Content::Deleted,
            State::Withheld => Content::Withheld,
            State::Purged => Content::Purged,
        }
    }

    pub fn options(&self) -> PutOptions {
        PutOptions {
            time: self.time,
            parent: self.parent,
            merges: self.links.merges.clone(),
            head: self.head,
            meta: self.meta.clone(),
            similar_to: self.similar_to.clone(),
            ..PutOptions::default()
        }
    }

    /// Roughly the memory that it holds.
    pub fn weight(&self) -> usize {
        const PER_ITEM: usize = 128;
        let meta = self.meta.iter().map(|(name, value)| name.len() + value.len() + PER_ITEM);
        self.key.len() + self.text.len() + meta.sum::<usize>()
    }

    /// Whether a stored version of this key has the same state and text.
    pub fn has_content_of(&self, snapshot: &Snapshot, stored: &VersionInfo) -> Result<bool> {
        if stored.state != self.state || stored.size != self.text.len() as u64 {
            return Ok(false);
        }
        Ok(self.text.is_empty()
            || snapshot.get_version(&self.key, stored.version)?.as_ref() == Some(&self.text))
    }

    /// Says what is wrong with this record, and where it is.
    pub fn fault(&self, reason: impl fmt::Display) -> Fault {
        match self.line {
            Some(line) => Fault::at_line(line, reason),
            None => Fault::at_key(&self.key, reason),
        }
    }
}

/// Something wrong in a source, and its place there.
#[derive(Debug)]
pub(crate) struct Fault(String);

impl Fault {
    pub fn new(reason: impl fmt::Display) -> Fault {
        Fault(reason.to_string())
    }

    pub fn at_line(line: u64, reason: impl fmt::Display) -> Fault {
        Fault(format!("line {line}: {reason}"))
    }

    pub fn at_key(key: &[u8], reason: impl fmt::Display) -> Fault {
        const SHOWN: usize = 256;
        Fault(format!("{}: {reason}", show_key(&key[..key.len().min(SHOWN)])))
    }

    pub fn in_source(self, name: &str) -> Error {
        Error::invalid(format!("{name}: {self}"))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// For input that is refused before its whole size is known.
pub(crate) fn past_limit(what: &str, limit: usize) -> String {
    let (amount, unit) = if limit >> 20 > 0 { (limit >> 20, "MiB") } else { (limit >> 10, "KiB") };
    format!("the {what} is larger than the limit of {amount} {unit}")
}

/// Appends to `buffer` unless that would take it past `limit`, and never reserves more than that.
#[must_use]
pub(crate) fn append_within(buffer: &mut Vec<u8>, bytes: &[u8], limit: usize) -> bool {
    let needed = buffer.len() + bytes.len();
    if needed > limit {
        return false;
    }
    if needed > buffer.capacity() {
        buffer.reserve_exact(needed.max(buffer.capacity() * 2).min(limit) - buffer.len());
    }
    buffer.extend_from_slice(bytes);
    true
}
