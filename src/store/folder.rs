//! A store's folder: its files' names, its creation, and how files enter and leave it.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use super::Options;
use crate::log::{self, Log, Manifest, WriterLock};
use crate::support::disk::Disk;
use crate::{Error, Result};

const SEGMENT: &str = "seg";
/// A file has this extension until it is whole and synced.
const UNFINISHED: &str = "tmp";

pub(super) struct Folder {
    path: PathBuf,
    pub disk: Arc<dyn Disk>,
}

impl Folder {
    pub fn new(path: &Path, options: &Options) -> Result<Folder> {
        // Absolute, so that a later change of the working folder does not move the store.
        let path = std::path::absolute(path).map_err(Error::io(path))?;
        Ok(Folder { path, disk: Arc::clone(&options.disk) })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn log_path(&self) -> PathBuf {
        self.path.join(log::FILE_NAME)
    }

    pub fn unfinished_log_path(&self) -> PathBuf {
        self.log_path().with_extension(UNFINISHED)
    }

    pub fn segment_path(&self, id: u64) -> PathBuf {
        self.path.join(format!("{id:016x}.{SEGMENT}"))
    }

    fn not_a_store(&self, reason: &'static str) -> Error {
        Error::NotAStore { path: self.path.clone(), reason }
    }

    pub fn files(&self) -> Result<Vec<PathBuf>> {
        let entries =
            fs::read_dir(&self.path).and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
        entries.map_err(Error::io(&self.path))
    }

    /// Whether the store exists. If not, checks that it may be created here.
    fn exists(&self, may_create: bool) -> Result<bool> {
        match fs::metadata(&self.path) {
            Ok(found) if !found.is_dir() => {
                return Err(self.not_a_store("it is a file, and a store is a folder"));
            }
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(Error::io(&self.path)(error));
            }
            Err(_) if may_create => return Ok(false),
            Err(_) => return Err(self.not_a_store("there is no such folder")),
            Ok(_) => {}
        }
        // Listed before the log is looked for, as another process may be creating it right now.
        let (files, log) = (self.files()?, self.log_path());
        let is_from_creating =
            |file: &PathBuf| file.ends_with(log::LOCK_NAME) || *file == self.unfinished_log_path();
        if log.exists() {
            Ok(true)
        } else if !files.iter().all(is_from_creating) {
            Err(self.not_a_store("the folder holds other files, and no log"))
        } else if may_create {
            Ok(false)
        } else {
            Err(self.not_a_store("the folder is empty"))
        }
    }

    pub fn open_log(&self, options: &Options) -> Result<Log> {
        let may_create = options.create && !options.read_only;
        if !self.log_path().is_file() && !self.exists(may_create)? {
            self.create()?;
        }
        let lock = (!options.read_only).then(|| WriterLock::take(&self.path, options.lock_timeout));
        let lock = lock.transpose()?;
        if may_create && !self.log_path().exists() {
            self.write_log(|path| {
                Log::create(&self.disk, path, options.index.unwrap_or_default())
            })?;
        }
        Log::open(&self.disk, &self.log_path(), options.memory_shares().0, lock)
    }

    /// Makes the folder and any missing ones above it, durably.
    pub fn create(&self) -> Result<()> {
        let missing = self.path.ancestors().take_while(|folder| !folder.exists()).count();
        fs::create_dir_all(&self.path).map_err(Error::io(&self.path))?;
        for parent in self.path.ancestors().skip(1).take(missing.max(1)) {
            match self.disk.sync_folder(parent) {
                // We may be allowed to pass through a folder and not to open it.
                Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {}
                outcome => outcome.map_err(Error::io(parent))?,
            }
        }
        Ok(())
    }

    /// Has `write` make the folder's first log, and gives it its name only once it is whole.
    pub fn write_log(&self, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        let unfinished = self.unfinished_log_path();
        let written =
            write(&unfinished).and_then(|()| self.give_name(&unfinished, &self.log_path()));
        written.inspect_err(|_| self.remove(&unfinished))
    }

    pub fn sync(&self) -> Result<()> {
        self.disk.sync_folder(&self.path).map_err(Error::io(&self.path))
    }

    fn give_name(&self, unfinished: &Path, path: &Path) -> Result<()> {
        self.disk.rename(unfinished, path).map_err(Error::io(path))?;
        self.sync()
    }

    /// Makes a segment's file durable under its name, or leaves nothing. Only then may it be listed.
    pub fn write_segment(&self, id: u64, bytes: &[u8]) -> Result<()> {
        let path = self.segment_path(id);
        let unfinished = path.with_extension(UNFINISHED);
        let written = self.disk.write_synced(&unfinished, bytes).map_err(Error::io(&unfinished));
        written.and_then(|()| self.give_name(&unfinished, &path)).inspect_err(|_| {
            self.remove(&unfinished);
            self.remove(&path);
        })
    }

    /// Readers keep what they have mapped. A file that will not go now is a stray for the next writer.
    pub fn remove(&self, file: &Path) {
        if let Err(error) = self.disk.remove(file) {
            tracing::debug!(%error, file = %file.display(), "could not remove a file");
        }
    }

    /// The segments' files that are unfinished or not listed.
    pub fn stray_segments(&self, manifest: &Manifest) -> Result<Vec<PathBuf>> {
        let is_stray = |file: &Path| {
            let stem = file.file_stem()?.to_str().filter(|stem| stem.len() == 16)?;
            let (id, extension) = (u64::from_str_radix(stem, 16).ok()?, file.extension()?);
            Some(extension == UNFINISHED || (extension == SEGMENT && !manifest.lists(id)))
        };
        Ok(self.files()?.into_iter().filter(|file| is_stray(file) == Some(true)).collect())
    }

    /// Removes what a crash left.
    pub fn remove_strays(&self, manifest: &Manifest) -> Result<()> {
        let log = Some(self.unfinished_log_path()).filter(|log| log.exists());
        self.stray_segments(manifest)?.into_iter().chain(log).for_each(|file| self.remove(&file));
        Ok(())
    }
}
