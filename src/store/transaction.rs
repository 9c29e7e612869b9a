//! Writing: one transaction at a time.

use std::fmt;
use std::ops::Deref;

use super::own_writes::OwnWrites;
use super::transaction_lock::TransactionGuard;
use super::{Snapshot, Store};
use crate::log::{View, WriteBatch};
use crate::{CommitId, Content, Parents, PutOptions, Result, Version};

/// Changes to any number of documents that take effect together, or not at all.
///
/// It dereferences to a [`Snapshot`] that includes its own writes, so it can read and search them.
/// Dropping it without [`commit`](Transaction::commit) discards them. A write that fails changes
/// nothing, and the transaction can go on. Writes are held in memory, as compressed deltas.
#[must_use = "a transaction changes nothing until it is committed"]
pub struct Transaction {
    reads: OwnWrites,
    batch: WriteBatch,
    /// Dropped after the two above, whose views must end before the store closes.
    store: Store,
    guard: TransactionGuard,
}

impl Transaction {
    /// `view` must be of the latest commit, and taken while the `guard` was held.
    pub(super) fn new(store: &Store, view: View, guard: TransactionGuard) -> Result<Transaction> {
        let reads = OwnWrites::new(store.corpus(view.clone())?);
        Ok(Transaction { reads, batch: WriteBatch::new(view), store: store.clone(), guard })
    }

    pub(crate) fn batch(&mut self) -> &mut WriteBatch {
        self.guard.note_use();
        self.reads.end_snapshot();
        &mut self.batch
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
        self.batch().put(key.as_ref(), content.into(), options)
    }

    /// Adds a version that says the document is deleted. Its history stays, and stays searchable.
    pub fn delete(&mut self, key: impl AsRef<[u8]>) -> Result<Version> {
        self.delete_with(key, &PutOptions::new())
    }

    /// Like [`delete`](Transaction::delete), with a time, metadata or expected head of the caller's
    /// choice.
    ///
    /// ```
    /// use annals::{Error, PutOptions, State, Store};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let store = Store::open(folder.path())?;
    /// let mut transaction = store.begin()?;
    /// let seen = transaction.put("home", "Hello")?;
    /// let options = PutOptions::new().expect_head(seen).meta("reason", "spam");
    /// let deletion = transaction.delete_with("home", &options)?;
    /// let info = transaction.version("home", deletion)?.unwrap();
    /// assert_eq!((info.state, info.meta["reason"].as_str()), (State::Deleted, "spam"));
    /// assert!(matches!(transaction.delete_with("home", &options), Err(Error::Conflict { .. })));
    /// # Ok::<(), annals::Error>(())
    /// ```
    pub fn delete_with(&mut self, key: impl AsRef<[u8]>, options: &PutOptions) -> Result<Version> {
        self.batch().delete(key.as_ref(), options)
    }

    /// Moves a document to another key: `new` gets the text of the head of `old`, and `old` a deletion.
    /// A link joins the two, which histories, changes and blame [can follow](crate::Query::follow_renames).
    /// `new` must have no head, or a deleted one. Returns its version.
    pub fn rename(&mut self, old: impl AsRef<[u8]>, new: impl AsRef<[u8]>) -> Result<Version> {
        self.rename_with(old, new, &PutOptions::new())
    }

    /// Like [`rename`](Transaction::rename). Both versions get the time and the metadata of `options`,
    /// and an expected head is that of `old`. Its other settings do not apply.
    pub fn rename_with(
        &mut self,
        old: impl AsRef<[u8]>,
        new: impl AsRef<[u8]>,
        options: &PutOptions,
    ) -> Result<Version> {
        self.batch().rename(old.as_ref(), new.as_ref(), options)
    }

    /// Makes any version of a document its head.
    pub fn set_head(&mut self, key: impl AsRef<[u8]>, version: Version) -> Result<()> {
        self.batch().set_head(key.as_ref(), Some(version))
    }

    /// Adds a version with the text of an `earlier` one of its document, which is not read.
    #[cfg(feature = "git")]
    pub(crate) fn put_again(
        &mut self,
        key: &[u8],
        earlier: Version,
        options: &PutOptions,
    ) -> Result<Version> {
        self.batch().put_again(key, earlier, options)
    }

