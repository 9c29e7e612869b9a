//! The write batch, and the entries and records that every kind of write comes down to.

use std::sync::Arc;

use serde::Serialize;

use super::bases::Encoded;
use crate::log::format::codec;
use crate::log::format::directory::{DirectoryKey, Document};
use crate::log::format::events::Tombstone;
use crate::log::format::link::{self, Link};
use crate::log::format::record::{Header, Offset, Record};
use crate::log::format::rename::RENAMED_FROM;
use crate::log::read::view::View;
use crate::log::read::writes::Writes;
use crate::{CommitId, Error, Result, Version, limits};

/// A commit's end gets an entry if its records cross a multiple of this. So finding any commit
/// reads at most about so much of the stream.
const BYTES_PER_COMMIT_ENTRY: u64 = 64 << 10;
/// About what an entry of the directory takes in memory.
const BYTES_PER_ENTRY: usize = 128;

/// A transaction's writes, on top of the commit that it began with.
///
/// They stay in memory until the commit. So redb's write lock is never held while the application
/// is at work, and the indexer can publish segments while a transaction is open. The cost is memory
/// in proportion to the compressed writes.
pub(crate) struct WriteBatch {
    /// The commit beneath, with the writes so far laid over it.
    view: View,
    /// The commit that the writes will be.
    commit: CommitId,
}

impl WriteBatch {
    pub fn new(view: View) -> WriteBatch {
        WriteBatch { commit: CommitId::new(view.commit().get().saturating_add(1)), view }
    }

    /// Shows the writes so far. A clone of it goes on showing just those, so drop any clone before
    /// the next write, which would otherwise have to copy them all.
    pub fn view(&self) -> &View {
        &self.view
    }

    /// About how much memory the writes take.
    pub fn pending_bytes(&self) -> usize {
        let writes = self.view.writes();
        writes.stream.len() + writes.directory.len() * BYTES_PER_ENTRY
    }

    /// A `value` of `None` removes the note.
    pub fn set_note(&mut self, name: &[u8], value: Option<&[u8]>) -> Result<()> {
        limits::check("note", value.map_or(0, <[u8]>::len), limits::VERSION)?;
        limits::check("note's name", name.len(), 2 * limits::KEY)?;
        if name.is_empty() {
            return Err(Error::invalid("a note's name cannot be empty"));
        }
        self.set_raw(DirectoryKey::Note(name).to_bytes(), value.map(<[u8]>::to_vec));
        Ok(())
    }

    /// Records that this commit purged a document whole. No document may have its key.
    pub fn add_tombstone(&mut self, tombstone: &Tombstone) {
        self.set(&DirectoryKey::ErasedTimes(tombstone.key), &tombstone.times);
        self.set(&DirectoryKey::Tombstone(tombstone.key), &(self.commit.get(), &tombstone.times));
    }

    /// The commit that the writes will be.
    pub(in crate::log) fn commit(&self) -> CommitId {
        self.commit
    }

    /// For a copy of a log, in which one batch holds many of the source's commits.
    pub(in crate::log) fn renumber(&mut self, commit: CommitId) {
        self.commit = commit;
    }

    fn writes_mut(&mut self) -> &mut Writes {
        let stream_start = self.view.totals.end.offset.0;
        let empty = || Arc::new(Writes { stream_start, ..Writes::default() });
        Arc::make_mut(self.view.writes.get_or_insert_with(empty))
    }

    pub(in crate::log) fn set(&mut self, key: &DirectoryKey, value: &impl Serialize) {
        self.set_raw(key.to_bytes(), Some(codec::encode(value)));
    }

    /// A `value` of `None` removes the entry.
    pub(in crate::log) fn set_raw(&mut self, key: Vec<u8>, value: Option<Vec<u8>>) {
        self.writes_mut().directory.insert(key, value);
    }

    /// Replaces one group of a document's links. An empty group changes nothing.
    pub(in crate::log) fn set_links(&mut self, key: &[u8], group: &[Link]) {
        if let Some(first) = group.first() {
            self.set(&DirectoryKey::Links(key, link::group_of(first.version)), &group);
        }
    }

    fn append_record(&mut self, header: Header, encoded: Encoded) -> Record {
        let Encoded { base, generation, delta, new_features } = encoded;
        let header = Header { base, generation, delta_len: delta.len() as u32, ..header };
        let end = self.view.totals.end.offset;
        let record = Record::write(&mut self.writes_mut().stream, end, header, &delta);
        for feature in new_features {
            self.set(&DirectoryKey::Feature(feature), &record.offset);
        }
        self.view.totals.add(&record);
        record
    }

    /// Appends a document's next version, after which the document has this `head`. `first` is the
    /// document's first record, unless this is it.
    pub(in crate::log) fn append_version(
        &mut self,
        header: Header,
        encoded: Encoded,
        first: Option<Offset>,
        head: Option<Version>,
    ) -> Record {
        let record = self.append_record(header, encoded);
        let first = first.unwrap_or(record.offset);
        let last = record.header.version;
        self.set(&DirectoryKey::Document(&record.header.key), &Document { first, last, head });
        self.set(&DirectoryKey::Version(first, last), &record.offset);
        if record.header.meta.contains_key(RENAMED_FROM) {
            self.set(&DirectoryKey::NotedRename(&record.header.key, last), &());
        }
        record
    }

    /// Appends a late record, which takes the place of the `withheld` one.
    pub(in crate::log) fn append_late(
        &mut self,
        header: Header,
        encoded: Encoded,
        document: &Document,
        withheld: Offset,
    ) -> Record {
        let record = self.append_record(header, encoded);
        let key = DirectoryKey::Version(document.first, record.header.version);
        self.set(&key, &(record.offset, withheld));
        record
    }

    /// Ends a commit whose records began at `start`.
    pub(in crate::log) fn mark_end_of(&mut self, commit: CommitId, start: Offset) {
        let end = self.view.totals.end.offset;
        if start.0 / BYTES_PER_COMMIT_ENTRY != end.0 / BYTES_PER_COMMIT_ENTRY {
            self.set(&DirectoryKey::CommitEnd(commit), &end);
        }
    }

    /// All that the commit has to write, if there is anything. It also ends the view, which would
    /// keep that commit from reusing pages.
    pub(in crate::log) fn into_writes(mut self) -> Option<Writes> {
        let start = Offset(self.view.writes.as_ref()?.stream_start);
        self.mark_end_of(self.commit, start);
        let mut totals = self.view.totals;
        totals.commit = self.commit.get();
        self.set(&DirectoryKey::Totals, &totals);
        self.view.writes.map(Arc::unwrap_or_clone)
    }
}
