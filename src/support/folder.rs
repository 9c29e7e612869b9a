//! A folder that files enter whole and durably, or not at all.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use super::disk::Disk;
use super::permissions::{CopyPermissions, Permissions};
use crate::{Error, Result};

/// A file has this extension until it is whole and synced.
pub(crate) const UNFINISHED: &str = "tmp";

#[derive(Clone)]
pub(crate) struct Folder {
    path: Arc<Path>,
    pub disk: Arc<dyn Disk>,
    /// Set for a backup, which gets its permissions from its source.
    copy_permissions: Option<CopyPermissions>,
}

impl Folder {
    pub fn new(path: &Path, disk: &Arc<dyn Disk>) -> Result<Folder> {
        // Absolute, so that a later change of the working folder does not move the store.
        let path = std::path::absolute(path).map_err(Error::io(path))?;
        Ok(Folder { path: path.into(), disk: Arc::clone(disk), copy_permissions: None })
    }

    /// The folder at `path`, for a copy of this one's store that nobody else can read.
    pub fn for_copy_at(&self, path: &Path) -> Result<Folder> {
        let permissions = Permissions::for_copy_of(&self.path).map_err(Error::io(&self.path))?;
        Ok(Folder { copy_permissions: Some(permissions), ..Folder::new(path, &self.disk)? })
    }

    /// What a new file in it must be created with.
    pub fn file_permissions(&self) -> Result<Permissions> {
        match self.copy_permissions {
            Some(permissions) => Ok(permissions.files),
            None => Permissions::in_store(&self.path).map_err(Error::io(&self.path)),
        }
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
        let created = match (self.copy_permissions, self.path.parent()) {
            (Some(permissions), Some(parent)) if missing > 0 => fs::create_dir_all(parent)
                .and_then(|()| permissions.folder.create_folder(&self.path)),
            _ => fs::create_dir_all(&self.path),
        };
        created.map_err(Error::io(&self.path))?;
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
