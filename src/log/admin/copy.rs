//! Writes a view into a new file: all of it for a backup, or less what a purge erases.
//!
//! Nothing that is erased ever reaches the new file, so no free page has to be wiped. The records
//! before the first erased one keep their bytes and places, and every record keeps its commit, by
//! which the manifest knows it.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use crate::log::file::open::LogFile;
use crate::log::format::directory::Entry;
use crate::log::handle::writer::Writer;
use crate::log::read::text_cache::TextCache;
use crate::log::write::bases::Encoded;
use crate::log::{KeyHash, Log, Manifest, Offset, Record, TextCursor, Tombstone, View};
use crate::{CommitId, Result, State};

/// How much a copy holds in memory, beyond its largest commit.
const BATCH_BYTES: usize = 16 << 20;

/// What a copy leaves out.
#[derive(Default)]
pub(crate) struct Erasure {
    /// In order: the record that the directory gives for each version.
    pub records: Vec<Offset>,
    /// The documents that go whole, key included.
    pub documents: BTreeSet<Vec<u8>>,
}

impl Erasure {
    fn replaced_records(&self, source: &View) -> Result<Vec<Offset>> {
        let mut replaced = Vec::new();
        for &offset in &self.records {
            let record = source.record(offset)?;
            if record.is_late() {
                replaced.push(source.replaced_by(&record)?.offset);
            }
        }
        replaced.sort_unstable();
        Ok(replaced)
    }
}

struct Copier<'a> {
    source: &'a View,
    erasure: &'a Erasure,
    /// In order: the records that erased late ones had replaced. They hold the same metadata.
    replaced: Vec<Offset>,
    writer: &'a Writer,
    target: View,
    cursor: TextCursor,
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
        let cursor = TextCursor::default();
        let replaced = erasure.replaced_records(source)?;
        let mut copier = Copier { source, erasure, replaced, writer: &writer, target, cursor };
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
            if !self.erasure.documents.contains(&record.header.key) {
                self.copy_record(&record)?;
            }
        }
        Ok(())
    }

    fn copy_record(&mut self, record: &Record) -> Result<()> {
        let mut header = record.header.clone();
        let document = self.target.document(&header.key)?;
        let withheld = match record.is_late() {
            true => self.target.version(&header.key, header.version)?,
            false => None,
        };
        let mut encoded = self.as_it_is(record)?;
        let mut text = None;

        if self.is_moved(record.offset) {
            if self.erasure.records.binary_search(&record.offset).is_ok() {
                (header, encoded) = (header.erased(), None);
            } else if self.replaced.binary_search(&record.offset).is_ok() {
                header.meta.clear();
            }
            let neighbours = self.target.neighbours(document, header.parent)?;
            header.same_meta_since = match &withheld {
                Some(withheld) => withheld.header.same_meta_since,
                None => neighbours.same_meta_since(&header.meta, header.version),
            };
            if encoded.is_none() && State::from_code(header.state) == State::Present {
                let text = text.insert(self.cursor.text(self.source, record)?);
                encoded = Some(self.target.encode(text, neighbours.inherited, None)?);
            }
            encoded.get_or_insert(Encoded { base: neighbours.inherited, ..Encoded::default() });
        }
        let encoded = encoded.ok_or_else(|| self.source.undecodable(record))?;

        let copy = if record.is_late() {
            let (document, withheld) =
                document.zip(withheld).ok_or_else(|| self.source.undecodable(record))?;
            self.target.place_late(header, encoded, &document, withheld.offset)
        } else {
            // The head is set with the last version, when it is sure to be there.
            let original = self.source.known_document(&header.key)?;
            let head = original.head.filter(|_| header.version == original.last);
            self.target.place(header, encoded, document.map(|it| it.first), head)
        };
        text.into_iter().for_each(|text| self.target.texts.insert(&copy, text, None));
        Ok(())
    }

    fn is_moved(&self, offset: Offset) -> bool {
        let firsts = [self.erasure.records.first(), self.replaced.first()];
        firsts.into_iter().flatten().any(|&first| first <= offset)
    }

    /// Where the copy has the text of an earlier record, unless that is erased. Chains are short
    /// only if generations count right, so a text whose generation has changed counts as gone, too.
    fn new_place(&self, old: Offset) -> Result<Option<Offset>> {
        if !self.is_moved(old) {
            return Ok(Some(old));
        }
        let old = self.source.record(old)?.header;
        let is_alike =
            |new: &Record| new.state() == State::Present && new.header.generation == old.generation;
        Ok(self.target.version(&old.key, old.version)?.filter(is_alike).map(|new| new.offset))
    }

    /// The record's delta, unless its base is erased or has changed.
    fn as_it_is(&self, record: &Record) -> Result<Option<Encoded>> {
        let base = record.header.base.map(|old| self.new_place(old)).transpose()?;
        if base == Some(None) {
            return Ok(None);
        }
        Ok(Some(Encoded {
            base: base.flatten(),
            generation: record.header.generation,
            delta: self.source.read(record.delta_start.0..record.end().0)?,
            features: Vec::new(),
        }))
    }

    /// With those of the erasure, which is `commit`.
    fn copy_events(&mut self, commit: CommitId) -> Result<()> {
        for entry in self.source.all_events()? {
            let (key, events) = entry?;
            if !self.erasure.documents.contains(&key) {
                self.target.set(&Entry::Events(&key), &events);
            }
            if self.target.pending_bytes() > BATCH_BYTES {
                self.flush(commit)?;
            }
        }
        for &offset in &self.erasure.records {
            let header = self.source.record(offset)?.header;
            if !self.erasure.documents.contains(&header.key) {
                let mut events = self.target.events(&header.key)?;
                events.add_purge(commit, header.version);
                self.target.set(&Entry::Events(&header.key), &events);
            }
            if self.target.pending_bytes() > BATCH_BYTES {
                self.flush(commit)?;
            }
        }
        self.target.writes.commit = commit;
        for key in &self.erasure.documents {
            let times = self.source.history(key)?.map(|info| Ok(info?.time.as_micros()));
            let times = times.collect::<Result<_>>()?;
            self.target.bury(&Tombstone { key: KeyHash::of(key), times });
        }
        Ok(())
    }

    fn copy_the_rest(mut self, commit: CommitId, manifest: &Manifest) -> Result<()> {
        for entry in self.source.features()? {
            let (feature, record) = entry?;
            if let Some(record) = self.new_place(record)? {
                self.target.set(&Entry::Feature(feature), &record);
            }
            if self.target.pending_bytes() > BATCH_BYTES {
                self.flush(commit)?;
            }
        }
        let mut pending = self.target.pending_bytes();
        for group in self.source.link_groups()? {
            let (key, links) = group?;
            if !self.erasure.documents.contains(&key) {
                self.target.set_group(&key, &links);
                pending += key.len() + size_of_val(&links[..]);
            }
            if pending > BATCH_BYTES {
                self.flush(commit)?;
                pending = 0;
            }
        }
        for entry in self.source.notes_and_erased()? {
            let (key, value) = entry?;
            pending += key.len() + value.len();
            self.target.writes.directory.insert(key, Some(value));
            if pending > BATCH_BYTES {
                self.flush(commit)?;
                pending = 0;
            }
        }
        self.copy_events(commit)?;
        self.target.adopt_manifest(manifest);
        self.flush(commit)
    }
}
