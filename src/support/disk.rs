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
