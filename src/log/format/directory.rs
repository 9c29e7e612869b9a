//! The directory: the table that finds records, and holds all that is not a record.
//!
//! The first byte of a key says what kind of entry it is. The rest is the entry's *name*.

use redb::TableDefinition;
use serde::{Deserialize, Serialize};

use super::events::KeyHash;
use super::record::Offset;
use crate::{CommitId, Version};

pub(crate) const TABLE: TableDefinition<&[u8], &[u8]> = TableDefinition::new("directory");

/// The first byte of each kind of [`DirectoryKey`].
pub(crate) mod kind {
    pub const EVENTS: u8 = b'a';
    pub const TOMBSTONE: u8 = b'b';
    pub const COMMIT_END: u8 = b'c';
    pub const DOCUMENT: u8 = b'd';
    pub const ERASED_TIMES: u8 = b'e';
    pub const FEATURE: u8 = b'f';
    pub const LINKS: u8 = b'l';
    pub const FORMAT_1_MANIFEST: u8 = b'm';
    pub const NOTE: u8 = b'n';
    pub const NOTED_RENAMES_ARE_LISTED: u8 = b'p';
    pub const NOTED_RENAME: u8 = b'q';
    pub const FOREIGN_LINKS: u8 = b'r';
    pub const MANIFEST: u8 = b's';
    pub const MANIFEST_STAMP: u8 = b't';
    pub const VERSION: u8 = b'v';
    pub const TOTALS: u8 = b'w';
}

/// The key of an entry. Each variant says what its value is.
pub(crate) enum DirectoryKey<'a> {
    /// A document's [`Events`](super::events::Events).
    Events(&'a [u8]),
    /// The commit that last purged a document whole, and the times of its versions. It outlasts a
    /// later put to that key.
    Tombstone(KeyHash),
    /// The offset at which a commit's records end. Only some commits have one; the others are
    /// found by reading on from the nearest.
    CommitEnd(CommitId),
    /// A [`Document`].
    Document(&'a [u8]),
    /// The times of a document that was purged whole, in microseconds, until it is put again.
    ErasedTimes(KeyHash),
    /// The offset of a record whose text has this feature in its sketch.
    Feature(u64),
    /// The [`Link`](super::link::Link)s of a document's versions in the group with this number.
    Links(&'a [u8], u32),
    /// The manifest as format 1 has it. The first writer of a later format replaces it.
    Format1Manifest,
    /// The application's own bytes.
    Note(&'a [u8]),
    /// Nothing. Every log of format 3 has it, once its upgrade is through.
    NotedRenamesAreListed,
    /// Nothing. The version has the metadata `renamed_from`, and no link for it.
    NotedRename(&'a [u8], Version),
    /// A version's [`ForeignLinks`](super::rename::ForeignLinks).
    ForeignLinks(&'a [u8], Version),
    /// The [`Manifest`](crate::manifest::Manifest).
    Manifest,
    /// The manifest's [`Stamp`](super::manifest::Stamp).
    ManifestStamp,
    /// The offset of a version's record, by its document's first record and its number. If that
    /// record is late, the offset of the one that it replaced follows.
    Version(Offset, Version),
    /// The [`Totals`](super::totals::Totals).
    Totals,
}

impl DirectoryKey<'_> {
    /// Numbers are big-endian, so that keys sort as they do.
    pub fn to_bytes(&self) -> Vec<u8> {
        let key = |kind: u8, name: &[u8]| [&[kind], name].concat();
        match *self {
            Self::Events(document) => key(kind::EVENTS, document),
            Self::Tombstone(hash) => key(kind::TOMBSTONE, &hash.0.to_be_bytes()),
            Self::CommitEnd(commit) => key(kind::COMMIT_END, &commit.get().to_be_bytes()),
            Self::Document(document) => key(kind::DOCUMENT, document),
            Self::ErasedTimes(hash) => key(kind::ERASED_TIMES, &hash.0.to_be_bytes()),
            Self::Feature(feature) => key(kind::FEATURE, &low_six_bytes(feature)),
            Self::Links(document, group) => numbered(kind::LINKS, document, group),
            Self::NotedRenamesAreListed => vec![kind::NOTED_RENAMES_ARE_LISTED],
            Self::NotedRename(document, version) => {
                numbered(kind::NOTED_RENAME, document, version.get() as u32)
            }
            Self::ForeignLinks(document, version) => {
                numbered(kind::FOREIGN_LINKS, document, version.get() as u32)
            }
            Self::Format1Manifest => vec![kind::FORMAT_1_MANIFEST],
            Self::Note(name) => key(kind::NOTE, name),
            Self::Manifest => vec![kind::MANIFEST],
            Self::ManifestStamp => vec![kind::MANIFEST_STAMP],
            Self::Version(first, version) => {
                let number = (version.get() as u32).to_be_bytes();
                [&[kind::VERSION], &low_six_bytes(first.0)[..], &number].concat()
            }
            Self::Totals => vec![kind::TOTALS],
        }
    }
}

/// With its length first, no document's key is the start of another's.
fn numbered(kind: u8, document: &[u8], number: u32) -> Vec<u8> {
    let len = (document.len() as u16).to_be_bytes();
    [&[kind], &len[..], document, &number.to_be_bytes()].concat()
}

fn low_six_bytes(number: u64) -> [u8; 6] {
    let [_, _, low @ ..] = number.to_be_bytes();
    low
}

/// What the keys of all of a document's versions start with.
pub(crate) fn versions_prefix(document: &Document) -> Vec<u8> {
    without_last_number(DirectoryKey::Version(document.first, Version::FIRST))
}

/// What the keys of all of a document's groups of links start with.
pub(crate) fn links_prefix(document: &[u8]) -> Vec<u8> {
    without_last_number(DirectoryKey::Links(document, 0))
}

/// What the keys of all of a document's links to other keys start with.
pub(crate) fn foreign_links_prefix(document: &[u8]) -> Vec<u8> {
    without_last_number(DirectoryKey::ForeignLinks(document, Version::FIRST))
}

fn without_last_number(key: DirectoryKey) -> Vec<u8> {
    let mut bytes = key.to_bytes();
    bytes.truncate(bytes.len() - size_of::<u32>());
    bytes
}

/// The document's key in the name of a group of links.
pub(crate) fn document_in_links_name(name: &[u8]) -> Option<&[u8]> {
    name.get(size_of::<u16>()..name.len().checked_sub(size_of::<u32>())?)
}

/// The document's key and the version in the name of a noted rename, or of links to other keys.
pub(crate) fn version_in_name(name: &[u8]) -> Option<(&[u8], Version)> {
    let number = u32::from_be_bytes(*name.last_chunk()?);
    Some((document_in_links_name(name)?, Version::new(number.into())?))
}

/// The feature or the key's hash that a name consists of.
pub(crate) fn number_in_name(name: &[u8]) -> u64 {
    name.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Document {
    /// Its first record. In the entries of its versions this stands for its key, which is longer.
    pub first: Offset,
    /// Its highest version.
    pub last: Version,
    pub head: Option<Version>,
}
