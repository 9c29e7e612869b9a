//! Erasing versions for good.
//!
//! A purge copies the log without them, removes the segments that hold any of their text, and only
//! then renames the copy over the log. So a crash leaves the old log, or the new one and no trace.

mod choice;

use std::time::Duration;

#[cfg(feature = "jsonl")]
pub(crate) use choice::Listed;
pub use choice::Purge;

use super::Store;
use super::folder::unfinished_log_path;
use crate::log::{Erasure, Exclusion};
use crate::manifest::SegmentId;
use crate::query::Corpus;
use crate::{Error, Result};

/// How long a purge waits for open snapshots.
const PATIENCE: Duration = Duration::from_secs(3);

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
        let (indexer, copy) = (self.indexer()?, unfinished_log_path(&self.0.folder));
        let turn = self.0.turn.take()?;
        let outcome = self.erase(purge).inspect_err(|_| self.0.folder.remove(&copy));
        drop(turn);
        let (erased, has_lost_segments) = outcome?;
        // The purge is done either way, and answers are exact without the index.
        if has_lost_segments && let Err(error) = indexer.mend() {
            tracing::warn!(%error, "could not index again after a purge");
        }
        Ok(erased)
    }

    /// Returns how many versions it erased, and whether any were indexed.
    fn erase(&self, purge: &Purge) -> Result<(u64, bool)> {
        let super::Open { indexer, publisher, log, folder, .. } = &*self.0;
        let pause = indexer.pause();
        let corpus = self.corpus(log.view()?)?;
        let erasure = purge.select(&corpus)?;
        if erasure.records.is_empty() {
            return Ok((0, false));
        }
        // A snapshot that is there to stay should not cost a copy of the whole log first.
        drop(self.exclude_snapshots()?);

        let lost = tainted_segments(&corpus, &erasure)?;
        let (mut manifest, copy) =
            (corpus.view().manifest_for_a_copy()?, unfinished_log_path(folder));
        manifest.drop_segments(|id| lost.contains(&id));
        for key in erasure.documents.iter() {
            manifest.forget_key(key, &corpus.view().document_after(key)?);
        }
        log.write_copy(corpus.view(), &erasure, &manifest, &copy)?;
        drop(corpus);

        let exclusion = self.exclude_snapshots()?;
        indexer.drop_segments(&pause, &lost)?;
        // Elsewhere a file that will not go is only in the way. Here it may hold what we erase.
        for stray in publisher.files.strays(&manifest)? {
            folder.disk.remove(&stray).map_err(Error::io(&stray))?;
        }
        folder.sync()?;
        log.replace_with(&copy, &exclusion)?;
        Ok((erasure.records.len() as u64, !lost.is_empty()))
    }

    fn exclude_snapshots(&self) -> Result<Exclusion> {
        self.0.log.exclude_snapshots(PATIENCE)?.ok_or_else(|| Error::Busy {
            reason: format!(
                "nothing was purged, because a snapshot of {} is open in this or another process \
                 and could still read those versions; end it, and purge again",
                self.path().display()
            ),
        })
    }
}

/// The segments whose files have an erased version, or text of one as the base of a patch. Those
/// that cannot be looked into are among them.
fn tainted_segments(corpus: &Corpus, erasure: &Erasure) -> Result<Vec<SegmentId>> {
    let (view, segments) = (corpus.view(), corpus.segments());
    let mut is_tainted = Vec::with_capacity(segments.ids().len());
    for tile in segments.ids() {
        is_tainted.push(segments.segment(tile)?.is_none());
    }
    // A clipped segment has versions outside its tile.
    let clipped: Vec<_> = segments.ids().filter(|&tile| segments.tile(tile).is_clipped).collect();
    for &offset in &erasure.records {
        let header = view.record(offset)?.header;
        for tile in segments.with_key(&header.key).chain(clipped.iter().copied()) {
            if let Some(segment) = segments.segment(tile)?.filter(|_| !is_tainted[tile.0]) {
                is_tainted[tile.0] =
                    segment.has_text_of(&header.key, header.version).unwrap_or(true);
            }
        }
    }
    let tainted = segments.ids().filter(|tile| is_tainted[tile.0]);
    Ok(tainted.filter_map(|tile| segments.tile(tile).id()).collect())
}
