//! Repeats here what the store that an export comes from has purged.

use std::collections::{BTreeMap, BTreeSet};

use crate::import::core::record::Fault;
use crate::import::writer::Writer;
use crate::log::{KeyHash, Tombstone};
use crate::model::error::show_key;
use crate::{Result, Snapshot, State};

/// How a stored document stands to a tombstone with its key.
enum Fate {
    /// Its versions are the tombstone's, or the first of them.
    Erased,
    /// It was erased and then put again.
    Reborn,
    Unrelated,
}

fn fate(snapshot: &Snapshot, key: &[u8], tombstone: &Tombstone) -> Result<Fate> {
    let mut are_all_purged = true;
    for info in snapshot.history(key)? {
        let info = info?;
        match tombstone.time_of(info.version) {
            Some(time) if time == info.time => are_all_purged &= info.state == State::Purged,
            None if are_all_purged => return Ok(Fate::Reborn),
            _ => return Ok(Fate::Unrelated),
        }
    }
    Ok(Fate::Erased)
}

/// Erases the documents that the tombstones stand for, and keeps those so that nothing brings them back.
pub(super) fn bury(writer: &mut Writer, tombstones: &[Tombstone]) -> Result<()> {
    let by_hash: BTreeMap<KeyHash, &Tombstone> = tombstones.iter().map(|it| (it.key, it)).collect();
    let (mut erased, mut living, mut unrelated) = (BTreeMap::new(), BTreeSet::new(), Vec::new());
    let snapshot = writer.view()?;
    for document in snapshot.documents("")? {
        let key = document?.key;
        let Some(tombstone) = by_hash.get(&KeyHash::of(&key)) else { continue };
        match fate(snapshot, &key, tombstone)? {
            Fate::Erased => drop(erased.insert(key, None)),
            Fate::Reborn => drop(living.insert(tombstone.key)),
            Fate::Unrelated => {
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
