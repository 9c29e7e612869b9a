//! Reading and searching one commit.

use std::fmt;
use std::ops::{Range, RangeInclusive};

use super::Store;
#[cfg(feature = "diff")]
use crate::Diff;
use crate::log::Renames;
use crate::log::{KeyHash, feed, history, tombstones};
use crate::query::{self, Corpus, Lineage};
use crate::{
    BlameLine, BlameOptions, CommitId, DocumentInfo, FeedEntry, Lifetime, Matches, Query, Rename,
    Result, Reverts, Rows, Timestamp, Trace, Version, VersionInfo, VersionRange, VersionReader,
};

/// The store as of one commit. Every answer is exact for that commit, however far indexing has come.
///
/// A snapshot holds up only a purge. While it lives, the store stays open and cannot reuse the space of what
/// is written meanwhile, so take a new one for each piece of work.
pub struct Snapshot {
    pub(super) corpus: Corpus,
    /// Keeps the store open. It is dropped after the corpus, whose view must end before that closes.
    pub(super) _store: Store,
}

impl Snapshot {
    /// The commit that the snapshot sees.
    pub fn commit(&self) -> CommitId {
        self.corpus.view().commit()
    }

    /// Checks a query, and returns the ways to answer it.
    pub fn search(&self, query: &Query) -> Result<Matches<'_>> {
        Matches::new(&self.corpus, query)
    }

    /// Finds where the parts of a text come from: its longest stretches that any version holds. The
    /// text may be as large as a version.
    pub fn trace<'a>(&'a self, text: &'a [u8]) -> Result<Trace<'a>> {
        Trace::new(&self.corpus, text)
    }

    /// The text of a document's head. `None` if there is no head, or it has no text.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>> {
        self.head(&key)?.map_or(Ok(None), |head| self.get_version(key, head))
    }

    /// The text of a version. `None` if there is no such version, or it has no text.
    pub fn get_version(&self, key: impl AsRef<[u8]>, version: Version) -> Result<Option<Vec<u8>>> {
        self.get_range(key, version, 0..u64::MAX)
    }

    /// The text of the document [as of a time](Snapshot::version_at).
    pub fn get_at(&self, key: impl AsRef<[u8]>, time: Timestamp) -> Result<Option<Vec<u8>>> {
        self.version_at(&key, time)?.map_or(Ok(None), |version| self.get_version(key, version))
    }

    /// A range of a version's bytes, as far as the text reaches. Once the version is indexed, this
    /// costs the range and not the version.
    pub fn get_range(
        &self,
        key: impl AsRef<[u8]>,
        version: Version,
        range: Range<u64>,
    ) -> Result<Option<Vec<u8>>> {
        let offset = |offset: u64| usize::try_from(offset).unwrap_or(usize::MAX);
        self.corpus.read(key.as_ref(), version, offset(range.start)..offset(range.end))
    }

    /// A version's text as a stream that can seek. Once the version is indexed, it holds 256 KiB at a
    /// time; before that, and for bytes that do not compress, all of it. `None` if there is no such
    /// version, or it has no text.
    pub fn reader(
        &self,
        key: impl AsRef<[u8]>,
        version: Version,
    ) -> Result<Option<VersionReader<'_>>> {
        VersionReader::new(&self.corpus, key.as_ref(), version)
    }

    /// A document's head: what [`get`](Snapshot::get) returns, and the default parent of a put.
    pub fn head(&self, key: impl AsRef<[u8]>) -> Result<Option<Version>> {
        Ok(self.corpus.view().document(key.as_ref())?.and_then(|document| document.head))
    }

    /// The nearest version on the way from the head to the root whose time is at most `time`.
    pub fn version_at(&self, key: impl AsRef<[u8]>, time: Timestamp) -> Result<Option<Version>> {
        let Some(head) = self.head(&key)? else { return Ok(None) };
        query::despite_damage(|| Lineage::of(&self.corpus, key.as_ref())?.as_of(head, time))
    }

    /// A document's head and number of versions.
    pub fn document(&self, key: impl AsRef<[u8]>) -> Result<Option<DocumentInfo>> {
        let document = self.corpus.view().document(key.as_ref())?;
        Ok(document.map(|it| DocumentInfo {
            key: key.as_ref().to_vec(),
            versions: it.last.get(),
            head: it.head,
        }))
    }

    /// The documents whose keys start with `prefix`, in byte order. Deleted ones are included.
    pub fn documents(&self, prefix: impl AsRef<[u8]>) -> Result<Rows<'_, DocumentInfo>> {
        let documents = self.corpus.view().documents(prefix.as_ref())?;
        Ok(Rows::new(documents.map(|entry| {
            entry.map(|(key, it)| DocumentInfo { key, versions: it.last.get(), head: it.head })
        })))
    }

    /// Everything about a version but its text.
    pub fn version(&self, key: impl AsRef<[u8]>, version: Version) -> Result<Option<VersionInfo>> {
        history::version_info(self.corpus.view(), key.as_ref(), version)
    }

    /// All versions of a document, by number. There are none if it does not exist.
    pub fn history(&self, key: impl AsRef<[u8]>) -> Result<Rows<'_, VersionInfo>> {
        history::of_document(self.corpus.view(), key.as_ref())
    }

    /// The versions of a document that the filters of a [`Query::any`] allow, by number. With
    /// [`first_parent`](Query::first_parent) they go along the head's line instead, from its root, and
    /// show no merged parents. With [`follow_renames`](Query::follow_renames) they start under the
    /// document's oldest key, and leave out whatever else has had its keys.
    pub fn history_with(
        &self,
        key: impl AsRef<[u8]>,
        filters: &Query,
    ) -> Result<Rows<'_, FeedEntry>> {
        query::history_of(&self.corpus, key.as_ref(), filters)
    }

    /// The rename that made this version, if it is the first under a new key.
    pub fn renamed_from(&self, key: impl AsRef<[u8]>, version: Version) -> Result<Option<Rename>> {
        Renames::open(self.corpus.view())?.of_version(key.as_ref(), version)
    }

    /// The versions that the filters of a [`Query::any`] allow, in any state, newest first. Equal times
    /// go by key, and then the higher number comes first. It first gathers the time of each of them.
    pub fn versions(&self, filters: &Query) -> Result<Rows<'_, FeedEntry>> {
        query::newest_first(&self.corpus, filters)
    }

    /// When these versions of a document were in force, such as those that match a query: each from
    /// its own time to that of the latest version that was made from it. The spans are in order and
    /// do not touch. Costs the ranges and the document's branches.
    pub fn lifetimes(
        &self,
        key: impl AsRef<[u8]>,
        versions: &[VersionRange],
    ) -> Result<Vec<Lifetime>> {
        query::despite_damage(|| query::lifetimes(&self.corpus, key.as_ref(), versions))
    }

    /// The times of the store's earliest and latest version. `None` if it is empty.
    pub fn time_span(&self) -> Result<Option<RangeInclusive<Timestamp>>> {
        self.corpus.time_span()
    }

    /// The change feed: the versions of the commits after `after`, in the order of their puts, and
    /// as they are now. Commit 0 gives them all. What adds no version, such as moving a head, shows
    /// in the [amendments](Snapshot::amendments) instead.
    pub fn feed(&self, after: CommitId) -> Result<Rows<'_, FeedEntry>> {
        feed::added(self.corpus.view(), after)
    }

    /// The versions that commit `after` had, and that have since been given their text or other
    /// parents, been purged, or been made the head. A head that was cleared shows as the first version.
    /// Each comes once, in order of key. Costs the feed, and a pass over the store's links.
    pub fn amendments(&self, after: CommitId) -> Result<Rows<'_, FeedEntry>> {
        feed::amended(self.corpus.view(), after)
    }

    /// For each line of a version, the ancestor that brought it, as `git blame` finds it. A line is
    /// followed into the first of the parents whose diff leaves it unchanged, until none does. Withheld
    /// and purged versions are passed over. `None` if there is no such version, or it has no text.
    ///
    /// Costs a read and a diff for each version back to the oldest line's.
    pub fn blame(&self, key: impl AsRef<[u8]>, version: Version) -> Result<Option<Vec<BlameLine>>> {
        self.blame_with(key, version, &BlameOptions::new())
    }

    /// Like [`blame`](Snapshot::blame) without merged parents, so a merge brings what it takes in.
    pub fn blame_first_parent(
        &self,
        key: impl AsRef<[u8]>,
        version: Version,
    ) -> Result<Option<Vec<BlameLine>>> {
        self.blame_with(key, version, &BlameOptions::new().first_parent(true))
    }

    /// Like [`blame`](Snapshot::blame), with a choice of the lines and of how they are followed.
    pub fn blame_with(
        &self,
        key: impl AsRef<[u8]>,
        version: Version,
        options: &BlameOptions,
    ) -> Result<Option<Vec<BlameLine>>> {
        query::despite_damage(|| query::blame(&self.corpus, key.as_ref(), version, options))
    }

    /// Tells which versions return to an earlier text of their document.
    pub fn reverts(&self) -> Reverts<'_> {
        Reverts::new(&self.corpus)
    }

    /// A unified diff from one version to another; empty if they are equal. A deleted version counts
    /// as empty. `None` if either is missing, withheld or purged.
    #[cfg(feature = "diff")]
    pub fn diff(
        &self,
        key: impl AsRef<[u8]>,
        from: Version,
        to: Version,
    ) -> Result<Option<Vec<u8>>> {
        Ok(self.compare((&key, from), (&key, to))?.map(|diff| diff.unified()))
    }

    /// The difference between two versions, which may be of two documents. `None` if either is missing,
    /// withheld or purged.
    #[cfg(feature = "diff")]
    pub fn compare(
        &self,
        old: (impl AsRef<[u8]>, Version),
        new: (impl AsRef<[u8]>, Version),
    ) -> Result<Option<Diff>> {
        Diff::new(&self.corpus, [(old.0.as_ref(), Some(old.1)), (new.0.as_ref(), Some(new.1))])
    }

    /// What a version changed: the difference from its first parent, or from nothing if it has none. A
    /// renamed version is compared with the last one under its old key. A withheld or purged parent
    /// stands for its own, as in [`Matches::changes`].
    #[cfg(feature = "diff")]
    pub fn compare_with_parent(
        &self,
        key: impl AsRef<[u8]>,
        version: Version,
    ) -> Result<Option<Diff>> {
        query::despite_damage(|| Diff::with_parent(&self.corpus, key.as_ref(), version))
    }

    /// A note that a transaction [set](crate::Transaction::set_note).
    pub fn note(&self, name: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>> {
        self.corpus.view().note(name.as_ref())
    }

    /// The names and values of the notes whose names start with `prefix`, in byte order.
    pub fn notes(&self, prefix: impl AsRef<[u8]>) -> Result<Rows<'_, (Vec<u8>, Vec<u8>)>> {
        Ok(Rows::new(self.corpus.view().notes(prefix.as_ref())?))
    }

    /// The times of the versions that this key had when it was purged whole, so that an importer
    /// can keep them from coming back. Empty for any other key, and again after a put to this one.
    pub fn erased_times(&self, key: impl AsRef<[u8]>) -> Result<Vec<Timestamp>> {
        tombstones::erased_times(self.corpus.view(), KeyHash::of(key.as_ref()))
    }

    #[cfg(any(feature = "jsonl", feature = "git", feature = "mediawiki"))]
    pub(crate) fn log(&self) -> &crate::log::View {
        self.corpus.view()
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("commit", &self.commit()).finish_non_exhaustive()
    }
}
