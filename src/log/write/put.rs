//! A transaction's writes. Each one checks and reads all that it needs before it changes anything,
//! so one that fails leaves the transaction as it was.

use std::sync::Arc;

use serde::Serialize;
use xxhash_rust::xxh3::xxh3_64;

use crate::log::format::directory::{self, Document, Entry};
use crate::log::format::record::Header;
use crate::log::read::view::Writes;
use crate::log::write::bases::Encoded;
use crate::log::{KeyHash, Offset, Record, View};
use crate::model::error::show_key;
use crate::{
    CommitId, Content, Error, Metadata, Parents, PutOptions, Result, State, Timestamp, Version,
    limits,
};

/// The feed finds a commit by reading at most so much of the stream.
const BYTES_PER_COMMIT_ENTRY: u64 = 64 << 10;

/// What a document's next version takes from the earlier ones.
#[derive(Default)]
pub(in crate::log) struct Neighbours {
    /// The text that it most likely resembles.
    pub inherited: Option<Offset>,
    previous: Option<Header>,
}

impl Neighbours {
    pub fn same_meta_since(&self, meta: &Metadata, version: Version) -> Version {
        self.previous
            .as_ref()
            .filter(|it| it.meta == *meta)
            .map_or(version, |it| it.same_meta_since)
    }
}

