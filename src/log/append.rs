//! A transaction's writes. Each one checks and reads all that it needs before it changes anything,
//! so one that fails leaves the transaction as it was.

use std::sync::Arc;

use serde::Serialize;
use xxhash_rust::xxh3::xxh3_64;

use super::bases::Encoded;
use super::directory::{self, Document, Entry};
use super::record::Header;
use super::view::Writes;
use super::{Record, View};
use crate::error::show_key;
use crate::{Content, Error, PutOptions, Result, Timestamp, Version, limits};

/// The feed finds a commit by reading at most so much of the stream.
const BYTES_PER_COMMIT_ENTRY: u64 = 64 << 10;

impl View {
    fn set(&mut self, entry: &Entry, value: &impl Serialize) {
        self.writes.directory.insert(entry.key(), Some(directory::encode(value)));
    }

    pub fn put(&mut self, key: &[u8], content: Content, options: &PutOptions) -> Result<Version> {
        let text = if let Content::Text(text) = content { Some(text) } else { None };
        limits::check_key(key)?;
        limits::check("version", text.map_or(0, <[u8]>::len), limits::VERSION)?;
        let meta_bytes = options.meta.iter().map(|(name, value)| name.len() + value.len()).sum();
        limits::check("metadata", meta_bytes, limits::METADATA)?;

        let document = self.document(key)?;
        let head = document.and_then(|document| document.head);
        if let Some(expected) = options.expected_head.filter(|expected| *expected != head) {
            return Err(Error::Conflict { key: key.to_vec(), expected, actual: head });
        }
        let version = document.map_or(Version::FIRST, |document| document.last.next());
        if version > Version::MAX {
            return Err(Error::invalid(format!(
                "{} has as many versions as a document can",
                show_key(key)
            )));
        }
        let parent = options.parent.unwrap_or(head);
        let missing = |version| Error::NoSuchVersion { key: key.to_vec(), version };
        let parent_record =
            parent.map(|it| self.version(key, it)?.ok_or_else(|| missing(it))).transpose()?;
        let previous = match document {
            Some(document) if Some(document.last) != parent => {
                Some(self.version_of(&document, document.last)?)
            }
            _ => parent_record.clone(),
        };

        let inherited = parent_record.as_ref().or(previous.as_ref()).and_then(Record::nearest_text);
        let Encoded { base, generation, delta, features } = match text {
            Some(text) => self.encode(text, inherited, options.similar_to.as_deref())?,
            None => Encoded { base: inherited, ..Encoded::default() },
        };
        let header = Header {
            key: key.to_vec(),
            version,
            parent,
            commit: self.writes.commit.get(),
            micros: options.time.unwrap_or_else(Timestamp::now).as_micros(),
            state: content.state().code(),
            size: text.map_or(0, <[u8]>::len) as u32,
            same_meta_since: previous
                .filter(|it| it.header.meta == options.meta)
                .map_or(version, |it| it.header.same_meta_since),
            meta: options.meta.clone(),
            base,
            generation,
            digest: text.map_or(0, xxh3_64).to_le_bytes(),
            delta_len: delta.len() as u32,
        };

        let record = Record::write(&mut self.writes.stream, self.totals.end.offset, header, &delta);
        let first = document.map_or(record.offset, |document| document.first);
        let head = if options.head.unwrap_or(parent == head) { Some(version) } else { head };
        self.set(&Entry::Document(key), &Document { first, last: version, head });
        self.set(&Entry::Version(first, version), &record.offset);
        features.into_iter().for_each(|feature| self.set(&Entry::Feature(feature), &record.offset));
        self.totals.end.offset = record.end();
        self.totals.end.versions += 1;
        self.totals.end.text_bytes += u64::from(record.header.size);
        self.totals.documents += u64::from(document.is_none());
        self.totals.versions_with_text += u64::from(text.is_some());
        if let Some(text) = text.filter(|text| self.texts.admits(text.len())) {
            self.texts.insert(&record, Arc::new(text.to_vec()), inherited);
        }
        Ok(version)
    }

    pub fn set_head(&mut self, key: &[u8], version: Version) -> Result<()> {
        let document =
            self.document(key)?.ok_or_else(|| Error::NoSuchDocument { key: key.to_vec() })?;
        if version > document.last {
            return Err(Error::NoSuchVersion { key: key.to_vec(), version });
        }
        self.set(&Entry::Document(key), &Document { head: Some(version), ..document });
        Ok(())
    }

    /// `None` removes the note.
    pub fn set_note(&mut self, name: &[u8], value: Option<&[u8]>) {
        self.writes.directory.insert(Entry::Note(name).key(), value.map(<[u8]>::to_vec));
    }

    /// About how much memory the writes take.
    pub fn pending_bytes(&self) -> usize {
        const PER_ENTRY: usize = 128;
        self.writes.stream.len() + self.writes.directory.len() * PER_ENTRY
    }

    /// What a commit has to write, if anything.
    pub(super) fn into_writes(mut self) -> Option<Writes> {
        if self.writes.directory.is_empty() {
            return None;
        }
        let (commit, start) = (self.writes.commit, self.writes.stream_start);
        if start / BYTES_PER_COMMIT_ENTRY != self.totals.end.offset.0 / BYTES_PER_COMMIT_ENTRY {
            self.set(&Entry::Commit(commit), &{ self.totals.end.offset });
        }
        self.totals.commit = commit.get();
        self.set(&Entry::Totals, &{ self.totals });
        Some(self.writes)
    }
}
