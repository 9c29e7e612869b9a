//! The keys and values of the directory table. The first byte of a key says what it is.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Mark, Offset};
use crate::{CommitId, Version};

pub(super) enum Entry<'a> {
    /// Where a commit's records end. Only some commits have one; the feed skips to the rest.
    Commit(CommitId),
    /// A [`Document`].
    Document(&'a [u8]),
    Manifest,
    /// The application's own bytes.
    Note(&'a [u8]),
    /// A record whose text has this feature in its sketch.
    Feature(u64),
    Totals,
    /// A version's record, by its document's first record and its number.
    Version(Offset, Version),
}

impl Entry<'_> {
    pub fn key(&self) -> Vec<u8> {
        let key = |kind: u8, rest: &[u8]| [&[kind], rest].concat();
        match *self {
            Entry::Commit(commit) => key(b'c', &commit.get().to_be_bytes()),
            Entry::Document(name) => key(b'd', name),
            Entry::Manifest => vec![b'm'],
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

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub commit: u64,
    pub end: Mark,
    pub documents: u64,
    pub versions_with_text: u64,
}

pub(super) fn encode(value: &impl Serialize) -> Vec<u8> {
    // Only a sequence of unknown length can fail, and we store none.
    postcard::to_allocvec(value).unwrap_or_default()
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    postcard::from_bytes(bytes).ok()
}