/// What a new version holds.
#[derive(Clone, Copy)]
enum Body<'a> {
    Given(Content<'a>),
    /// The text of this record.
    #[cfg_attr(not(feature = "git"), expect(dead_code))]
    Repeated(&'a Record),
}

impl View {
    pub(in crate::log) fn set(&mut self, entry: &Entry, value: &impl Serialize) {
        self.writes.directory.insert(entry.key(), Some(directory::encode(value)));
    }

    pub(in crate::log) fn neighbours(
        &self,
        document: Option<Document>,
        parent: Option<Version>,
    ) -> Result<Neighbours> {
        let Some(document) = document else { return Ok(Neighbours::default()) };
        let previous = self.version_of(&document, document.last)?;
        let inherited = match parent {
            Some(parent) if parent != document.last => {
                self.version_of(&document, parent)?.nearest_text()
            }
            _ => previous.nearest_text(),
        };
        Ok(Neighbours { inherited, previous: Some(previous.header) })
    }

    fn append(&mut self, header: Header, encoded: Encoded) -> Record {
        let Encoded { base, generation, delta, features } = encoded;
        let header = Header { base, generation, delta_len: delta.len() as u32, ..header };
        let record = Record::write(&mut self.writes.stream, self.totals.end.offset, header, &delta);
        features.into_iter().for_each(|feature| self.set(&Entry::Feature(feature), &record.offset));
        self.totals.count(&record);
        record
    }

    /// Appends a document's next version, and says which is its head now.
    pub(in crate::log) fn place(
        &mut self,
        header: Header,
        encoded: Encoded,
        first: Option<Offset>,
        head: Option<Version>,
    ) -> Record {
        let record = self.append(header, encoded);
        let (first, last) = (first.unwrap_or(record.offset), record.header.version);
        self.set(&Entry::Document(&record.header.key), &Document { first, last, head });
        self.set(&Entry::Version(first, last), &record.offset);
        record
    }

    /// Appends a late record, which takes the place of the one at `replaced`.
    pub(in crate::log) fn place_late(
        &mut self,
        header: Header,
        encoded: Encoded,
        document: &Document,
        replaced: Offset,
    ) -> Record {
        let record = self.append(header, encoded);
        let entry = Entry::Version(document.first, record.header.version);
        self.set(&entry, &(record.offset, replaced));
        record
    }

    /// The next put most likely builds on this text.
    fn keep_at_hand(&self, record: &Record, text: &[u8], predecessor: Option<Offset>) {
        if self.texts.admits(text.len()) {
            self.texts.insert(record, Arc::new(text.to_vec()), predecessor);
        }
    }

    /// No number is used twice, so a key that was purged whole gets its old ones back, as purged
    /// versions. Returns the first one's record.
    fn restore_numbers(&mut self, key: &[u8], times: &[Timestamp]) -> Option<Offset> {
        let mut first = None;
        for (index, &time) in (0..).zip(times) {
            let header = Header::new(
                key,
                Version::from_index(index),
                self.writes.commit,
                time,
                State::Purged,
            );
            let record = self.place(header, Encoded::default(), first, None);
            first.get_or_insert(record.offset);
        }
        let erased = Entry::Erased(KeyHash::of(key));
        first.inspect(|_| drop(self.writes.directory.insert(erased.key(), None)))
    }

    pub fn put(&mut self, key: &[u8], content: Content, options: &PutOptions) -> Result<Version> {
        self.put_body(key, Body::Given(content), options)
    }

    /// Adds a version with the text of an `earlier` one of its document, which is not read.
    #[cfg(feature = "git")]
    pub fn put_again(
        &mut self,
        key: &[u8],
        earlier: Version,
        options: &PutOptions,
    ) -> Result<Version> {
        let record = self.version(key, earlier)?.filter(|it| it.state() == State::Present);
        let gone = || Error::invalid(format!("it repeats version {earlier}, which has no text"));
        self.put_body(key, Body::Repeated(&record.ok_or_else(gone)?), options)
    }

    fn put_body(&mut self, key: &[u8], body: Body, options: &PutOptions) -> Result<Version> {
        let text = if let Body::Given(Content::Text(text)) = body { Some(text) } else { None };
        limits::check_key(key)?;
        limits::check("version", text.map_or(0, <[u8]>::len), limits::VERSION)?;
        let meta_bytes = options.meta.iter().map(|(name, value)| name.len() + value.len()).sum();
        limits::check("metadata", meta_bytes, limits::METADATA)?;

        let document = self.document(key)?;
        let head = document.and_then(|document| document.head);
        if let Some(expected) = options.expected_head.filter(|expected| *expected != head) {
            return Err(Error::Conflict { key: key.to_vec(), expected, actual: head });
        }
        let erased = if document.is_none() { self.erased_times(key)? } else { Vec::new() };
        let last = document.map(|document| document.last).or(Version::new(erased.len() as u64));
        let version = last.map_or(Version::FIRST, Version::next);
        if version > Version::MAX {
            return Err(Error::invalid(format!(
                "{} has as many versions as a document can",
                show_key(key)
            )));
        }
        let parent = options.parent.unwrap_or(head);
        let parents = Parents::new(parent, options.merges.iter().copied());
        if let Some(missing) = parents.iter().find(|&parent| parent >= version) {
            return Err(Error::NoSuchVersion { key: key.to_vec(), version: missing });
        }
        let mut links = Vec::new();
        if !parents.merged().is_empty() {
            links = self.group_around(key, version)?;
            self.link_in(&mut links, version, &parents);
        }

        let neighbours = self.neighbours(document, parent)?;
        let inherited = neighbours.inherited;
        let (state, size, digest, encoded) = match body {
            Body::Given(Content::Text(text)) => {
                let encoded = self.encode(text, inherited, options.similar_to.as_deref())?;
                (State::Present, text.len() as u32, xxh3_64(text).to_le_bytes(), encoded)
            }
            Body::Given(other) => {
                (other.state(), 0, [0; 8], Encoded { base: inherited, ..Encoded::default() })
            }
            Body::Repeated(earlier @ Record { header, .. }) => {
                (State::Present, header.size, header.digest, self.encode_repeat(earlier.clone())?)
            }
        };
        let time = options.time.unwrap_or_else(Timestamp::now);
        let header = Header {
            parent,
            size,
            meta: options.meta.clone(),
            same_meta_since: neighbours.same_meta_since(&options.meta, version),
            digest,
            ..Header::new(key, version, self.writes.commit, time, state)
        };

        let first = document.map(|it| it.first).or_else(|| self.restore_numbers(key, &erased));
        let head = if options.head.unwrap_or(parent == head) { Some(version) } else { head };
        let record = self.place(header, encoded, first, head);
        self.set_group(key, &links);
        text.into_iter().for_each(|text| self.keep_at_hand(&record, text, inherited));
        Ok(version)
    }

    pub fn supply_text(&mut self, key: &[u8], version: Version, text: &[u8]) -> Result<()> {
        limits::check("version", text.len(), limits::VERSION)?;
        let document = self.named_document(key)?;
        let missing = || Error::NoSuchVersion { key: key.to_vec(), version };
        let info = self.info(key, version)?.ok_or_else(missing)?;
        if info.state != State::Withheld {
            return Err(Error::NotWithheld { key: key.to_vec(), version, state: info.state });
        }
        let withheld = self.version_of(&document, version)?;
        // Texts that arrive newest first find no text in the parent, but one in the next version.
        let mut inherited = None;
        for neighbour in info.parent.into_iter().chain([version.next().min(document.last)]) {
            if inherited.is_none() {
                inherited = self.version_of(&document, neighbour)?.nearest_text();
            }
        }
        let encoded = self.encode(text, inherited, None)?;
        let header = withheld.header.with_late_text(self.writes.commit, text);
        let record = self.place_late(header, encoded, &document, withheld.offset);
        self.keep_at_hand(&record, text, inherited);
        Ok(())
    }

    pub fn set_head(&mut self, key: &[u8], head: Option<Version>) -> Result<()> {
        let document = self.named_document(key)?;
        if let Some(version) = head.filter(|&version| version > document.last) {
            return Err(Error::NoSuchVersion { key: key.to_vec(), version });
        }
        let mut events = self.events(key)?;
        self.set(&Entry::Document(key), &Document { head, ..document });
        if head != document.head {
            events.head_moved = self.writes.commit.get();
            self.set(&Entry::Events(key), &events);
        }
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

    /// Ends a commit whose records began at `start`.
    pub(in crate::log) fn mark_commit(&mut self, commit: CommitId, start: Offset) {
        if start.0 / BYTES_PER_COMMIT_ENTRY != self.totals.end.offset.0 / BYTES_PER_COMMIT_ENTRY {
            self.set(&Entry::Commit(commit), &{ self.totals.end.offset });
        }
    }

    /// What a commit has to write, if anything. The view is of no use afterwards.
    pub(in crate::log) fn take_writes(&mut self) -> Option<Writes> {
        if self.writes.directory.is_empty() {
            return None;
        }
        self.mark_commit(self.writes.commit, Offset(self.writes.stream_start));
        self.totals.commit = self.writes.commit.get();
        self.set(&Entry::Totals, &{ self.totals });
        Some(std::mem::take(&mut self.writes))
    }
}
