//! Finds the files that were renamed between two snapshots of a folder, as the git importer does
//! between two commits.

use crate::import::core::pairing::{File, Pairing, Sketch};
use crate::import::writer::Writer;
use crate::log::ForeignVersion;
use crate::{FeedEntry, Result, Snapshot, State, Timestamp, Version};

/// A file that the snapshot added or removed.
struct Changed {
    /// The version that did so.
    made: ForeignVersion,
    /// The version with its text.
    text: Version,
}

/// Links the new files of the snapshot dated `now` to the missing ones that they continue.
pub(super) fn link(writer: &mut Writer, now: Timestamp) -> Result<()> {
    if writer.store_was_empty() {
        return Ok(());
    }
    let start = writer.start();
    let stored = writer.view()?;
    let mut added = Vec::new();
    let mut removed = Vec::new();
    for entry in stored.feed(start)? {
        let FeedEntry { key, info } = entry?;
        let made = ForeignVersion { key, version: info.version };
        match (info.state, info.parent) {
            // Another writer's.
            _ if info.time != now => {}
            (State::Deleted, Some(parent)) => removed.push(Changed { made, text: parent }),
            (State::Present, parent) if info.size > 0 && !exists(stored, &made.key, parent)? => {
                added.push(Changed { made, text: info.version });
            }
            _ => {}
        }
    }
    if added.is_empty() || removed.is_empty() {
        return Ok(());
    }

    let added_count = added.len();
    let mut changed = added;
    changed.append(&mut removed);
    let pairing = pair(stored, &changed, added_count)?;
    for (&new, &old) in &pairing.sources {
        writer.link_rename(&changed[new].made, changed[old].made.clone())?;
    }
    if let Some(warning) = pairing.warning() {
        writer.warn(warning);
    }
    Ok(())
}

fn exists(stored: &Snapshot, key: &[u8], version: Option<Version>) -> Result<bool> {
    let Some(version) = version else { return Ok(false) };
    Ok(stored.version(key, version)?.is_some_and(|info| info.state != State::Deleted))
}

/// The first `added_count` of the `changed` files were added, and the others removed.
fn pair(stored: &Snapshot, changed: &[Changed], added_count: usize) -> Result<Pairing> {
    let mut files = Vec::new();
    let mut sketches = Vec::new();
    for (index, Changed { made, text }) in changed.iter().enumerate() {
        // A purged text resembles nothing.
        let text = stored.get_version(&made.key, *text)?.unwrap_or_default();
        files.push(File { index, path: &made.key, content: blake3::hash(&text) });
        sketches.push(Sketch::of(&text));
    }
    let (added, removed) = files.split_at(added_count);
    let mut pairing = Pairing::default();
    pairing.join_equal(added, removed);
    pairing.join_similar(added, removed, |file| sketches[file.index].clone());
    Ok(pairing)
}
