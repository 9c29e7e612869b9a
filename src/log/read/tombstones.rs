//! Reads what is left of documents that were purged whole.

use super::view::View;
use crate::log::format::directory::{DirectoryKey, kind, number_in_name};
use crate::log::format::events::{KeyHash, Tombstone};
use crate::{CommitId, Result, Timestamp};

/// The times of the versions that a key had when it was purged whole. Empty for any other key, and
/// again after a put to this one.
pub(crate) fn erased_times(view: &View, key: KeyHash) -> Result<Vec<Timestamp>> {
    let micros: Vec<i64> = view.get(&DirectoryKey::ErasedTimes(key))?.unwrap_or_default();
    Ok(micros.into_iter().map(|micros| Timestamp::clamped(micros.into())).collect())
}

/// The documents that were purged whole after `commit`, also those that have been put since.
#[cfg_attr(not(feature = "jsonl"), allow(dead_code, reason = "only replicas need it"))]
pub(crate) fn after(view: &View, commit: CommitId) -> Result<Vec<Tombstone>> {
    let mut tombstones = Vec::new();
    for entry in view.scan::<(u64, Vec<i64>)>(vec![kind::TOMBSTONE])? {
        let (name, (purged_in, times)) = entry?;
        if purged_in > commit.get() {
            tombstones.push(Tombstone { key: KeyHash(number_in_name(&name)), times });
        }
    }
    // Format 1 kept only the times. Without their commit, they count as after any.
    for entry in view.scan(vec![kind::ERASED_TIMES])? {
        let (name, times) = entry?;
        let key = KeyHash(number_in_name(&name));
        if view.get::<u64>(&DirectoryKey::Tombstone(key))?.is_none() {
            tombstones.push(Tombstone { key, times });
        }
    }
    Ok(tombstones)
}
