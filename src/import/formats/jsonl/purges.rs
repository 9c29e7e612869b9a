//! Repeats here what the store that an export comes from has purged.

use std::collections::{BTreeMap, BTreeSet};

use crate::import::core::fault::Fault;
use crate::import::writer::Writer;
use crate::log::{KeyHash, Tombstone};
use crate::model::error::show_key;
use crate::{Result, Snapshot, State};

/// How a stored document stands to a tombstone with its key.
enum Relation {
    /// Its versions are the tombstone's, or the first of them.
    Erased,
    /// It was erased and then put again.
    PutAgain,
    Unrelated,
}

fn relation(snapshot: &Snapshot, key: &[u8], tombstone: &Tombstone) -> Result<Relation> {
    let mut are_all_purged = true;
    for info in snapshot.history(key)? {
        let info = info?;
        match tombstone.time_of(info.version) {
            Some(time) if time == info.time => are_all_purged &= info.state == State::Purged,
            None if are_all_purged => return Ok(Relation::PutAgain),
            _ => return Ok(Relation::Unrelated),
        }
    }
    Ok(Relation::Erased)
}

/// Erases the documents that the tombstones stand for, and keeps the tombstones, so that no later
/// import brings the documents back.
pub(super) fn bury(writer: &mut Writer, tombstones: &[Tombstone]) -> Result<()> {
    let by_hash: BTreeMap<KeyHash, &Tombstone> = tombstones.iter().map(|it| (it.key, it)).collect();
    let mut erased = BTreeMap::new();
    let mut living = BTreeSet::new();
    let mut unrelated = Vec::new();
    let snapshot = writer.view()?;
    for document in snapshot.documents("")? {
        let key = document?.key;
        let Some(tombstone) = by_hash.get(&KeyHash::of(&key)) else { continue };
        match relation(snapshot, &key, tombstone)? {
            Relation::Erased => _ = erased.insert(key, None),
            Relation::PutAgain => _ = living.insert(tombstone.key),
            Relation::Unrelated => {
                living.insert(tombstone.key);
                unrelated.push(key);
            }
        }
    }
    writer.purge(erased)?;
    for tombstone in by_hash.into_values().filter(|it| !living.contains(&it.key)) {
        if crate::log::tombstones::erased_times(writer.view()?.log(), tombstone.key)?.len()
            < tombstone.times.len()
        {
            writer.bury(tombstone)?;
        }
    }
    unrelated.into_iter().try_for_each(|key| {
        writer.reject(Fault::new(format!(
            "{} was purged whole at the source, but has other versions here; erase it with \
             `annals purge` if it is the same document",
            show_key(&key)
        )))
    })
}
