//! The lock that admits one writer. The system takes it back when a process ends, however it does.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::support::disk::make_like_the_log;
use crate::{Error, Result};

pub(crate) const LOCK_NAME: &str = "lock";
pub(in crate::log) const POLL: Duration = Duration::from_millis(2);
/// How long to wait for another process to recover or check the log.
pub(in crate::log) const RECOVERY_TIMEOUT: Duration = Duration::from_secs(60);

pub(crate) struct WriterLock(File);

impl Drop for WriterLock {
    fn drop(&mut self) {
        // A child process may share the descriptor for a moment, which would keep the lock alive.
        let _ = self.0.unlock();
    }
}

fn open(path: &Path) -> Result<File> {
    let open = |is_new| OpenOptions::new().read(true).write(true).create_new(is_new).open(path);
    let opened = match open(true) {
        Ok(new) => Ok(new).inspect(|new| make_like_the_log(new, path)),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => open(false),
        Err(error) => Err(error),
    };
    opened.map_err(Error::io(path))
}

fn is_taken(outcome: Result<(), TryLockError>, path: &Path) -> Result<bool> {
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
        let (mut file, started) = (open(&path)?, Instant::now());
        while !is_taken(file.try_lock(), &path)? {
            let is_only_readers = || Ok::<_, Error>(Self::keep_writers_out(folder)?.is_some());
            let waited = started.elapsed();
            if waited >= timeout && (waited >= RECOVERY_TIMEOUT || !is_only_readers()?) {
                return Err(Self::held(folder));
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
        let file = File::open(&path).or_else(|_| open(&path))?;
        Ok(is_taken(file.try_lock_shared(), &path)?.then(|| WriterLock(file)))
    }

    pub(in crate::log) fn held(folder: &Path) -> Error {
        let holder = fs::read_to_string(folder.join(LOCK_NAME)).unwrap_or_default();
        let holder = if holder.starts_with("process") { holder.trim() } else { "another process" };
        Error::Locked { path: folder.to_owned(), holder: holder.to_owned() }
    }
}
