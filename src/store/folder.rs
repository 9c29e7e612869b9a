//! Finds a store's log in its folder, or creates one there.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::Options;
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
    let is_from_creating =
        |file: &PathBuf| file.ends_with(log::LOCK_NAME) || *file == unfinished_log_path(folder);
    if log_path(folder).exists() {
        Ok(true)
    } else if !files.iter().all(is_from_creating) {
        refuse("the folder holds other files, and no log")
    } else if may_create {
        Ok(false)
    } else {
        refuse("the folder is empty")
    }
}

pub(super) fn open_log(folder: &Folder, options: &Options) -> Result<Log> {
    let (path, may_create) = (log_path(folder), options.create && !options.read_only);
    if !path.is_file() && !exists(folder, may_create)? {
        folder.create()?;
    }
    let lock = (!options.read_only).then(|| WriterLock::take(folder.path(), options.lock_timeout));
    let lock = lock.transpose()?;
    if may_create && !path.exists() {
        let create = |to: &Path| Log::create(&folder.disk, to, options.index.unwrap_or_default());
        folder.add(&path, create)?;
    }
    Log::open(&folder.disk, &path, options.budget.cache_share(), lock)
}
