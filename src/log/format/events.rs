//! What happens to versions without adding a record: purges, and moves of a head.
//!
//! The directory keeps the commit of each, so that a replica can be told of those that it lacks.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::{CommitId, Timestamp, Version, VersionRange};

/// The events of one document.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Events {
    /// The last commit that set its head without a put, or 0.
    pub head_moved: u64,
    purges: Vec<PurgedRange>,
}

/// Consecutive versions that one commit purged.
#[derive(Serialize, Deserialize)]
struct PurgedRange {
    commit: u64,
    first: Version,
    last: Version,
}

impl Events {
    pub fn add_purge(&mut self, commit: CommitId, version: Version) {
        let commit = commit.get();
        match self.purges.last_mut() {
            Some(range) if range.commit == commit && range.last.next() == version => {
                range.last = version;
            }
            _ => self.purges.push(PurgedRange { commit, first: version, last: version }),
        }
    }

    /// The commit and a version of the last purge up to `commit`.
    #[cfg(feature = "import")]
    pub fn last_purge_up_to(&self, commit: CommitId) -> Option<(u64, Version)> {
        let range = self.purges.iter().rfind(|range| range.commit <= commit.get())?;
        Some((range.commit, range.last))
    }

    pub fn purged_after(&self, commit: CommitId) -> impl Iterator<Item = Version> {
        let later = self.purges.iter().filter(move |range| range.commit > commit.get());
        later.flat_map(|range| VersionRange::new(range.first, range.last).iter())
    }
}

/// Stands for a key that must not be stored, because its document was purged whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct KeyHash(pub u64);

impl KeyHash {
    pub fn of(key: &[u8]) -> KeyHash {
        KeyHash(xxh3_64(key))
    }
}

/// All that is left of a document that was purged whole.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tombstone {
    pub key: KeyHash,
    /// The times of its versions, in microseconds.
    pub times: Vec<i64>,
}

impl Tombstone {
    #[cfg_attr(not(feature = "jsonl"), allow(dead_code, reason = "only replicas need it"))]
    pub fn time_of(&self, version: Version) -> Option<Timestamp> {
        Timestamp::from_micros(*self.times.get(version.index() as usize)?)
    }
}
