//! Recognising versions that the store has, or had before a purge.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::{Result, Snapshot, State, Timestamp, Version, VersionInfo};

pub(super) fn head_info(snapshot: &Snapshot, key: &[u8]) -> Result<Option<VersionInfo>> {
    snapshot.head(key)?.map_or(Ok(None), |head| snapshot.version(key, head))
}

/// The purged versions of a document. Only their times are left, so a record that is otherwise
/// unknown and has such a time is taken to be that version. Each accounts for one record.
#[derive(Default)]
pub(super) struct Purged {
    /// The number is `None` where the whole document was erased.
    by_time: BTreeMap<Timestamp, Vec<Option<Version>>>,
}

impl Purged {
    /// Starts from what was erased together with its key.
    pub fn erased(snapshot: &Snapshot, key: &[u8]) -> Result<Purged> {
        let mut purged = Purged::default();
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

    pub fn claim(&mut self, time: Timestamp) -> Option<Option<Version>> {
        let versions = self.by_time.get_mut(&time)?;
        (!versions.is_empty()).then(|| versions.remove(0))
    }
}

/// A document's versions by the id that their source gave them: a commit or a revision.
#[derive(Default)]
pub(super) struct KnownIds {
    pub versions: HashMap<String, Version>,
    pub purged: Purged,
}

impl KnownIds {
    /// Reads a document's history, in which `id` finds the id of each version that has one.
    pub fn load(
        snapshot: &Snapshot,
        key: &[u8],
        mut id: impl FnMut(&mut VersionInfo) -> Option<String>,
    ) -> Result<KnownIds> {
        let mut known = KnownIds { purged: Purged::erased(snapshot, key)?, ..KnownIds::default() };
        for info in snapshot.history(key)? {
            let mut info = info?;
            if info.state == State::Purged {
                known.purged.add(&info);
            }
            if let Some(id) = id(&mut info) {
                known.versions.entry(id).or_insert(info.version);
            }
        }
        Ok(known)
    }
}
