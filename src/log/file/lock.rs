//! The lock that admits one writer. The system takes it back when a process ends, however it does.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::support::disk::make_like_the_log;
use crate::{Error, Result};

pub(crate) const LOCK_NAME: &str = "lock";
/// How often a lock that someone else holds is tried again.
pub(crate) const POLL: Duration = Duration::from_millis(2);
/// How long to wait for another process to recover or check the log.
pub(crate) const RECOVERY_TIMEOUT: Duration = Duration::from_secs(60);

pub(crate) struct WriterLock(File);

impl Drop for WriterLock {
    fn drop(&mut self) {
        // A child process may share the descriptor for a moment, which would keep the lock alive.
        let _ = self.0.unlock();
    }
}

fn open_or_create(path: &Path) -> Result<File> {
    let open = |is_new| OpenOptions::new().read(true).write(true).create_new(is_new).open(path);
    match open(true) {
        Ok(new) => {
            make_like_the_log(&new, path);
            Ok(new)
        }
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            open(false).map_err(Error::io(path))
        }
        Err(error) => Err(Error::io(path)(error)),
    }
}

fn is_acquired(outcome: Result<(), TryLockError>, path: &Path) -> Result<bool> {
    match outcome {
        Ok(()) => Ok(true),
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(error)) => Err(Error::io(path)(error)),
    }
}

impl WriterLock {
    /// Waits up to `timeout` for another writer, and as long as need be for a reader's recovery.
    pub fn take(folder: &Path, timeout: Duration) -> Result<WriterLock> {
        let path = folder.join(LOCK_NAME);
        let mut file = open_or_create(&path)?;
        let started = Instant::now();
        while !is_acquired(file.try_lock(), &path)? {
            let waited = started.elapsed();
            if waited >= timeout {
                // Readers share the lock, so we get a share too unless a writer has it.
                let is_held_by_writer = Self::keep_writers_out(folder)?.is_none();
                if is_held_by_writer || waited >= RECOVERY_TIMEOUT {
                    return Err(Self::locked_error(folder));
                }
            }
            sleep(POLL);
        }
        let program = std::env::current_exe().unwrap_or_default();
        let program = program.file_name().unwrap_or_default().display();
        let holder = format!("process {} ({program})\n", std::process::id());
        // Only for messages, so a full disk must not stop us here.
        let _ = file.set_len(0).and_then(|()| file.write_all(holder.as_bytes()));
        Ok(WriterLock(file))
    }

    /// For a reader that recovers or checks the log. `None` if there is a writer.
    pub(in crate::log) fn keep_writers_out(folder: &Path) -> Result<Option<WriterLock>> {
        let path = folder.join(LOCK_NAME);
        let file = File::open(&path).or_else(|_| open_or_create(&path))?;
        Ok(is_acquired(file.try_lock_shared(), &path)?.then(|| WriterLock(file)))
    }

    /// The error for a store that someone else holds. It names the holder.
    pub(in crate::log) fn locked_error(folder: &Path) -> Error {
        let holder = fs::read_to_string(folder.join(LOCK_NAME)).unwrap_or_default();
        let holder = if holder.starts_with("process") { holder.trim() } else { "another process" };
        Error::Locked { path: folder.to_owned(), holder: holder.to_owned() }
    }
}
