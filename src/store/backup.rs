//! Copying a store that is in use.

use std::path::Path;
use std::time::Duration;

use super::folder::{is_our_lock, log_path};
use super::{Snapshot, Store};
use crate::log::{self, Erasure, WriterLock};
use crate::segment::{Segment, SegmentFiles};
use crate::support::folder::Folder;
use crate::{CommitId, Error, Result};

impl Store {
    /// Copies the latest commit into a missing or empty folder, and returns its number. The copy is
    /// a store of its own, and durable when this returns. Nobody can read it who cannot read this store.
    ///
    /// Writers go on meanwhile, and a read-only store will do. All that is copied is checked, so
    /// damage never spreads to a backup: in the log it is an error, and a damaged segment is left
    /// out, to be rebuilt. A backup that was interrupted has no log, and cannot pass for a store.
    pub fn backup(&self, destination: impl AsRef<Path>) -> Result<CommitId> {
        let folder = self.0.folder.for_copy_at(destination.as_ref())?;
        if folder.path().exists() {
            check_is_empty(&folder)?;
        }
        folder.create()?;
        let _lock = WriterLock::take(&folder, Duration::ZERO)?;
        // Someone may have made a store there before we had the lock.
        check_is_empty(&folder)?;

        let snapshot = self.snapshot()?;
        let files = SegmentFiles::new(folder.clone(), Default::default(), 0);
        if let Err(error) = self.copy_files(&snapshot, &folder, &files) {
            // The folder is left empty, so that the backup can be repeated.
            folder.remove(&log_path(&folder));
            for segment in snapshot.corpus.segments().manifest().segments() {
                files.remove(segment.id);
            }
            return Err(error);
        }
        Ok(snapshot.commit())
    }

    /// The log comes last, as it is what makes the folder a store.
    fn copy_files(&self, snapshot: &Snapshot, folder: &Folder, files: &SegmentFiles) -> Result<()> {
        let view = snapshot.corpus.view();
        let segments = snapshot.corpus.segments();
        let mut manifest = log::manifest::covering_backlog(view)?;
        // All are opened first, as a merge may remove their files.
        let opened: Vec<_> =
            segments.ids().map(|tile| segments.segment(tile)).collect::<Result<_>>()?;
        for (tile, segment) in segments.ids().zip(opened) {
            let Some(id) = segments.tile(tile).id() else { continue };
            match segment {
                Some(segment) if verify_or_warn(segment) => files.write(id, segment.bytes())?,
                _ => manifest.drop_segments(|other| other == id),
            }
        }
        folder.add(&log_path(folder), |unfinished| {
            log::write_copy(&self.0.log, view, &Erasure::default(), &manifest, folder, unfinished)
        })
    }
}

/// Whether the segment is sound.
fn verify_or_warn(segment: &Segment) -> bool {
    let verified = segment.verify();
    if let Err(error) = &verified {
        tracing::warn!(%error, "the backup leaves out a segment");
    }
    verified.is_ok()
}

fn check_is_empty(folder: &Folder) -> Result<()> {
    if folder.path().is_dir() && folder.files()?.iter().all(|file| is_our_lock(folder, file)) {
        return Ok(());
    }
    let path = folder.path().display();
    Err(Error::invalid(format!("{path} exists already; a backup needs a new or empty folder")))
}
