//! Copying a store that is in use.

use std::path::Path;
use std::time::Duration;

use super::Store;
use super::folder::Folder;
use super::shared::State;
use crate::log::{self, Erasure, WriterLock};
use crate::{CommitId, Error, Result};

impl Store {
    /// Copies the latest commit into a missing or empty folder, and returns its number. The copy is
    /// a store of its own, and durable when this returns.
    ///
    /// Writers go on meanwhile, and a read-only store will do. All that is copied is checked, so
    /// damage never spreads to a backup: in the log it is an error, and a damaged segment is left
    /// out, to be rebuilt. A backup that was interrupted has no log, and cannot pass for a store.
    pub fn backup(&self, destination: impl AsRef<Path>) -> Result<CommitId> {
        let shared = self.shared();
        let folder = Folder::new(destination.as_ref(), &shared.options)?;
        if folder.path().exists() {
            check_is_empty(&folder)?;
        }
        folder.create()?;
        let _lock = WriterLock::take(folder.path(), Duration::ZERO)?;
        // Someone may have made a store there before we had the lock.
        check_is_empty(&folder)?;

        let State { view, mut manifest, segments, .. } = shared.lasting_state()?;
        let sound = segments.iter().take_while(|span| span.iter().all(|it| it.verify().is_ok()));
        manifest.spans.truncate(sound.count());
        let copied = manifest
            .files()
            .zip(segments.iter().flatten())
            .try_for_each(|(file, segment)| folder.write_segment(file.id, segment.bytes()))
            .and_then(|()| {
                let nothing = Erasure::default();
                folder.write_log(|path| shared.log.write_copy(&view, &nothing, &manifest, path))
            });
        copied.map(|()| view.commit()).inspect_err(|_| {
            folder.remove(&folder.log_path());
            manifest.files().for_each(|file| folder.remove(&folder.segment_path(file.id)));
        })
    }
}

fn check_is_empty(folder: &Folder) -> Result<()> {
    if folder.path().is_dir() && folder.files()?.iter().all(|it| it.ends_with(log::LOCK_NAME)) {
        return Ok(());
    }
    let path = folder.path().display();
    Err(Error::invalid(format!("{path} exists already; a backup needs a new or empty folder")))
}
