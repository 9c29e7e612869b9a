//! Erasing versions for good.
//!
//! A purge copies the log without them, removes the segments that hold any of their text, and only
//! then renames the copy over the log. So a crash leaves the old log, or the new one and no trace.

mod choice;
mod selection;

use std::time::Duration;

#[cfg(feature = "jsonl")]
pub(crate) use choice::ListedVersions;
pub use choice::Purge;

use super::Store;
use super::folder::unfinished_log_path;
use crate::log::{self, Erasure, Exclusion};
use crate::manifest::SegmentId;
use crate::query::Corpus;
use crate::{Error, Result};

/// How long a purge waits for open snapshots.
const SNAPSHOT_WAIT: Duration = Duration::from_secs(3);

struct Erased {
    versions: u64,
    /// Whether segments held erased text, and have to be built again.
    has_dropped_segments: bool,
}

impl Store {
    /// Erases the text and metadata of versions from all of the store's files, and returns how many.
    /// Their numbers, parents and times stay, and every other version stays whole.
    ///
    /// It is one commit, which shows in the [amendments](super::Snapshot::amendments) and not in the feed. It writes the whole log
    /// anew, so it needs as much free space, and builds the segments again that held the erased text.
    /// Other writers wait meanwhile.
    ///
    /// Open snapshots could still read what it erases. It waits three seconds for those of all
    /// processes, and then fails with [`Error::Busy`], having changed nothing.
    pub fn purge(&self, purge: &Purge) -> Result<u64> {
        let indexer = self.indexer()?;
        let guard = self.0.transaction_lock.take()?;
        let erased = self.erase(purge).inspect_err(|_| {
            self.0.folder.remove(&unfinished_log_path(&self.0.folder));
        })?;
        drop(guard);
        // The purge is done either way, and answers are exact without the index.
        if erased.has_dropped_segments
            && let Err(error) = indexer.mend()
        {
            tracing::warn!(%error, "could not index again after a purge");
        }
        Ok(erased.versions)
    }

    fn erase(&self, purge: &Purge) -> Result<Erased> {
        let super::OpenStore { indexer, publisher, log, folder, .. } = &*self.0;
        let pause = indexer.pause();
        let corpus = self.corpus(log.view()?)?;
        let erasure = selection::erasure(purge, &corpus)?;
        if erasure.records.is_empty() {
            return Ok(Erased { versions: 0, has_dropped_segments: false });
        }
        // If a long-lived snapshot will make the purge fail, fail before copying the whole log.
        drop(self.exclude_snapshots()?);

        let tainted = tainted_segments(&corpus, &erasure)?;
        let view = corpus.view();
        let mut manifest = log::manifest::covering_backlog(view)?;
        manifest.drop_segments(|id| tainted.contains(&id));
        // The bounds of tiles are keys, so they must not keep one that is erased.
        for key in &erasure.documents {
            manifest.forget_key(key, &log::areas::position_after(view, key)?);
        }
        let copy = unfinished_log_path(folder);
        log::write_copy(log, view, &erasure, &manifest, folder, &copy)?;
        drop(corpus);

        let exclusion = self.exclude_snapshots()?;
        indexer.drop_segments(&pause, &tainted)?;
        // Failing to remove a file is usually harmless. Here it is an error, as the file may hold
        // erased text.
        for stray in publisher.files.strays(&manifest)? {
            folder.disk.remove(&stray).map_err(Error::io(&stray))?;
        }
        folder.sync()?;
        log.replace_with(&copy, &exclusion)?;
        Ok(Erased {
            versions: erasure.records.len() as u64,
            has_dropped_segments: !tainted.is_empty(),
        })
    }

    fn exclude_snapshots(&self) -> Result<Exclusion> {
        self.0.log.exclude_snapshots(SNAPSHOT_WAIT)?.ok_or_else(|| Error::Busy {
            reason: format!(
                "nothing was purged, because a snapshot of {} is open in this or another process \
                 and could still read those versions; end it, and purge again",
                self.path().display()
            ),
        })
    }
}

/// The segments whose files have an erased version, or text of one as the base of a patch. A
/// segment that cannot be read might, and so counts too.
fn tainted_segments(corpus: &Corpus, erasure: &Erasure) -> Result<Vec<SegmentId>> {
    let segments = corpus.segments();
    let mut is_tainted = Vec::with_capacity(segments.ids().len());
    for tile in segments.ids() {
        is_tainted.push(segments.segment(tile)?.is_none());
    }
    // A clipped segment has versions outside its tile.
    let clipped: Vec<_> = segments.ids().filter(|&tile| segments.tile(tile).is_clipped).collect();
    for &offset in &erasure.records {
        let header = corpus.view().record(offset)?.header;
        for tile in segments.with_key(&header.key).chain(clipped.iter().copied()) {
            if !is_tainted[tile.0]
                && let Some(segment) = segments.segment(tile)?
            {
                is_tainted[tile.0] =
                    segment.has_text_of(&header.key, header.version).unwrap_or(true);
            }
        }
    }
    let tainted = segments.ids().filter(|tile| is_tainted[tile.0]);
    Ok(tainted.filter_map(|tile| segments.tile(tile).id()).collect())
}
