//! Finds a store's log in its folder, or creates one there.

use std::path::PathBuf;
use std::{fs, io};

use super::Options;
use crate::indexer::Publisher;
use crate::log::{self, Log, WriterLock};
use crate::support::folder::{Folder, UNFINISHED};
use crate::{Error, Result};

pub(super) fn log_path(folder: &Folder) -> PathBuf {
    folder.path().join(log::FILE_NAME)
}

pub(super) fn unfinished_log_path(folder: &Folder) -> PathBuf {
    log_path(folder).with_extension(UNFINISHED)
}

/// Whether the store exists. If not, checks that it may be created here.
fn exists(folder: &Folder, may_create: bool) -> Result<bool> {
    let refuse = |reason| Err(Error::NotAStore { path: folder.path().to_owned(), reason });
    match fs::metadata(folder.path()) {
        Ok(found) if !found.is_dir() => return refuse("it is a file, and a store is a folder"),
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            return Err(Error::io(folder.path())(error));
        }
        Err(_) if may_create => return Ok(false),
        Err(_) => return refuse("there is no such folder"),
        Ok(_) => {}
    }
    // Listed before the log is looked for, as another process may be creating it right now.
    let files = folder.files()?;
    let is_of_unfinished_creation =
        |file: &PathBuf| file.ends_with(log::LOCK_NAME) || *file == unfinished_log_path(folder);
    if log_path(folder).exists() {
        Ok(true)
    } else if !files.iter().all(is_of_unfinished_creation) {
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
    let may_create = options.create && !options.read_only;
    if !path.is_file() && !exists(folder, may_create)? {
        folder.create()?;
    }
    let lock = if options.read_only {
        None
    } else {
        Some(WriterLock::take(folder.path(), options.lock_timeout)?)
    };
    // Another process may have created it while we waited for the lock.
    if may_create && !path.exists() {
        let index = options.index.unwrap_or_default();
        folder.add(&path, |unfinished| Log::create(&folder.disk, unfinished, index))?;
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
    if unfinished_log.exists() {
        folder.remove(&unfinished_log);
    }
    Ok(())
}
