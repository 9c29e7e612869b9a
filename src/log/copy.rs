//! Writes a view into a new file: all of it for a backup, or less what a purge erases.
//!
//! Nothing that is erased ever reaches the new file, so no free page has to be wiped. The records
//! before the first erased one keep their bytes and places, and their segments stay good.

use std::path::Path;
use std::sync::Arc;

use super::bases::Encoded;
use super::cache::TextCache;
use super::directory::Entry;
use super::file::LogFile;
use super::record::Header;
use super::writer::Writer;
use super::{Log, Manifest, Offset, Record, TextCursor, View};
use crate::{CommitId, Metadata, Result, State};

/// How much a copy holds in memory, beyond its largest commit.
const BATCH_BYTES: usize = 16 << 20;

/// What a copy leaves out.
#[derive(Default)]
pub(crate) struct Erasure {
    /// In order.
    pub records: Vec<Offset>,
    /// The key that they all have, if it goes too.
    pub document: Option<Vec<u8>>,
}

struct Copier<'a> {
    source: &'a View,
    erasure: &'a Erasure,
    writer: &'a Writer,
    target: View,
    cursor: TextCursor,
    /// The old and new places of the texts that deltas can go on using as they are.
    bases: Vec<(Offset, Offset)>,
    /// By their records' old places.
    features: Vec<(Offset, u64)>,
}

impl Log {
    /// Writes a durable log at `path`, with this list of segments. An erasure is one more commit.
    pub fn write_copy(
        &self,
        source: &View,
        erasure: &Erasure,
        manifest: &Manifest,
        path: &Path,
    ) -> Result<()> {
        let disk = Arc::clone(&self.file.disk);
        let file = LogFile { disk, path: path.to_owned(), cache_bytes: self.file.cache_bytes };
        let writer = Writer::create(&file, manifest.index())?;
        let target = writer.view(&Arc::new(TextCache::new(self.texts.capacity())))?;
        let (cursor, bases, features) = (TextCursor::default(), Vec::new(), source.features()?);
        let mut copier =
            Copier { source, erasure, writer: &writer, target, cursor, bases, features };
        copier.copy_records()?;
        let commit = source.commit().get() + u64::from(!erasure.records.is_empty());
        copier.copy_the_rest(CommitId::new(commit), manifest)?;
        writer.finish()
    }
}

impl Copier<'_> {
    /// Only between two of the source's commits, as the feed's entries tell where those end.
    fn flush(&mut self, commit: CommitId) -> Result<()> {
        self.target.writes.commit = commit;
        self.target.take_writes().map_or(Ok(()), |writes| self.writer.commit(&writes))?;
        self.target = self.writer.view(&self.target.texts)?;
        Ok(())
    }

    fn copy_records(&mut self) -> Result<()> {
        let (mut commit, mut start) = (CommitId::new(0), Offset(0));
        for record in self.source.records(Offset(0)) {
            let record = record?;
            if record.header.commit != commit.get() {
                self.target.mark_commit(commit, start);
                if self.target.pending_bytes() > BATCH_BYTES {
                    self.flush(commit)?;
                }
                (commit, start) =
                    (CommitId::new(record.header.commit), self.target.totals.end.offset);
            }
            if self.erasure.document.as_ref() != Some(&record.header.key) {
                self.copy_record(&record)?;
            }
        }
        Ok(())
    }

    fn copy_record(&mut self, record: &Record) -> Result<()> {
        let mut header = record.header.clone();
        let document = self.target.document(&header.key)?;
        let mut encoded = self.as_it_is(record)?;
        let mut text = None;

        if self.erasure.records.first().is_some_and(|&first| first <= record.offset) {
            if self.erasure.records.binary_search(&record.offset).is_ok() {
                let (state, meta) = (State::Purged.code(), Metadata::new());
                header = Header { state, meta, size: 0, digest: [0; 8], ..header };
                encoded = None;
            }
            let neighbours = self.target.neighbours(document, header.parent)?;
            header.same_meta_since = neighbours.same_meta_since(&header.meta, header.version);
            if encoded.is_none() && header.state == State::Present.code() {
                let text = text.insert(self.cursor.text(self.source, record)?);
                encoded = Some(self.target.encode(text, neighbours.inherited, None)?);
            }
            encoded.get_or_insert(Encoded { base: neighbours.inherited, ..Encoded::default() });
        }
        let mut encoded = encoded.ok_or_else(|| self.source.undecodable(record))?;

        let has_text = header.state == State::Present.code();
        if has_text {
            let own = &self.features[self.features.partition_point(|it| it.0 < record.offset)..];
            let own = own.iter().take_while(|it| it.0 == record.offset);
            encoded.features.extend(own.map(|it| it.1));
        }
        // The head is set with the last version, when it is sure to be there.
        let original = self.source.known_document(&header.key)?;
        let head = original.head.filter(|_| header.version == original.last);
        let copy = self.target.place(header, encoded, document.map(|it| it.first), head);
        // Chains are short only if generations count right, so a new one is passed down.
        if has_text && copy.header.generation == record.header.generation {
            self.bases.push((record.offset, copy.offset));
        }
        text.into_iter().for_each(|text| self.target.texts.insert(&copy, text, None));
        Ok(())
    }

    /// The record's delta, unless its base is erased or has changed.
    fn as_it_is(&self, record: &Record) -> Result<Option<Encoded>> {
        let found = record.header.base.map(|old| self.bases.binary_search_by_key(&old, |it| it.0));
        let Ok(found) = found.transpose() else { return Ok(None) };
        Ok(Some(Encoded {
            base: found.map(|index| self.bases[index].1),
            generation: record.header.generation,
            delta: self.source.read(record.delta_start.0..record.end().0)?,
            features: Vec::new(),
        }))
    }

    fn copy_the_rest(mut self, commit: CommitId, manifest: &Manifest) -> Result<()> {
        let mut pending = self.target.pending_bytes();
        for entry in self.source.notes_and_erased()? {
            let (key, value) = entry?;
            pending += key.len() + value.len();
            self.target.writes.directory.insert(key, Some(value));
            if pending > BATCH_BYTES {
                self.flush(commit)?;
                pending = 0;
            }
        }
        if let Some(key) = &self.erasure.document {
            let time = |&offset: &Offset| Ok(self.source.record(offset)?.header.micros);
            let times = self.erasure.records.iter().map(time).collect::<Result<Vec<i64>>>()?;
            self.target.set(&Entry::Erased(key), &times);
        }
        self.target.set(&Entry::Manifest, manifest);
        self.flush(commit)
    }
}
