//! What happens to versions without adding a record: purges, and moves of a head.
//!
//! The directory keeps the commit of each, so that a copy which follows the log can be told of them.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::log::View;
use crate::log::format::directory::Entry;
use crate::{CommitId, Result, Timestamp, Version, VersionRange};

/// The events of one document.
#[derive(Default, Serialize, Deserialize)]
pub(in crate::log) struct Events {
    /// The last commit that set its head without a put.
    pub head_moved: u64,
    /// A commit, with the first and the last of some versions that it purged.
    purges: Vec<(u64, Version, Version)>,
}

impl Events {
    pub fn add_purge(&mut self, commit: CommitId, version: Version) {
        match self.purges.last_mut() {
            Some(last) if (last.0, last.2.next()) == (commit.get(), version) => last.2 = version,
            _ => self.purges.push((commit.get(), version, version)),
        }
    }

    pub fn purged_after(&self, commit: CommitId) -> impl Iterator<Item = Version> {
        let later = self.purges.iter().filter(move |purge| purge.0 > commit.get());
        later.flat_map(|&(_, first, last)| VersionRange::new(first, last).iter())
    }
}

/// Stands for a key that must not be stored.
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
    /// Those of its versions, in microseconds.
    pub times: Vec<i64>,
}

impl Tombstone {
    #[cfg_attr(not(feature = "jsonl"), allow(dead_code, reason = "only replicas need it"))]
    pub fn time_of(&self, version: Version) -> Option<Timestamp> {
        Timestamp::from_micros(*self.times.get(version.index() as usize)?)
    }
}

impl View {
    pub(in crate::log) fn events(&self, key: &[u8]) -> Result<Events> {
        Ok(self.entry(&Entry::Events(key))?.unwrap_or_default())
    }

    /// Each document that has any, in order of key.
    pub(in crate::log) fn all_events(
        &self,
    ) -> Result<impl Iterator<Item = Result<(Vec<u8>, Events)>> + use<'_>> {
        let entries = self.entries(Entry::Events(&[]).key())?;
        Ok(entries.map(|entry| entry.and_then(|(key, value)| Ok((key, self.decode(&value)?)))))
    }

    /// Leaves a tombstone for a key that has no document, as of the commit that is being written.
    pub fn bury(&mut self, tombstone: &Tombstone) {
        self.set(&Entry::Erased(tombstone.key), &tombstone.times);
        self.set(&Entry::Burial(tombstone.key), &(self.writes.commit.get(), &tombstone.times));
    }

    /// How many versions a key had when it was purged whole, unless it has been put since.
    #[cfg_attr(not(feature = "jsonl"), allow(dead_code, reason = "only replicas need it"))]
    pub fn buried_versions(&self, key: KeyHash) -> Result<usize> {
        Ok(self.entry::<Vec<i64>>(&Entry::Erased(key))?.map_or(0, |times| times.len()))
    }

    /// The documents that were purged whole after a commit, also those that have been put since.
    /// Format 1 did not say when, so its tombstones always count.
    #[cfg_attr(not(feature = "jsonl"), allow(dead_code, reason = "only replicas need it"))]
    pub fn tombstones(&self, after: CommitId) -> Result<Vec<Tombstone>> {
        let hash =
            |name: Vec<u8>| KeyHash(name.iter().fold(0, |all, &it| all << 8 | u64::from(it)));
        let mut tombstones = Vec::new();
        for entry in self.entries(vec![Entry::Burial(KeyHash(0)).kind()])? {
            let (name, value) = entry?;
            let (commit, times): (u64, _) = self.decode(&value)?;
            tombstones.extend((commit > after.get()).then(|| Tombstone { key: hash(name), times }));
        }
        for entry in self.entries(vec![Entry::Erased(KeyHash(0)).kind()])? {
            let (key, times) = entry.map(|(name, value)| (hash(name), value))?;
            if self.entry::<u64>(&Entry::Burial(key))?.is_none() {
                tombstones.push(Tombstone { key, times: self.decode(&times)? });
            }
        }
        Ok(tombstones)
    }
}
