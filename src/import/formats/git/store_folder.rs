//! Where a repository's store lies, and who may read it.
//!
//! The store holds a copy of all text, so it must be as private as the repository, and there must be only
//! one to remove when a secret is to be forgotten.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use crate::import::core::paths::source_id;
use crate::support::permissions::{LOG_NAME, Permissions};
use crate::{Error, Result};

const FOLDER_NAME: &str = "annals";
const OWNER_ONLY: u32 = 0o700;

/// What `core.sharedRepository` says of new files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sharing {
    Umask,
    Group,
    Everybody,
    /// Exactly this mode.
    Mode(u32),
}

impl Sharing {
    /// git refuses to work with a value that it does not know. Here that makes the store private.
    pub fn parse(value: Option<&[u8]>) -> Sharing {
        let value = String::from_utf8_lossy(value.unwrap_or_default()).to_lowercase();
        match (value.as_str(), u32::from_str_radix(&value, 8)) {
            ("" | "umask" | "false" | "no" | "off", _) | (_, Ok(0)) => Sharing::Umask,
            ("group" | "true" | "yes" | "on", _) | (_, Ok(1)) => Sharing::Group,
            ("all" | "world" | "everybody", _) | (_, Ok(2)) => Sharing::Everybody,
            (_, mode) => Sharing::Mode((mode.unwrap_or(0) & 0o666) | 0o600),
        }
    }

    /// The mode that git gives a new folder, as the bits that it always has, and those that it has if the
    /// git folder does. `None` if the umask decides.
    fn folder_mode(self) -> Option<(u32, u32)> {
        const SET_GROUP_ID: u32 = 0o2000;
        match self {
            Sharing::Umask => None,
            Sharing::Group => Some((SET_GROUP_ID | 0o770, 0o005)),
            Sharing::Everybody => Some((SET_GROUP_ID | 0o775, 0)),
            Sharing::Mode(mode) => {
                let may_enter = (mode & 0o444) >> 2;
                let for_group = if mode & 0o060 == 0 { 0 } else { SET_GROUP_ID };
                Some((mode | may_enter | for_group, 0))
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct StoreFolder {
    path: PathBuf,
    /// The git folder that all working trees share.
    git_folder: PathBuf,
    sharing: Sharing,
}

impl StoreFolder {
    /// The folder in the git folder, if this user can write there or it has a store that `is_current`.
    /// Otherwise one in the user's cache folder.
    pub fn choose(
        git_folder: PathBuf,
        sharing: Sharing,
        is_current: impl FnOnce(&Path) -> bool,
    ) -> Result<StoreFolder> {
        let inside = git_folder.join(FOLDER_NAME);
        let is_usable = match inside.symlink_metadata() {
            // A link could lead anywhere, and a clone can carry a bare repository that has one.
            Ok(found) => found.is_dir() && (is_writable(&inside) || is_current(&inside)),
            Err(_) => is_writable(&git_folder),
        };
        let path = if is_usable { inside } else { in_cache(&git_folder)? };
        Ok(StoreFolder { path, git_folder, sharing })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes the folder if it is missing. The store's files take their permissions from it.
    pub fn prepare(&self) -> Result<()> {
        let prepared = if self.path == self.git_folder.join(FOLDER_NAME) {
            self.prepare_in_repository()
        } else {
            self.prepare_in_cache()
        };
        self.remove_stores_of_working_trees();
        prepared.map_err(Error::io(&self.path))
    }

    fn prepare_in_repository(&self) -> io::Result<()> {
        let permissions = match self.sharing.folder_mode() {
            Some((mode, inherited)) => {
                Permissions::for_folder_in(&self.git_folder, mode, inherited)?
            }
            None => Permissions::for_folder_by_umask(&self.git_folder)?,
        };
        if !create_if_missing(&self.path, permissions)? && matches!(self.sharing, Sharing::Mode(_))
        {
            // The setting may be newer than the store.
            permissions.restrict_folder(&self.path);
        }
        Ok(())
    }

    fn prepare_in_cache(&self) -> io::Result<()> {
        let parent = self.path.parent().unwrap_or(&self.path);
        fs::create_dir_all(parent)?;
        if create_if_missing(&self.path, Permissions::for_folder_in(parent, OWNER_ONLY, 0)?)? {
            tracing::warn!(
                "{} cannot hold the repository's store, so that is in {}, with a copy of its text",
                self.git_folder.join(FOLDER_NAME).display(),
                self.path.display()
            );
        }
        Ok(())
    }

    /// Earlier releases kept a store for each linked working tree.
    fn remove_stores_of_working_trees(&self) {
        let is_folder = |path: &Path| path.symlink_metadata().is_ok_and(|found| found.is_dir());
        let worktrees = self.git_folder.join("worktrees");
        if !is_folder(&worktrees) {
            return;
        }
        for worktree in fs::read_dir(worktrees).into_iter().flatten().flatten() {
            let store = worktree.path().join(FOLDER_NAME);
            if is_folder(&worktree.path())
                && is_folder(&store)
                && store.join(LOG_NAME).is_file()
                && let Err(error) = fs::remove_dir_all(&store)
            {
                tracing::warn!("the old store {} cannot be removed: {error}", store.display());
            }
        }
    }
}

/// Returns whether it was missing.
fn create_if_missing(folder: &Path, permissions: Permissions) -> io::Result<bool> {
    if folder.is_dir() {
        return Ok(false);
    }
    match permissions.create_folder(folder) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
        outcome => outcome.map(|()| true),
    }
}

/// Modes do not tell: the file system may be read-only, or have access lists.
fn is_writable(folder: &Path) -> bool {
    use io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
    let error = tempfile::tempfile_in(folder).err();
    !error.is_some_and(|error| matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem))
}

fn in_cache(git_folder: &Path) -> Result<PathBuf> {
    let absolute = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let by_system = || {
        if cfg!(windows) {
            absolute("LOCALAPPDATA")
        } else {
            let in_home = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
            Some(absolute("HOME")?.join(in_home))
        }
    };
    let Some(cache) = absolute("XDG_CACHE_HOME").or_else(by_system) else {
        return Err(Error::invalid(format!(
            "{} cannot hold the repository's store, and there is no cache folder; set \
             XDG_CACHE_HOME, or import the repository into a store",
            git_folder.display()
        )));
    };
    let name =
        String::from_iter(source_id(git_folder, b"").iter().map(|byte| format!("{byte:02x}")));
    Ok(cache.join(FOLDER_NAME).join(name))
}
