//! A view: the log as of one commit, to read.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::committed::Committed;
use super::text_cache::TextCache;
use super::writes::{NO_WRITES, RawEntry, Writes};
use crate::log::format::codec;
use crate::log::format::directory::{DirectoryKey, Document};
use crate::log::format::manifest::Stamp;
use crate::log::format::record::{Offset, Record};
use crate::log::format::totals::Totals;
use crate::model::error::show_key;
use crate::succinct::varint;
use crate::{CommitId, Error, Result, Version};

/// How much is read for a record's header at first. Few are longer and need a second read.
const USUAL_HEADER: u64 = 192;

/// One commit, which later ones do not change. It is cheap to clone.
///
/// The view of a write batch also shows the batch's writes, so a transaction reads and searches
/// them with no code of its own. While any view is open, redb cannot reuse the pages that later
/// commits free, and the file grows by tens of kilobytes with each.
#[derive(Clone)]
pub(crate) struct View {
    pub(super) committed: Arc<Committed>,
    /// The writes that lie over the commit. Only their batch changes them.
    pub(in crate::log) writes: Option<Arc<Writes>>,
    /// They count the writes too, but their commit is the one beneath those.
    pub(in crate::log) totals: Totals,
}

/// Documents, versions and notes.
impl View {
    pub(in crate::log) fn new(committed: Arc<Committed>) -> View {
        View { totals: committed.totals, committed, writes: None }
    }

    pub fn commit(&self) -> CommitId {
        CommitId::new(self.totals.commit)
    }

    pub fn totals(&self) -> &Totals {
        &self.totals
    }

    /// Identifies the manifest without decoding it.
    pub fn stamp(&self) -> Result<Stamp> {
        self.committed.stamp()
    }

    pub fn document(&self, key: &[u8]) -> Result<Option<Document>> {
        self.get(&DirectoryKey::Document(key))
    }

    /// A document that a record or a segment names, so that its absence is damage.
    pub fn known_document(&self, key: &[u8]) -> Result<Document> {
        self.document(key)?
            .ok_or_else(|| self.damaged(format!("the document {} is missing", show_key(key))))
    }

    /// The documents whose keys start with `prefix`, in order.
    pub fn documents(
        &self,
        prefix: &[u8],
    ) -> Result<impl Iterator<Item = Result<(Vec<u8>, Document)>> + use<'_>> {
        self.scan(DirectoryKey::Document(prefix).to_bytes())
    }

    pub fn version(&self, key: &[u8], version: Version) -> Result<Option<Record>> {
        match self.document(key)? {
            Some(document) if version <= document.last => {
                self.version_of(&document, version).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// The record of a version that the document is known to have.
    pub fn version_of(&self, document: &Document, version: Version) -> Result<Record> {
        let offset = self
            .get(&DirectoryKey::Version(document.first, version))?
            .ok_or_else(|| self.damaged(format!("the entry of a version {version} is missing")))?;
        self.record(offset)
    }

    pub fn note(&self, name: &[u8]) -> Result<Option<Vec<u8>>> {
        self.with_value(&DirectoryKey::Note(name), <[u8]>::to_vec)
    }

    /// The names and values of the notes whose names start with `prefix`, in order.
    pub fn notes(&self, prefix: &[u8]) -> Result<impl Iterator<Item = Result<RawEntry>> + use<'_>> {
        let prefix = DirectoryKey::Note(prefix).to_bytes();
        self.scan_raw(&prefix, prefix.clone())
    }

    /// The log's file.
    pub fn path(&self) -> &Path {
        self.committed.health.path()
    }

    /// The error for damage in the log.
    pub fn damaged(&self, detail: impl ToString) -> Error {
        self.committed.health.damaged(detail)
    }

    pub(in crate::log) fn text_cache(&self) -> &Arc<TextCache> {
        &self.committed.text_cache
    }

    pub(in crate::log) fn writes(&self) -> &Writes {
        self.writes.as_deref().unwrap_or(&NO_WRITES)
    }
}

/// The stream.
impl View {
    pub(in crate::log) fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        if range.start > range.end || range.end > self.totals.end.offset.0 {
            let start = range.start;
            return Err(self.damaged(format!("a record at {start} runs past the stream's end")));
        }
        let writes = self.writes();
        let mut bytes = Vec::with_capacity((range.end - range.start) as usize);
        self.committed.read_stream(range.start..range.end.min(writes.stream_start), &mut bytes)?;
        bytes.extend(writes.stream_in(range));
        Ok(bytes)
    }

    pub fn record(&self, offset: Offset) -> Result<Record> {
        let unreadable = || self.damaged(format!("the record at {} is unreadable", offset.0));
        let guessed_end = offset.0.saturating_add(USUAL_HEADER).min(self.totals.end.offset.0);
        let guess = self.read(offset.0..guessed_end)?;
        let mut rest = guess.as_slice();
        let header_len = varint::take(&mut rest).map_err(|_| unreadable())?;
        let header_start = offset.0 + (guess.len() - rest.len()) as u64;
        let header_end = header_start.saturating_add(header_len);
        let header = if header_end <= guessed_end {
            codec::decode(rest)
        } else {
            codec::decode(&self.read(header_start..header_end)?)
        };
        let header = header.ok_or_else(unreadable)?;
        Ok(Record { offset, header, delta_start: Offset(header_end) })
    }

    /// The records from `start` to the end of the stream, or to the first error.
    pub fn records(&self, start: Offset) -> impl Iterator<Item = Result<Record>> + use<'_> {
        let mut next = Some(start);
        std::iter::from_fn(move || {
            let offset = next.filter(|&offset| offset < self.totals.end.offset)?;
            let record = self.record(offset);
            next = record.as_ref().ok().map(Record::end);
            Some(record)
        })
    }

    /// The records of the commits after `commit`.
    pub(super) fn records_after(
        &self,
        commit: CommitId,
    ) -> Result<impl Iterator<Item = Result<Record>> + use<'_>> {
        let is_earlier = move |record: &Result<Record>| {
            record.as_ref().is_ok_and(|record| record.header.commit <= commit.get())
        };
        let start = self.committed.commit_ends_back_from(commit)?.next().transpose()?;
        Ok(self.records(start.unwrap_or_default()).skip_while(is_earlier))
    }
}

