//! Every change to a store's files goes through here, so that tests can fail it or cut the power.

use std::fmt::Debug;
use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::Path;

use redb::backends::FileBackend;
use redb::{BackendError, StorageBackend};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
    /// Makes the file, or empties it.
    Create,
}

/// Nothing is durable until it is synced: a file's bytes by its own sync, its name by its folder's.
pub(crate) trait Disk: Debug + Send + Sync {
    /// Opens a file that is changed in place.
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn StorageBackend>>;
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    fn remove(&self, path: &Path) -> io::Result<()>;
    fn sync_folder(&self, path: &Path) -> io::Result<()>;

    /// Writes a new file in one go, and syncs it.
    fn write_synced(&self, path: &Path, bytes: &[u8]) -> io::Result<()> {
        // In steps, so that a commit's sync never queues behind a whole segment.
        const STEP: usize = 4 << 20;
        let file = self.open(path, Access::Create)?;
        let written = (0..).step_by(STEP).zip(bytes.chunks(STEP)).try_for_each(|(offset, step)| {
            file.write(offset, step)?;
            file.sync_data()
        });
        written.map_err(|error| match error {
            BackendError::Io(error) => error,
            other => io::Error::other(other.to_string()),
        })
    }
}

/// The name of a store's log, whose owner and mode all its other files get.
pub(crate) const LOG_NAME: &str = "log";

/// Gives a new file the owner and mode of the log beside it, before anything is written to it. So
/// what root does to a store locks nobody out, and a private store stays private.
///
/// Failures are ignored: only root may change an owner, some file systems have no modes, and the file
/// works regardless.
pub(crate) fn make_like_the_log(file: &File, path: &Path) {
    let Ok(log) = fs::metadata(path.with_file_name(LOG_NAME)) else { return };
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(file, Some(log.uid()), Some(log.gid()))
            .or_else(|_| fchown(file, None, Some(log.gid())));
    }
    let _ = file.set_permissions(log.permissions());
}

#[derive(Debug)]
pub(crate) struct OsDisk;

impl Disk for OsDisk {
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn StorageBackend>> {
        let (write, create) = (access != Access::Read, access == Access::Create);
        let file = OpenOptions::new()
            .read(true)
            .write(write)
            .create(create)
            .truncate(create)
            .open(path)?;
        if create {
            make_like_the_log(&file, path);
        }
        Ok(Box::new(FileBackend::new(file)))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn sync_folder(&self, path: &Path) -> io::Result<()> {
        // Windows cannot open a folder as a file, and journals its renames.
        if cfg!(unix) { File::open(path)?.sync_all() } else { Ok(()) }
    }
}
