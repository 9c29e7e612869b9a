//! Writing: one transaction at a time.

use std::fmt;
use std::ops::Deref;

use super::Snapshot;
use super::turn::TurnGuard;
use crate::{CommitId, Content, Error, PutOptions, Result, Version, limits};

/// Changes to any number of documents that take effect together, or not at all.
///
/// It dereferences to a [`Snapshot`] that includes its own writes, so it can read and search them.
/// Dropping it without [`commit`](Transaction::commit) discards them. A write that fails changes
/// nothing, and the transaction can go on. Writes are held in memory, as compressed deltas.
#[must_use = "a transaction changes nothing until it is committed"]
pub struct Transaction {
    snapshot: Snapshot,
    turn: TurnGuard,
}

impl Transaction {
    pub(super) fn new(snapshot: Snapshot, turn: TurnGuard) -> Transaction {
        Transaction { snapshot, turn }
    }

    /// Adds a version with this text, made now from the head, and makes it the head.
    pub fn put(&mut self, key: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> Result<Version> {
        self.put_with(key, text.as_ref(), &PutOptions::new())
    }

    /// Adds a version with a time, parent, metadata or state of the caller's choice. It becomes the
    /// head if its parent is the head, and otherwise starts a side branch.
    pub fn put_with<'c>(
        &mut self,
        key: impl AsRef<[u8]>,
        content: impl Into<Content<'c>>,
        options: &PutOptions,
    ) -> Result<Version> {
        self.snapshot.corpus.view_mut().put(key.as_ref(), content.into(), options)
    }

    /// Adds a version that says the document is deleted. Its history stays, and stays searchable.
    pub fn delete(&mut self, key: impl AsRef<[u8]>) -> Result<Version> {
        limits::check_key(key.as_ref())?;
        if self.document(&key)?.is_none() {
            return Err(Error::NoSuchDocument { key: key.as_ref().to_vec() });
        }
        self.put_with(key, Content::Deleted, &PutOptions::new())
    }

    /// Makes any version of a document its head.
    pub fn set_head(&mut self, key: impl AsRef<[u8]>, version: Version) -> Result<()> {
        self.snapshot.corpus.view_mut().set_head(key.as_ref(), version)
    }

    /// Sets a note: a small value that commits with the versions but is no document, has no history
    /// and is not searched. Importers keep their bookmarks in notes.
    pub fn set_note(&mut self, name: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        limits::check("note", value.as_ref().len(), limits::VERSION)?;
        self.write_note(name.as_ref(), Some(value.as_ref()))
    }

    /// Removes a note, if there is one.
    pub fn remove_note(&mut self, name: impl AsRef<[u8]>) -> Result<()> {
        self.write_note(name.as_ref(), None)
    }

    fn write_note(&mut self, name: &[u8], value: Option<&[u8]>) -> Result<()> {
        limits::check("note's name", name.len(), 2 * limits::KEY)?;
        if name.is_empty() {
            return Err(Error::invalid("a note's name cannot be empty"));
        }
        self.snapshot.corpus.view_mut().set_note(name, value);
        Ok(())
    }

    /// About how much memory the writes so far take, for deciding when to commit a batch.
    pub fn pending_bytes(&self) -> usize {
        self.corpus.view().pending_bytes()
    }

    /// Makes the writes durable and visible, and returns the commit's number. Without any writes
    /// there is no new commit, and the number is the last one's.
    ///
    /// After an error, such as a full disk, the store is as it was and the writes can be made again.
    /// Only if the disk fails at the very last sync and goes on failing may the whole commit turn up
    /// later; [expecting a head](PutOptions::expect_head) makes a retry safe even then.
    pub fn commit(self) -> Result<CommitId> {
        let Transaction { snapshot: Snapshot { corpus, store }, turn } = self;
        store.commit(corpus.into_view(), turn)
    }
}

impl Deref for Transaction {
    type Target = Snapshot;

    fn deref(&self) -> &Snapshot {
        &self.snapshot
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction")
            .field("after", &self.snapshot.commit())
            .finish_non_exhaustive()
    }
}
