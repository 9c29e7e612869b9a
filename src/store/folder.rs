//! Finds a store's log in its folder, or creates one there.
//!
//! The folder may be anyone's, so nothing in it is created or changed until it is known to be a
//! store, or to hold nothing but what an interrupted creation of one has left.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::Options;
use crate::indexer::Publisher;
use crate::log::{self, LockContent, Log, LogContent, WriterLock};
use crate::segment::is_segment_file;
use crate::support::folder::{Folder, UNFINISHED};
use crate::{Error, Result};

pub(super) fn log_path(folder: &Folder) -> PathBuf {
    folder.path().join(log::FILE_NAME)
}

pub(super) fn unfinished_log_path(folder: &Folder) -> PathBuf {
    log_path(folder).with_extension(UNFINISHED)
}

fn not_a_store(folder: &Folder, reason: &'static str) -> Error {
    Error::NotAStore { path: folder.path().to_owned(), reason }
}

/// Whether the folder has a log that we can open. Anything else of that name is an error.
fn has_log(folder: &Folder) -> Result<bool> {
    let path = log_path(folder);
    // If the folder is at fault, listing it says so.
    let Ok(found) = fs::symlink_metadata(&path) else { return Ok(false) };
    if found.is_symlink() {
        return Err(not_a_store(folder, "its `log` is a symbolic link, and a store follows none"));
    }
    if !found.is_file() {
        return Err(not_a_store(folder, "its `log` is not a file"));
    }
    match log::identify(&*folder.disk, &path)? {
        LogContent::Log => Ok(true),
        // It is ours and damaged, which opening it reports.
        LogContent::Blank if has_other_files_of_a_store(folder)? => Ok(true),
        _ => Err(not_a_store(folder, "its `log` is some other kind of file")),
    }
}

fn has_other_files_of_a_store(folder: &Folder) -> Result<bool> {
    Ok(matches!(LockContent::in_folder(folder.path()), LockContent::Writer(_))
        || folder.files()?.iter().any(|file| is_segment_file(file)))
}

/// Whether this file of the folder is a lock that we made.
pub(super) fn is_our_lock(folder: &Folder, file: &Path) -> bool {
    file.ends_with(log::LOCK_NAME) && LockContent::in_folder(folder.path()) != LockContent::Foreign
}

fn is_our_unfinished_log(folder: &Folder, file: &Path) -> bool {
    file == unfinished_log_path(folder)
        && matches!(log::identify(&*folder.disk, file), Ok(LogContent::Log | LogContent::Blank))
}

/// Whether the store exists. If not, checks that it may be created here.
fn exists(folder: &Folder, may_create: bool) -> Result<bool> {
    if has_log(folder)? {
        return Ok(true);
    }
    let refuse = |reason| Err(not_a_store(folder, reason));
    match fs::metadata(folder.path()) {
        Ok(found) if found.is_dir() => {}
        Ok(_) => return refuse("it is a file, and a store is a folder"),
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            return Err(Error::io(folder.path())(error));
        }
        Err(_) if may_create => return Ok(false),
        Err(_) => return refuse("there is no such folder"),
    }
    let is_leftover =
        |file: &PathBuf| is_our_lock(folder, file) || is_our_unfinished_log(folder, file);
    let has_other_files = !folder.files()?.iter().all(is_leftover);
    // Another process may have been creating the store, and have finished by now.
    if has_log(folder)? {
        Ok(true)
    } else if has_other_files {
        refuse("the folder holds other files, and no log")
    } else if may_create {
        Ok(false)
    } else {
        refuse("the folder is empty")
    }
}

/// Opens the log as the options say, with the writer's lock unless they say read-only.
pub(super) fn open_log(folder: &Folder, options: &Options) -> Result<Log> {
    let path = log_path(folder);
    let is_new = !exists(folder, options.create && !options.read_only)?;
    if is_new {
        folder.create()?;
    }
    let lock = if options.read_only {
        None
    } else {
        Some(WriterLock::take(folder, options.lock_timeout)?)
    };
    // Another process may have created it while we waited for the lock.
    if is_new && !has_log(folder)? {
        let index = options.index.unwrap_or_default();
        folder.add(&path, |unfinished| Log::create(folder, unfinished, index))?;
    }
    Log::open(&folder.disk, &path, options.budget.cache_share(), lock)
}

/// Removes the files that a crash left unfinished or unlisted, and those that an upgrade outdated.
pub(super) fn remove_leftovers(folder: &Folder, publisher: &Publisher, log: &Log) -> Result<()> {
    let segments = publisher.set_for(&log.view()?)?;
    for stray in publisher.files.strays(segments.manifest())? {
        folder.remove(&stray);
    }
    let unfinished_log = unfinished_log_path(folder);
    if fs::symlink_metadata(&unfinished_log).is_ok() {
        folder.remove(&unfinished_log);
    }
    Ok(())
}
