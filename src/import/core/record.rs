//! One version on its way from a source to the store.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::fault::Fault;
use crate::log::ForeignParents;
use crate::{Content, Metadata, PutOptions, Result, Snapshot, State};
use crate::{Timestamp, Version, VersionInfo};

pub(crate) struct Record {
    pub key: Vec<u8>,
    pub state: State,
    /// Empty unless the state is `Present`.
    pub text: Vec<u8>,
    pub time: Option<Timestamp>,
    /// `None` to follow the head, and `Some(None)` to have no parent.
    pub parent: Option<Option<Version>>,
    pub links: Links,
    /// Whether it becomes the head. `None` leaves that to the store.
    pub head: Option<bool>,
    pub meta: Metadata,
    /// A key whose head is a good base for its delta, as after a rename.
    pub similar_to: Option<Vec<u8>>,
    /// Where it starts, in a source that has lines.
    pub line: Option<u64>,
    /// Its text fails the checksum that its source gives.
    pub fails_checksum: bool,
}

/// What a record says of other versions, beside its first parent.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Links {
    /// Its merged parents, which may come later in the source.
    pub merges: Vec<Version>,
    /// Whether its first parent may come later too.
    pub parent_follows: bool,
    /// The record adds no version. It gives the stored version with this number its text or its parents.
    pub amends: Option<Version>,
    /// With an amendment: the document has no head.
    pub clears_head: bool,
    /// The version's number in the store that it was exported from.
    pub adds: Option<Version>,
    /// What it was made from under other keys. That may come later in the source.
    pub foreign: Option<Box<ForeignParents>>,
    /// If it is a revision in a wiki's dump: its page.
    pub page: Option<Box<WikiPage>>,
}

/// What tells a wiki's page under any title.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct WikiPage {
    /// A hash of the page's id and of the wiki's name.
    pub id: u64,
    /// Whether the dump names its wiki. If not, a page of another wiki may have the same id.
    pub is_of_named_wiki: bool,
    /// The time of the page's newest revision in the dump.
    pub newest_micros: i64,
    /// That revision's id.
    pub newest_revision: u64,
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
            fails_checksum: false,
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

    /// Roughly the bytes of memory that it holds.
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
