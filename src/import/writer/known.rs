//! Recognising versions that the store has, or had before a purge.

use std::collections::BTreeMap;
use std::hash::Hash;

use foldhash::HashMap;

use crate::{Result, Snapshot, State, Timestamp, Version, VersionInfo};

/// What became of a record that has the id of a stored version.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Recognised {
    /// The stored version stands for it.
    Kept,
    /// It is to be put in the stored version's place.
    Replaces,
}

pub(crate) fn head_info(snapshot: &Snapshot, key: &[u8]) -> Result<Option<VersionInfo>> {
    match snapshot.head(key)? {
        Some(head) => snapshot.version(key, head),
        None => Ok(None),
    }
}

/// The version `head`, and then its ancestors by first parents. `history` is the whole document's.
pub(crate) fn first_parent_line(
    history: &[VersionInfo],
    head: Option<Version>,
) -> impl Iterator<Item = &VersionInfo> {
    let info = |version: Option<Version>| history.get(version?.index() as usize);
    std::iter::successors(info(head), move |child| info(child.parent)).take(history.len())
}

/// The purged versions of a document. Only their times are left, so a record that is otherwise
/// unknown and has such a time is taken to be that version. Each accounts for one record.
#[derive(Default)]
pub(crate) struct PurgedVersions {
    /// The number is `None` where the whole document was erased.
    by_time: BTreeMap<Timestamp, Vec<Option<Version>>>,
}

impl PurgedVersions {
    /// The versions of a document that was purged whole, which are gone from its history.
    pub fn erased(snapshot: &Snapshot, key: &[u8]) -> Result<PurgedVersions> {
        let mut purged = PurgedVersions::default();
        for time in snapshot.erased_times(key)? {
            purged.by_time.entry(time).or_default().push(None);
        }
        Ok(purged)
    }

    pub fn add(&mut self, version: &VersionInfo) {
        self.by_time.entry(version.time).or_default().push(Some(version.version));
    }

    pub fn is_empty(&self) -> bool {
        self.by_time.is_empty()
    }

    /// Takes out a purged version with this time, if one is left, and returns its number.
    pub fn claim(&mut self, time: Timestamp) -> Option<Option<Version>> {
        let versions = self.by_time.get_mut(&time)?;
        (!versions.is_empty()).then(|| versions.remove(0))
    }
}

/// A document's versions by the id that their source gave them: a commit or a revision.
pub(crate) struct KnownIds<Id> {
    /// Of two versions with one id, the later is a correction of the earlier.
    pub versions: HashMap<Id, Version>,
    pub purged: PurgedVersions,
}

impl<Id: Eq + Hash> KnownIds<Id> {
    /// Reads a document's history, in which `id` finds the id of each version that has one.
    pub fn load(
        snapshot: &Snapshot,
        key: &[u8],
        mut id: impl FnMut(&VersionInfo) -> Option<Id>,
    ) -> Result<KnownIds<Id>> {
        let mut versions = HashMap::default();
        let mut purged = PurgedVersions::erased(snapshot, key)?;
        for info in snapshot.history(key)? {
            let info = info?;
            if info.state == State::Purged {
                purged.add(&info);
            }
            if let Some(id) = id(&info) {
                versions.insert(id, info.version);
            }
        }
        Ok(KnownIds { versions, purged })
    }
}
