//! A folder that files enter whole and durably, or not at all.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use super::disk::Disk;
use crate::{Error, Result};

/// A file has this extension until it is whole and synced.
pub(crate) const UNFINISHED: &str = "tmp";

#[derive(Clone)]
pub(crate) struct Folder {
    path: Arc<Path>,
    pub disk: Arc<dyn Disk>,
}

impl Folder {
    pub fn new(path: &Path, disk: &Arc<dyn Disk>) -> Result<Folder> {
        // Absolute, so that a later change of the working folder does not move the store.
        let path = std::path::absolute(path).map_err(Error::io(path))?;
        Ok(Folder { path: path.into(), disk: Arc::clone(disk) })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn files(&self) -> Result<Vec<PathBuf>> {
        let entries =
            fs::read_dir(&self.path).and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
        entries.map_err(Error::io(&self.path))
    }

    /// Makes the folder and any missing ones above it, durably.
    pub fn create(&self) -> Result<()> {
        let missing = self.path.ancestors().take_while(|folder| !folder.exists()).count();
        fs::create_dir_all(&self.path).map_err(Error::io(&self.path))?;
        for parent in self.path.ancestors().skip(1).take(missing.max(1)) {
            match self.disk.sync_folder(parent) {
                // We may be allowed to pass through a folder and not to open it.
                Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {}
                outcome => outcome.map_err(Error::io(parent))?,
            }
        }
        Ok(())
    }

    pub fn sync(&self) -> Result<()> {
        self.disk.sync_folder(&self.path).map_err(Error::io(&self.path))
    }

    /// Has `write` make and sync a file under a temporary name, and then gives it the name `file`.
    pub fn add(&self, file: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        let unfinished = file.with_extension(UNFINISHED);
        write(&unfinished)
            .and_then(|()| self.disk.rename(&unfinished, file).map_err(Error::io(file)))
            .and_then(|()| self.sync())
            .inspect_err(|_| self.remove(&unfinished))
    }

    /// Removes a file; readers keep what they have mapped. A failure is only logged, as the next writer
    /// removes the files that the manifest does not list.
    pub fn remove(&self, file: &Path) {
        if let Err(error) = self.disk.remove(file) {
            tracing::debug!(%error, file = %file.display(), "could not remove a file");
        }
    }
}
