//! Writes a view into a new file: all of it for a backup, or less what a purge erases.
//!
//! Nothing that is erased ever reaches the new file, so no free page has to be wiped. The records
//! before the first erased one keep their bytes and offsets. Later ones move, but keep their
//! commits. The manifest bounds its tiles by commits, so segments without erased text stay good.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use crate::log::file::open::LogFile;
use crate::log::format;
use crate::log::format::directory::{DirectoryKey, kind, number_in_name};
use crate::log::format::events::{Events, KeyHash, Tombstone};
use crate::log::format::record::{Offset, Record};
use crate::log::handle::log::Log;
use crate::log::handle::writer::Writer;
use crate::log::read::text_cache::TextCache;
use crate::log::read::texts::{self, TextCursor};
use crate::log::read::view::View;
use crate::log::read::{history, links, renames};
use crate::log::write::bases::{self, Encoded};
use crate::log::write::batch::WriteBatch;
use crate::log::write::neighbours::Neighbours;
use crate::manifest::Manifest;
use crate::support::folder::Folder;
use crate::{CommitId, Result, State};

/// How much a copy holds in memory, beyond its largest commit.
const BATCH_BYTES: usize = 16 << 20;

/// What a copy leaves out.
#[derive(Default)]
pub(crate) struct Erasure {
    /// The current record of each erased version, in order of offset.
    pub records: Vec<Offset>,
    /// The documents that go whole, key included.
    pub documents: BTreeSet<Vec<u8>>,
}

/// Writes a durable copy of `source`, a view of `log`, at `path` in `folder`. The `manifest` must
/// cover all its records. An erasure counts as one more commit.
pub(crate) fn write_copy(
    log: &Log,
    source: &View,
    erasure: &Erasure,
    manifest: &Manifest,
    folder: &Folder,
    path: &Path,
) -> Result<()> {
    let disk = Arc::clone(&folder.disk);
    let file = LogFile { disk, path: path.to_owned(), cache_bytes: log.file.cache_bytes };
    let writer = Writer::create(&file, folder.file_permissions()?, manifest.index())?;
    let text_cache = Arc::new(TextCache::new(log.text_cache.capacity()));
    let is_purge = !erasure.records.is_empty();
    let mut copier = Copier {
        source,
        erasure,
        withheld_records: withheld_records(source, erasure)?,
        last_commit: CommitId::new(source.commit().get() + u64::from(is_purge)),
        cursor: TextCursor::default(),
        writer: &writer,
        batch: WriteBatch::new(writer.view(&text_cache)?),
        value_bytes: 0,
    };
    copier.copy_records()?;
    copier.copy_features()?;
    copier.copy_links()?;
    copier.copy_foreign_links()?;
    copier.copy_verbatim(kind::NOTE)?;
    copier.copy_verbatim(kind::ERASED_TIMES)?;
    copier.copy_verbatim(kind::TOMBSTONE)?;
    copier.copy_events()?;
    copier.record_the_erasure()?;
    copier.finish(manifest)?;
    writer.finish()
}

/// The records that erased late ones had replaced, in order of offset.
fn withheld_records(source: &View, erasure: &Erasure) -> Result<Vec<Offset>> {
    let mut withheld = Vec::new();
    for &offset in &erasure.records {
        let record = source.record(offset)?;
        if record.is_late() {
            withheld.push(history::withheld_record(source, &record)?.offset);
        }
    }
    withheld.sort_unstable();
    Ok(withheld)
}

struct Copier<'a> {
    source: &'a View,
    erasure: &'a Erasure,
    /// They hold the same metadata as the erased records that replaced them, so it goes here too.
    withheld_records: Vec<Offset>,
    /// The copy's last commit.
    last_commit: CommitId,
    /// Reads the source's texts.
    cursor: TextCursor,
    writer: &'a Writer,
    batch: WriteBatch,
    /// The size of the batch's notes and links, which can be far more than it reckons for an entry.
    value_bytes: usize,
}

