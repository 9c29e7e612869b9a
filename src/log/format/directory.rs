//! The keys and values of the directory table. The first byte of a key says what it is.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::log::{KeyHash, Mark, Offset, Record};
use crate::{CommitId, State, Version};

pub(in crate::log) enum Entry<'a> {
    /// The commit that last purged a document whole, and its times. It outlasts a later put.
    Burial(KeyHash),
    /// Where a commit's records end. Only some commits have one; the feed skips to the rest.
    Commit(CommitId),
    /// A [`Document`].
    Document(&'a [u8]),
    /// The times of a document that was purged whole, in microseconds, until it is put again.
    Erased(KeyHash),
    /// The purges and the last move of the head in a document.
    Events(&'a [u8]),
    /// The links of a document's versions in the group with this number.
    Links(&'a [u8], u32),
    /// The manifest as format 1 has it. The first writer of a later format replaces it.
    FirstManifest,
    Manifest,
    /// Tells one manifest from another without reading it, and says where the backlog starts.
    ManifestStamp,
    /// The application's own bytes.
    Note(&'a [u8]),
    /// A record whose text has this feature in its sketch.
    Feature(u64),
    Totals,
    /// A version's record, by its document's first record and its number. If that record is late,
    /// the one that it replaced follows.
    Version(Offset, Version),
}

impl Entry<'_> {
    pub fn kind(&self) -> u8 {
        self.key()[0]
    }

    pub fn key(&self) -> Vec<u8> {
        let key = |kind: u8, rest: &[u8]| [&[kind], rest].concat();
        match *self {
            Entry::Burial(hash) => key(b'b', &hash.0.to_be_bytes()),
            Entry::Commit(commit) => key(b'c', &commit.get().to_be_bytes()),
            Entry::Document(name) => key(b'd', name),
            Entry::Erased(hash) => key(b'e', &hash.0.to_be_bytes()),
            Entry::Events(name) => key(b'a', name),
            // With its length first, no name is the start of another.
            Entry::Links(name, group) => {
                [b"l", &(name.len() as u16).to_be_bytes()[..], name, &group.to_be_bytes()].concat()
            }
            Entry::FirstManifest => vec![b'm'],
            Entry::Manifest => vec![b's'],
            Entry::ManifestStamp => vec![b't'],
            Entry::Note(name) => key(b'n', name),
            Entry::Feature(feature) => key(b'f', &feature.to_be_bytes()[2..]),
            Entry::Totals => vec![b'w'],
            Entry::Version(document, version) => key(
                b'v',
                &(u128::from(document.0) << 32 | u128::from(version.get())).to_be_bytes()[6..],
            ),
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Document {
    /// Its first record, which stands for the key in the entries of its versions.
    pub first: Offset,
    pub last: Version,
    pub head: Option<Version>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub commit: u64,
    pub end: Mark,
    pub documents: u64,
    pub versions_with_text: u64,
}

impl Totals {
    pub(in crate::log) fn count(&mut self, record: &Record) {
        self.end.offset = self.end.offset.max(record.end());
        self.end.text_bytes += u64::from(record.header.size);
        if !record.is_late() {
            self.end.versions += 1;
            self.documents += u64::from(record.header.version == Version::FIRST);
        }
        self.versions_with_text += u64::from(record.state() == State::Present);
    }
}

pub(in crate::log) fn encode(value: &impl Serialize) -> Vec<u8> {
    // Only a sequence of unknown length can fail, and we store none.
    postcard::to_allocvec(value).unwrap_or_default()
}

pub(in crate::log) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    postcard::from_bytes(bytes).ok()
}