/// The directory.
impl View {
    fn with_value<T>(
        &self,
        key: &DirectoryKey,
        read: impl FnOnce(&[u8]) -> T,
    ) -> Result<Option<T>> {
        let key = key.to_bytes();
        match self.writes().directory.get(&key) {
            Some(written) => Ok(written.as_deref().map(read)),
            None => self.committed.with_value(&key, read),
        }
    }

    pub(in crate::log) fn get<T: DeserializeOwned>(&self, key: &DirectoryKey) -> Result<Option<T>> {
        self.with_value(key, |value| self.committed.decode(value))?.transpose()
    }

    /// The name and the decoded value of each entry whose key starts with `prefix`, in order.
    pub(in crate::log) fn scan<T: DeserializeOwned>(
        &self,
        prefix: Vec<u8>,
    ) -> Result<impl Iterator<Item = Result<(Vec<u8>, T)>> + use<'_, T>> {
        self.scan_from(&prefix, prefix.clone())
    }

    /// Like [`View::scan`], from the key `first` on.
    pub(super) fn scan_from<T: DeserializeOwned>(
        &self,
        first: &[u8],
        prefix: Vec<u8>,
    ) -> Result<impl Iterator<Item = Result<(Vec<u8>, T)>> + use<'_, T>> {
        Ok(self.scan_raw(first, prefix)?.map(|entry| {
            let (name, value) = entry?;
            Ok((name, self.committed.decode(&value)?))
        }))
    }

    /// Like [`View::scan_from`], without decoding the values.
    pub(in crate::log) fn scan_raw(
        &self,
        first: &[u8],
        prefix: Vec<u8>,
    ) -> Result<impl Iterator<Item = Result<RawEntry>> + use<'_>> {
        let entries = self.writes().merge_into(self.committed.entries_from(first)?, first);
        Ok(entries.map_while(move |entry| match entry {
            Ok((mut key, value)) if key.starts_with(&prefix) => {
                // Without the byte of its kind, the key is the entry's name.
                key.remove(0);
                Some(Ok((key, value)))
            }
            Ok(_) => None,
            Err(error) => Some(Err(error)),
        }))
    }
}
