//! The log as of one commit, with a transaction's writes laid over it.

use std::collections::BTreeMap;
use std::ops::{Bound, Range};
use std::sync::{Arc, OnceLock};

use redb::{ReadOnlyTable, ReadTransaction, ReadableTable};
use serde::de::DeserializeOwned;

use crate::log::file::open::{DIRECTORY, LogPath, STREAM};
use crate::log::file::pins::Pin;
use crate::log::format::directory::{self, Document, Entry, Totals};
use crate::log::read::text_cache::TextCache;
use crate::log::{KeyHash, Offset, Record, Stamp, format::stream};
use crate::model::error::show_key;
use crate::succinct::varint;
use crate::{CommitId, Error, Result, Timestamp, Version};

/// Most headers are shorter, and take one read.
const USUAL_HEADER: u64 = 192;

/// What a commit will write.
#[derive(Default)]
pub(in crate::log) struct Writes {
    pub commit: CommitId,
    pub stream_start: u64,
    pub stream: Vec<u8>,
    /// `None` removes the entry.
    pub directory: BTreeMap<Vec<u8>, Option<Vec<u8>>>,
}

/// One commit as redb has it. Snapshots share it.
pub(in crate::log) struct Stored {
    stream: ReadOnlyTable<u64, &'static [u8]>,
    directory: ReadOnlyTable<&'static [u8], &'static [u8]>,
    totals: Totals,
    /// Read on first use.
    pub stamp: OnceLock<Stamp>,
    /// Last, so that whoever waits for it finds redb's transaction ended.
    _pin: Option<Pin>,
}

impl Stored {
    pub fn read(path: &LogPath, transaction: &ReadTransaction, pin: Option<Pin>) -> Result<Stored> {
        let stream = path.check(transaction.open_table(STREAM))?;
        let table = path.check(transaction.open_table(DIRECTORY))?;
        let totals = path.check(table.get(&*Entry::Totals.key()))?;
        let totals = totals.and_then(|it| directory::decode(it.value()));
        let totals = totals.ok_or_else(|| path.damaged("its totals are missing"))?;
        Ok(Stored { stream, directory: table, totals, stamp: OnceLock::new(), _pin: pin })
    }
}

pub(crate) struct View {
    pub(in crate::log) path: LogPath,
    pub(in crate::log) stored: Arc<Stored>,
    pub(in crate::log) texts: Arc<TextCache>,
    /// They include the writes, but the commit number is the one beneath them.
    pub(in crate::log) totals: Totals,
    pub(in crate::log) writes: Writes,
    pub(in crate::log) has_links: OnceLock<bool>,
}

impl View {
    pub(in crate::log) fn new(path: &LogPath, stored: Arc<Stored>, texts: &Arc<TextCache>) -> View {
        let totals = stored.totals;
        let writes = Writes {
            commit: CommitId::new(totals.commit.saturating_add(1)),
            stream_start: totals.end.offset.0,
            ..Writes::default()
        };
        let (path, texts) = (path.clone(), Arc::clone(texts));
        View { path, stored, texts, totals, writes, has_links: OnceLock::new() }
    }

    pub fn commit(&self) -> CommitId {
        CommitId::new(self.totals.commit)
    }

    pub fn totals(&self) -> &Totals {
        &self.totals
    }

    fn with_value<T>(&self, entry: &Entry, read: impl FnOnce(&[u8]) -> T) -> Result<Option<T>> {
        let key = entry.key();
        Ok(match self.writes.directory.get(&key) {
            Some(written) => written.as_deref().map(read),
            None => self
                .path
                .check(self.stored.directory.get(&*key))?
                .map(|stored| read(stored.value())),
        })
    }

    pub(in crate::log) fn decode<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<T> {
        directory::decode(bytes)
            .ok_or_else(|| self.path.damaged("an entry of its directory is unreadable"))
    }

    pub(in crate::log) fn entry<T: DeserializeOwned>(&self, entry: &Entry) -> Result<Option<T>> {
        self.with_value(entry, |bytes| self.decode(bytes))?.transpose()
    }

