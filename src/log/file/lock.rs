//! The lock that admits one writer. The system takes it back when a process ends, however it does.
//!
//! The lock's file names the writer, for the message that a second one gets. A file of that name
//! that holds anything else is someone else's: it serves as the lock, and is never written.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::support::disk::open_regular;
use crate::support::folder::Folder;
use crate::support::fork::{self, NotInherited};
use crate::support::permissions::Permissions;
use crate::{Error, Result};

pub(crate) const LOCK_NAME: &str = "lock";
/// How often a lock that someone else holds is tried again.
pub(crate) const POLL: Duration = Duration::from_millis(2);
/// How long to wait for another process to recover or check the log.
pub(crate) const RECOVERY_TIMEOUT: Duration = Duration::from_secs(60);
/// More than any line that names a writer.
const MAX_CONTENT: u64 = 512;

/// What a lock's file holds.
#[derive(PartialEq)]
pub(crate) enum LockContent {
    /// Nothing yet, or the zeros that a power loss may leave.
    Blank,
    /// The last writer, as `process 123 (annals)`.
    Writer(String),
    /// It is not a file that we wrote, or cannot be read.
    Foreign,
}

impl LockContent {
    pub fn in_folder(folder: &Path) -> LockContent {
        match open_regular(&folder.join(LOCK_NAME), false) {
            Ok(file) => LockContent::of(&file),
            Err(_) => LockContent::Foreign,
        }
    }

    fn of(file: &File) -> LockContent {
        let mut text = String::new();
        if file.take(MAX_CONTENT).read_to_string(&mut text).is_err()
            || text.len() as u64 == MAX_CONTENT
        {
            return LockContent::Foreign;
        }
        if text.bytes().all(|byte| byte == 0) {
            return LockContent::Blank;
        }
        match text.strip_suffix('\n') {
            Some(line) if names_a_writer(line) => LockContent::Writer(line.to_owned()),
            _ => LockContent::Foreign,
        }
    }
}

fn names_a_writer(line: &str) -> bool {
    let Some((id, program)) = line.strip_prefix("process ").and_then(|it| it.split_once(" ("))
    else {
        return false;
    };
    id.parse::<u32>().is_ok() && program.ends_with(')') && !program.contains('\n')
}

pub(crate) struct WriterLock {
    /// Dropped before the file closes.
    _not_inherited: NotInherited,
    file: File,
    /// The process that took the lock.
    process: u32,
}

impl Drop for WriterLock {
    fn drop(&mut self) {
        // A child that is being spawned shares the file for a moment, which would keep the lock alive.
        let _ = self.file.unlock();
    }
}

fn open_or_create(path: &Path, write: bool, permissions: Permissions) -> io::Result<File> {
    match open_regular(path, write) {
        Err(error) if error.kind() == ErrorKind::NotFound => match permissions.create_file(path) {
            // Another process was quicker.
            Err(error) if error.kind() == ErrorKind::AlreadyExists => open_regular(path, write),
            created => created,
        },
        opened => opened,
    }
}

fn is_acquired(outcome: Result<(), TryLockError>, path: &Path) -> Result<bool> {
    match outcome {
        Ok(()) => Ok(true),
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(error)) => Err(Error::io(path)(error)),
    }
}

/// Whether the file has another name too, by a hard link.
#[cfg(unix)]
fn has_other_names(file: &File) -> io::Result<bool> {
    Ok(std::os::unix::fs::MetadataExt::nlink(&file.metadata()?) > 1)
}

#[cfg(not(unix))]
fn has_other_names(_: &File) -> io::Result<bool> {
    Ok(false)
}

impl WriterLock {
    /// Opens the file, without locking it yet.
    fn open(path: &Path, write: bool, permissions: Permissions) -> Result<WriterLock> {
        let (file, _not_inherited) =
            fork::open(|| open_or_create(path, write, permissions)).map_err(Error::io(path))?;
        Ok(WriterLock { _not_inherited, file, process: std::process::id() })
    }

    /// Waits up to `timeout` for another writer, and as long as need be for a reader's recovery.
    pub fn take(folder: &Folder, timeout: Duration) -> Result<WriterLock> {
        let path = folder.path().join(LOCK_NAME);
        let mut lock = WriterLock::open(&path, true, folder.file_permissions()?)?;
        let started = Instant::now();
        while !is_acquired(lock.file.try_lock(), &path)? {
            let waited = started.elapsed();
            if waited >= timeout {
                // Readers share the lock, so we get a share too unless a writer has it.
                let is_held_by_writer = Self::keep_writers_out(folder.path())?.is_none();
                if is_held_by_writer || waited >= RECOVERY_TIMEOUT {
                    return Err(Self::locked_error(folder.path()));
                }
            }
            sleep(POLL);
        }
        // The name is only for messages, so a full disk must not stop us here.
        let _ = lock.name_this_process();
        Ok(lock)
    }

    fn name_this_process(&mut self) -> io::Result<()> {
        if LockContent::of(&self.file) == LockContent::Foreign || has_other_names(&self.file)? {
            return Ok(());
        }
        let program = std::env::current_exe().unwrap_or_default();
        let program = program.file_name().unwrap_or_default().display();
        let line = format!("process {} ({program})\n", self.process);
        self.file.set_len(0)?;
        self.file.rewind()?;
        self.file.write_all(line.as_bytes())
    }

    /// For a reader that recovers or checks the log. `None` if there is a writer.
    pub(in crate::log) fn keep_writers_out(folder: &Path) -> Result<Option<WriterLock>> {
        let path = folder.join(LOCK_NAME);
        let permissions = Permissions::in_store(folder).map_err(Error::io(folder))?;
        let lock = WriterLock::open(&path, false, permissions)?;
        Ok(is_acquired(lock.file.try_lock_shared(), &path)?.then_some(lock))
    }

    /// Whether this process is a fork of the one that took the lock, and so does not hold it.
    pub(in crate::log) fn is_of_parent_process(&self) -> bool {
        self.process != std::process::id()
    }

    /// The error for a store that someone else holds. It names the holder.
    pub(in crate::log) fn locked_error(folder: &Path) -> Error {
        let holder = match LockContent::in_folder(folder) {
            LockContent::Writer(holder) => holder,
            _ => "another process".to_owned(),
        };
        Error::Locked { path: folder.to_owned(), holder }
    }
}
