//! The conditions by which a caller chooses what to purge.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Error, Query, Result, Timestamp, Version, VersionRange, limits};

/// The versions that [`Store::purge`](crate::Store::purge) erases: those that meet every condition given.
///
/// ```
/// use annals::{Purge, Query, State, Store};
///
/// # let folder = tempfile::tempdir().unwrap();
/// let store = Store::open(folder.path())?;
/// let mut transaction = store.begin()?;
/// let leak = transaction.put("config", "token = hunter2")?;
/// transaction.put("config", "token = $TOKEN")?;
/// transaction.commit()?;
///
/// let purge = Purge::new().containing(Query::literal("hunter2"));
/// assert_eq!(store.snapshot()?.would_purge(&purge)?, 1);
/// store.purge(&purge)?;
/// assert_eq!(store.snapshot()?.version("config", leak)?.unwrap().state, State::Purged);
/// # Ok::<(), annals::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Purge {
    pub(super) key: Option<Vec<u8>>,
    pub(super) versions: Option<VersionRange>,
    pub(super) before: Option<Timestamp>,
    pub(super) keep: Option<u64>,
    pub(super) containing: Option<Query>,
    pub(super) in_metadata: Option<Vec<u8>>,
    /// For a replica, which repeats its source's purge. It takes the place of all conditions.
    pub(super) listed: Option<ListedVersions>,
}

/// For each key, the versions to erase, or `None` for the whole document.
pub(crate) type ListedVersions = BTreeMap<Vec<u8>, Option<BTreeSet<Version>>>;

impl Purge {
    /// No condition yet. A purge needs at least one.
    pub fn new() -> Purge {
        Purge::default()
    }

    /// Only this document. With no other condition it goes whole, key included.
    ///
    /// A later put to such a key does not use a number again: the old ones return as purged
    /// versions without parents, and the new version follows them.
    pub fn key(self, key: impl AsRef<[u8]>) -> Purge {
        Purge { key: Some(key.as_ref().to_vec()), ..self }
    }

    /// Only these versions of the [document](Purge::key).
    pub fn versions(self, versions: impl Into<VersionRange>) -> Purge {
        Purge { versions: Some(versions.into()), ..self }
    }

    /// Only versions from before this time, and no heads.
    pub fn before(self, time: Timestamp) -> Purge {
        Purge { before: Some(time), ..self }
    }

    /// Only versions other than each document's `count` newest, and no heads. Of two versions with
    /// one time, the higher number is the newer. Versions that are purged already do not count.
    pub fn keep(self, count: u64) -> Purge {
        Purge { keep: Some(count), ..self }
    }

    /// Only versions whose text matches. Keys and metadata are not searched.
    pub fn containing(self, query: Query) -> Purge {
        Purge { containing: Some(query), ..self }
    }

    /// Only versions with these bytes in a name or a value of their metadata. Together with
    /// [`containing`](Purge::containing), either is enough. It reads the record of every version.
    pub fn in_metadata(self, bytes: impl AsRef<[u8]>) -> Purge {
        Purge { in_metadata: Some(bytes.as_ref().to_vec()), ..self }
    }

    #[cfg(feature = "jsonl")]
    pub(crate) fn listed(listed: ListedVersions) -> Purge {
        Purge { listed: Some(listed), ..Purge::default() }
    }

    /// Whether it has a condition other than a key and its versions.
    fn has_filter(&self) -> bool {
        self.before.is_some()
            || self.keep.is_some()
            || self.containing.is_some()
            || self.in_metadata.is_some()
    }

    /// Refuses conditions that make no sense.
    pub(super) fn check(&self) -> Result<()> {
        if self.in_metadata.as_ref().is_some_and(Vec::is_empty) {
            return Err(Error::invalid(
                "the pattern is empty; give at least one byte to search for",
            ));
        }
        match (&self.key, self.versions) {
            (None, Some(_)) => Err(Error::invalid("a purge by version needs a key")),
            (None, None) if self.has_filter() || self.listed.is_some() => Ok(()),
            (None, None) => {
                Err(Error::invalid("a purge needs a key, a time, a pattern or a number to keep"))
            }
            (Some(key), _) => limits::check_key(key),
        }
    }

    /// The documents that go whole, key included.
    pub(super) fn whole_documents(&self) -> BTreeSet<Vec<u8>> {
        let mut whole = BTreeSet::new();
        if let Some(key) = &self.key
            && self.versions.is_none()
            && !self.has_filter()
        {
            whole.insert(key.clone());
        }
        for (key, versions) in self.listed.iter().flatten() {
            if versions.is_none() {
                whole.insert(key.clone());
            }
        }
        whole
    }
}