impl Copier<'_> {
    /// Writes the batch as the copy's state at `commit`, and starts the next.
    fn flush(&mut self, commit: CommitId) -> Result<()> {
        let text_cache = Arc::clone(self.batch.view().text_cache());
        // The next batch can begin only after this one is committed.
        let placeholder = WriteBatch::new(self.writer.view(&text_cache)?);
        let mut full = std::mem::replace(&mut self.batch, placeholder);
        full.renumber(commit);
        if let Some(writes) = full.into_writes() {
            self.writer.commit(&writes)?;
        }
        self.batch = WriteBatch::new(self.writer.view(&text_cache)?);
        self.value_bytes = 0;
        Ok(())
    }

    fn flush_if_full(&mut self, commit: CommitId) -> Result<()> {
        if self.batch.pending_bytes() + self.value_bytes > BATCH_BYTES {
            self.flush(commit)?;
        }
        Ok(())
    }

    fn copy_records(&mut self) -> Result<()> {
        let mut commit = CommitId::new(0);
        let mut commit_start = Offset(0);
        for record in self.source.records(Offset(0)) {
            let record = record?;
            if record.header.commit != commit.get() {
                self.batch.mark_end_of(commit, commit_start);
                // Only here, between two commits, as a flush may record where its commit ends.
                self.flush_if_full(commit)?;
                commit = CommitId::new(record.header.commit);
                commit_start = self.batch.view().totals().end.offset;
            }
            if !self.erasure.documents.contains(&record.header.key) {
                self.copy_record(&record)?;
            }
        }
        Ok(())
    }

    fn copy_record(&mut self, record: &Record) -> Result<()> {
        let source = self.source;
        let target = self.batch.view();
        let mut header = record.header.clone();
        let document = target.document(&header.key)?;
        let withheld =
            if record.is_late() { target.version(&header.key, header.version)? } else { None };
        let mut encoded = self.reusable_delta(record)?;
        let mut decoded_text = None;

        if self.may_have_changed(record.offset) {
            if self.erasure.records.binary_search(&record.offset).is_ok() {
                header = header.purged();
                encoded = None;
            } else if self.withheld_records.binary_search(&record.offset).is_ok() {
                header.meta.clear();
            }
            // An earlier version may have lost its metadata.
            let neighbours = Neighbours::read(target, document, header.parent)?;
            header.same_meta_since = match &withheld {
                Some(withheld) => withheld.header.same_meta_since,
                None => neighbours.same_meta_since(&header.meta, header.version),
            };
            if encoded.is_none() {
                let base = neighbours.likely_base;
                encoded = Some(if State::from_code(header.state) == State::Present {
                    let text = decoded_text.insert(self.cursor.text(source, record)?);
                    bases::encode(target, text, base, None)?
                } else {
                    Encoded::without_text(base)
                });
            }
        }
        let encoded = encoded.ok_or_else(|| texts::undecodable(source, record))?;

        let copy = if record.is_late() {
            let (Some(document), Some(withheld)) = (document, withheld) else {
                return Err(texts::undecodable(source, record));
            };
            self.batch.append_late(header, encoded, &document, withheld.offset)
        } else {
            // The head is set with the last version, when it is sure to be there.
            let original = source.known_document(&header.key)?;
            let head = if header.version == original.last { original.head } else { None };
            let first = document.map(|document| document.first);
            self.batch.append_version(header, encoded, first, head)
        };
        if let Some(text) = decoded_text {
            self.batch.view().text_cache().insert(&copy, text);
        }
        Ok(())
    }

    /// Whether this is the first record that the erasure changes, or a later one.
    fn may_have_changed(&self, offset: Offset) -> bool {
        let firsts = [self.erasure.records.first(), self.withheld_records.first()];
        firsts.into_iter().flatten().any(|&first| first <= offset)
    }

    /// Where the copy has the text of an earlier record, unless that is erased. Chains are short
    /// only if generations count right, so a text whose generation has changed counts as gone, too.
    fn offset_in_copy(&self, old: Offset) -> Result<Option<Offset>> {
        if !self.may_have_changed(old) {
            return Ok(Some(old));
        }
        let old = self.source.record(old)?.header;
        Ok(match self.batch.view().version(&old.key, old.version)? {
            Some(new)
                if new.state() == State::Present && new.header.generation == old.generation =>
            {
                Some(new.offset)
            }
            _ => None,
        })
    }

    /// The record's delta as it is, unless its base is erased or has changed.
    fn reusable_delta(&self, record: &Record) -> Result<Option<Encoded>> {
        let mut base = None;
        if let Some(old) = record.header.base {
            let Some(new) = self.offset_in_copy(old)? else { return Ok(None) };
            base = Some(new);
        }
        Encoded::copy_of(self.source, record, base).map(Some)
    }

    fn copy_features(&mut self) -> Result<()> {
        for entry in self.source.scan(vec![kind::FEATURE])? {
            let (name, record) = entry?;
            if let Some(record) = self.offset_in_copy(record)? {
                self.batch.set(&DirectoryKey::Feature(number_in_name(&name)), &record);
            }
            self.flush_if_full(self.last_commit)?;
        }
        Ok(())
    }

    fn copy_links(&mut self) -> Result<()> {
        for group in links::all_groups(self.source)? {
            let (key, links) = group?;
            if !self.erasure.documents.contains(&key) {
                self.batch.set_links(&key, &links);
                self.value_bytes += key.len() + size_of_val(&links[..]);
            }
            self.flush_if_full(self.last_commit)?;
        }
        Ok(())
    }

    fn copy_foreign_links(&mut self) -> Result<()> {
        let erased = &self.erasure.documents;
        for entry in renames::all_stored(self.source)? {
            let (at, mut links) = entry?;
            links.forget(|key| erased.contains(key));
            let has_any = !links.parents.is_empty() || links.renamed_to.is_some();
            if has_any && !erased.contains(&at.key) {
                self.batch.set_foreign_links(&at, &links);
                let others = links.parents.iter().chain(&links.renamed_to);
                self.value_bytes += at.key.len() + others.map(|it| it.key.len()).sum::<usize>();
            }
            self.flush_if_full(self.last_commit)?;
        }
        Ok(())
    }

    /// Copies all entries of a kind that refers to no record and to no document.
    fn copy_verbatim(&mut self, kind: u8) -> Result<()> {
        for entry in self.source.scan_raw(&[kind], vec![kind])? {
            let (name, value) = entry?;
            self.value_bytes += name.len() + value.len();
            self.batch.set_raw([&[kind], &name[..]].concat(), Some(value));
            self.flush_if_full(self.last_commit)?;
        }
        Ok(())
    }

    fn copy_events(&mut self) -> Result<()> {
        for entry in self.source.scan::<Events>(vec![kind::EVENTS])? {
            let (key, events) = entry?;
            if !self.erasure.documents.contains(&key) {
                self.batch.set(&DirectoryKey::Events(&key), &events);
            }
            self.flush_if_full(self.last_commit)?;
        }
        Ok(())
    }

    /// Adds the events and the tombstones from which replicas learn of this purge.
    fn record_the_erasure(&mut self) -> Result<()> {
        for &offset in &self.erasure.records {
            let header = self.source.record(offset)?.header;
            if !self.erasure.documents.contains(&header.key) {
                let key = DirectoryKey::Events(&header.key);
                let mut events: Events = self.batch.view().get(&key)?.unwrap_or_default();
                events.add_purge(self.last_commit, header.version);
                self.batch.set(&key, &events);
            }
            self.flush_if_full(self.last_commit)?;
        }
        self.batch.renumber(self.last_commit);
        for key in &self.erasure.documents {
            let versions = history::of_document(self.source, key)?;
            let times = versions.map(|info| Ok(info?.time.as_micros())).collect::<Result<_>>()?;
            self.batch.add_tombstone(&Tombstone { key: KeyHash::of(key), times });
        }
        Ok(())
    }

    fn finish(mut self, manifest: &Manifest) -> Result<()> {
        let end = self.batch.view().totals().end;
        for (key, value) in format::manifest::entries(manifest, end) {
            self.batch.set_raw(key, value);
        }
        self.flush(self.last_commit)
    }
}