    /// Caches the `text` of a version, for a put that builds on it.
    #[cfg(feature = "git")]
    pub(crate) fn offer_text(&mut self, key: &[u8], version: Version, text: Vec<u8>) -> Result<()> {
        self.guard.note_use();
        crate::log::texts::offer(self.batch.view(), key, version, text)
    }

    /// Leaves a document without a head, so that all its versions are on side branches.
    pub fn clear_head(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.batch().set_head(key.as_ref(), None)
    }

    /// Gives a withheld version its text. Its number, time, metadata and links stay. Any other
    /// version is refused with [`Error::NotWithheld`](crate::Error::NotWithheld), so nothing that was purged comes back.
    pub fn supply_text(
        &mut self,
        key: impl AsRef<[u8]>,
        version: Version,
        text: impl AsRef<[u8]>,
    ) -> Result<()> {
        self.batch().supply_text(key.as_ref(), version, text.as_ref())
    }

    /// Gives a first parent to a version that has none. The parent may have a higher number, as
    /// when the older part of a history arrives last.
    ///
    /// ```
    /// use annals::{Error, PutOptions, Store};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let store = Store::open(folder.path())?;
    /// let mut transaction = store.begin()?;
    /// let newer = transaction.put("home", "Hello, world")?;
    /// let older = transaction.put_with("home", "Hello", &PutOptions::new().parent(None))?;
    /// transaction.add_parent("home", newer, older)?;
    /// assert!(matches!(transaction.add_parent("home", older, newer), Err(Error::Cycle { .. })));
    /// # Ok::<(), annals::Error>(())
    /// ```
    pub fn add_parent(
        &mut self,
        key: impl AsRef<[u8]>,
        version: Version,
        parent: Version,
    ) -> Result<()> {
        self.batch().add_parent(key.as_ref(), version, parent)
    }

    /// Adds a merged parent to a version, unless it is one of its parents already.
    pub fn add_merge(
        &mut self,
        key: impl AsRef<[u8]>,
        version: Version,
        merged: Version,
    ) -> Result<()> {
        self.batch().add_merge(key.as_ref(), version, merged)
    }

    /// Replaces the parents of some versions of a document, as when a version turns up that belongs
    /// between two others. The head stays. If any version would be its own ancestor, it fails with
    /// [`Error::Cycle`](crate::Error::Cycle).
    ///
    /// That check reads each ancestor of the changed versions once, so make many changes in one call.
    pub fn set_parents(
        &mut self,
        key: impl AsRef<[u8]>,
        parents: impl IntoIterator<Item = (Version, Parents)>,
    ) -> Result<()> {
        self.batch().set_parents(key.as_ref(), parents.into_iter().collect())
    }

    /// Sets a note: a small value that commits with the versions but is no document, has no history
    /// and is not searched. Importers keep their bookmarks in notes.
    pub fn set_note(&mut self, name: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        self.batch().set_note(name.as_ref(), Some(value.as_ref()))
    }

    /// Removes a note, if there is one.
    pub fn remove_note(&mut self, name: impl AsRef<[u8]>) -> Result<()> {
        self.batch().set_note(name.as_ref(), None)
    }

    /// Takes over another store's tombstone. No document here may have its key.
    #[cfg(feature = "jsonl")]
    pub(crate) fn add_tombstone(&mut self, tombstone: &crate::log::Tombstone) {
        self.batch().add_tombstone(tombstone);
    }

    /// About how much memory the writes so far take, for deciding when to commit a batch.
    pub fn pending_bytes(&self) -> usize {
        self.guard.note_use();
        self.batch.pending_bytes()
    }

    /// Makes the writes durable and visible, and returns the commit's number. Without any writes
    /// there is no new commit, and the number is the last one's.
    ///
    /// After an error, such as a full disk, the store is as it was and the writes can be made again.
    /// Only if the disk fails at the very last sync and goes on failing may the whole commit turn up
    /// later; [expecting a head](PutOptions::expect_head) makes a retry safe even then.
    pub fn commit(self) -> Result<CommitId> {
        let Transaction { reads, batch, store, guard } = self;
        drop(reads);
        store.commit(batch, guard)
    }
}

impl Deref for Transaction {
    type Target = Snapshot;

    fn deref(&self) -> &Snapshot {
        self.guard.note_use();
        self.reads.snapshot(&self.batch, &self.store)
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction")
            .field("after", &self.batch.view().commit())
            .finish_non_exhaustive()
    }
}