    /// The entries whose keys start with `prefix`, in order, without their first byte.
    pub(in crate::log) fn entries(
        &self,
        prefix: Vec<u8>,
    ) -> Result<impl Iterator<Item = Result<(Vec<u8>, Vec<u8>)>> + use<'_>> {
        self.entries_from(&prefix.clone(), prefix)
    }

    /// Like [`View::entries`], from the key `first` on.
    pub(in crate::log) fn entries_from(
        &self,
        first: &[u8],
        prefix: Vec<u8>,
    ) -> Result<impl Iterator<Item = Result<(Vec<u8>, Vec<u8>)>> + use<'_>> {
        let stored = self.path.check(self.stored.directory.range(first..))?;
        let stored = stored.map(|entry| {
            self.path
                .check(entry)
                .map(|(key, value)| (key.value().to_vec(), Some(value.value().to_vec())))
        });
        let written =
            self.writes.directory.range::<[u8], _>((Bound::Included(first), Bound::Unbounded));
        let (mut stored, mut written) = (stored.peekable(), written.peekable());
        let merged = std::iter::from_fn(move || {
            let comes_first = |(key, _): &(&Vec<u8>, _)| match stored.peek() {
                Some(next) => next.as_ref().is_ok_and(|next| **key <= next.0),
                None => true,
            };
            let Some((key, value)) = written.next_if(comes_first) else { return stored.next() };
            stored.next_if(|next| next.as_ref().is_ok_and(|next| next.0 == *key));
            Some(Ok((key.clone(), value.clone())))
        });
        let within = merged.take_while(move |entry| {
            entry.as_ref().ok().is_none_or(|it| it.0.starts_with(&prefix))
        });
        Ok(within.filter_map(|entry| {
            entry.map(|(key, value)| Some((key[1..].to_vec(), value?))).transpose()
        }))
    }

    pub fn document(&self, key: &[u8]) -> Result<Option<Document>> {
        self.entry(&Entry::Document(key))
    }

    pub fn documents(
        &self,
        prefix: &[u8],
    ) -> Result<impl Iterator<Item = Result<(Vec<u8>, Document)>> + use<'_>> {
        let entries = self.entries(Entry::Document(prefix).key())?;
        Ok(entries.map(|entry| entry.and_then(|(key, value)| Ok((key, self.decode(&value)?)))))
    }

    pub fn note(&self, name: &[u8]) -> Result<Option<Vec<u8>>> {
        self.with_value(&Entry::Note(name), <[u8]>::to_vec)
    }

    pub fn notes(
        &self,
        prefix: &[u8],
    ) -> Result<impl Iterator<Item = Result<(Vec<u8>, Vec<u8>)>> + use<'_>> {
        self.entries(Entry::Note(prefix).key())
    }

    /// The times of the versions that a key had when it was purged whole.
    pub fn erased_times(&self, key: &[u8]) -> Result<Vec<Timestamp>> {
        let micros: Vec<i64> = self.entry(&Entry::Erased(KeyHash::of(key)))?.unwrap_or_default();
        Ok(micros.into_iter().map(|it| Timestamp::clamped(it.into())).collect())
    }

    /// The entries that no record accounts for, with their whole keys.
    pub(in crate::log) fn notes_and_erased(
        &self,
    ) -> Result<impl Iterator<Item = Result<(Vec<u8>, Vec<u8>)>> + use<'_>> {
        let all_like = |example: Entry| -> Result<_> {
            let kind = example.kind();
            let whole = move |(key, value): (Vec<u8>, _)| ([&[kind], &key[..]].concat(), value);
            Ok(self.entries(vec![kind])?.map(move |entry| entry.map(whole)))
        };
        let (erased, burials) = (Entry::Erased(KeyHash(0)), Entry::Burial(KeyHash(0)));
        Ok(all_like(Entry::Note(&[]))?.chain(all_like(erased)?).chain(all_like(burials)?))
    }

    /// Every feature, as far as its entry keeps it, with its record.
    pub(in crate::log) fn features(
        &self,
    ) -> Result<impl Iterator<Item = Result<(u64, Offset)>> + use<'_>> {
        Ok(self.entries(vec![Entry::Feature(0).kind()])?.map(|entry| {
            let (key, value) = entry?;
            let feature = key.iter().fold(0, |feature, &byte| feature << 8 | u64::from(byte));
            Ok((feature, self.decode(&value)?))
        }))
    }

    /// The record of a version that the document is known to have.
    pub fn version_of(&self, document: &Document, version: Version) -> Result<Record> {
        let offset = self.entry(&Entry::Version(document.first, version))?;
        self.record(offset.ok_or_else(|| {
            self.path.damaged(format!("the entry of a version {version} is missing"))
        })?)
    }

    pub fn version(&self, key: &[u8], version: Version) -> Result<Option<Record>> {
        let document = self.document(key)?.filter(|document| version <= document.last);
        document.map(|document| self.version_of(&document, version)).transpose()
    }

    /// A document that a caller names.
    pub(in crate::log) fn named_document(&self, key: &[u8]) -> Result<Document> {
        self.document(key)?.ok_or_else(|| Error::NoSuchDocument { key: key.to_vec() })
    }

    /// A document that a record or a segment names.
    pub fn known_document(&self, key: &[u8]) -> Result<Document> {
        self.document(key)?
            .ok_or_else(|| self.path.damaged(format!("the document {} is missing", show_key(key))))
    }

    pub(in crate::log) fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        if range.start > range.end || range.end > self.totals.end.offset.0 {
            return Err(self
                .path
                .damaged(format!("a record at {} runs past the stream's end", range.start)));
        }
        let mut bytes = Vec::with_capacity((range.end - range.start) as usize);
        let split = self.writes.stream_start;
        self.path.check(stream::read(
            &self.stored.stream,
            range.start..range.end.min(split),
            &mut bytes,
        ))?;
        bytes.extend(
            &self.writes.stream[range.start.saturating_sub(split) as usize
                ..range.end.saturating_sub(split) as usize],
        );
        Ok(bytes)
    }

    pub fn record(&self, offset: Offset) -> Result<Record> {
        let unreadable = || self.path.damaged(format!("the record at {} is unreadable", offset.0));
        let first = self
            .read(offset.0..offset.0.saturating_add(USUAL_HEADER).min(self.totals.end.offset.0))?;
        let mut rest = first.as_slice();
        let len = varint::take(&mut rest).map_err(|_| unreadable())?;
        let start = offset.0 + (first.len() - rest.len()) as u64;
        let end = start.saturating_add(len);
        let header = if len <= rest.len() as u64 {
            directory::decode(rest)
        } else {
            directory::decode(&self.read(start..end)?)
        };
        Ok(Record { offset, header: header.ok_or_else(unreadable)?, delta_start: Offset(end) })
    }

    /// The records from `start` to the end of the stream.
    pub fn records(&self, start: Offset) -> impl Iterator<Item = Result<Record>> + use<'_> {
        let mut next = Some(start);
        std::iter::from_fn(move || {
            let record = self.record(next.take().filter(|next| *next < self.totals.end.offset)?);
            next = record.as_ref().ok().map(Record::end);
            Some(record)
        })
    }

    /// The records of the commits after `commit`.
    pub fn records_after(
        &self,
        commit: CommitId,
    ) -> Result<impl Iterator<Item = Result<Record>> + use<'_>> {
        let (lowest, highest) =
            (Entry::Commit(CommitId::new(0)).key(), Entry::Commit(commit).key());
        let nearest =
            self.path.check(self.stored.directory.range(&*lowest..=&*highest))?.next_back();
        let start = match self.path.check(nearest.transpose())? {
            Some((_, offset)) => self.decode(offset.value())?,
            None => Offset(0),
        };
        let is_earlier = move |record: &Result<Record>| {
            record.as_ref().is_ok_and(|it| it.header.commit <= commit.get())
        };
        Ok(self.records(start).skip_while(is_earlier))
    }
}
