//! Every change to a store's files goes through here, so that tests can fail it or cut the power.

use std::fmt::Debug;
use std::fs::{self, File, OpenOptions};
use std::io;
use std::ops::Bound;
use std::path::Path;

use redb::backends::FileBackend;
use redb::{BackendError, StorageBackend};

use super::fork::{self, NotInherited};
use super::permissions::Permissions;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
    /// Makes a new file, in place of any that has the name.
    Create(Permissions),
}

/// Nothing is durable until it is synced: a file's bytes by its own sync, its name by its folder's.
pub(crate) trait Disk: Debug + Send + Sync {
    /// Opens a file that is changed in place.
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn StorageBackend>>;
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    fn remove(&self, path: &Path) -> io::Result<()>;
    fn sync_folder(&self, path: &Path) -> io::Result<()>;

    /// Writes a new file in one go, and syncs it.
    fn write_synced(&self, path: &Path, bytes: &[u8], permissions: Permissions) -> io::Result<()> {
        // In steps, so that a commit's sync never queues behind a whole segment.
        const STEP: usize = 4 << 20;
        let file = self.open(path, Access::Create(permissions))?;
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

/// Opens a file of a store, which must be a regular one. For any other, the error is of the kind
/// `InvalidInput`.
///
/// A store may come from anywhere, such as a cloned repository. A symbolic link in it would have us
/// read or overwrite a file elsewhere, and a named pipe would block us for ever.
pub(crate) fn open_regular(path: &Path, write: bool) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.read(true).write(write);
    // Regular files ignore `O_NONBLOCK`.
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(
        &mut options,
        libc::O_NOFOLLOW | libc::O_NONBLOCK,
    );
    #[cfg(windows)]
    {
        const FILE_FLAG_OPEN_REPARSE_POINT: u32 = 0x0020_0000;
        std::os::windows::fs::OpenOptionsExt::custom_flags(
            &mut options,
            FILE_FLAG_OPEN_REPARSE_POINT,
        );
    }
    let found = match options.open(path) {
        Ok(file) => match file.metadata()? {
            found if found.is_file() => return Ok(file),
            found => found,
        },
        // Systems differ in the error that they give for a link.
        Err(error) => match fs::symlink_metadata(path) {
            Ok(found) if !found.is_file() => found,
            _ => return Err(error),
        },
    };
    let reason = if found.is_symlink() {
        "it is a symbolic link, and a store follows none"
    } else {
        "it is not a regular file"
    };
    Err(io::Error::new(io::ErrorKind::InvalidInput, reason))
}

#[derive(Debug)]
pub(crate) struct OsDisk;

impl Disk for OsDisk {
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn StorageBackend>> {
        Ok(match access {
            Access::Read => Box::new(FileBackend::new(open_regular(path, false)?)),
            Access::Write => {
                let (file, _not_inherited) = fork::open(|| open_regular(path, true))?;
                Box::new(WritersFile { _not_inherited, file: FileBackend::new(file) })
            }
            Access::Create(permissions) => {
                // An old file is removed and not emptied, as it may be a link to someone else's.
                let file = match permissions.create_file(path) {
                    Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                        fs::remove_file(path)?;
                        permissions.create_file(path)?
                    }
                    created => created?,
                };
                Box::new(FileBackend::new(file))
            }
        })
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

/// A file on which a writer takes locks, which a forked child must not keep.
#[derive(Debug)]
struct WritersFile {
    /// Dropped before the file closes.
    _not_inherited: NotInherited,
    file: FileBackend,
}

impl StorageBackend for WritersFile {
    fn len(&self) -> Result<u64, BackendError> {
        self.file.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        self.file.read(offset, out)
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        self.file.set_len(len)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        self.file.sync_data()
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.file.write(offset, data)
    }

    fn close(&self) -> Result<(), BackendError> {
        self.file.close()
    }

    fn try_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Result<bool, BackendError> {
        self.file.try_lock_range(start, end)
    }

    fn try_lock_shared_range(
        &self,
        start: Bound<u64>,
        end: Bound<u64>,
    ) -> Result<bool, BackendError> {
        self.file.try_lock_shared_range(start, end)
    }

    fn lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Result<(), BackendError> {
        self.file.lock_range(start, end)
    }

    fn lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Result<(), BackendError> {
        self.file.lock_shared_range(start, end)
    }

    fn unlock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Result<(), BackendError> {
        self.file.unlock_range(start, end)
    }

    fn query_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Result<bool, BackendError> {
        self.file.query_lock_range(start, end)
    }
}
