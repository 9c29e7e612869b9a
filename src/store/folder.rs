//! A store's folder: its files' names, its creation, and the lock that admits one writer.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::Options;
use crate::disk::Disk;
use crate::log::{self, Log, Manifest};
use crate::{Error, Result};

const LOCK: &str = "lock";
const SEGMENT: &str = "seg";
/// A file has this extension until it is whole and synced.
const UNFINISHED: &str = "tmp";
const POLL: Duration = Duration::from_millis(5);
/// How long a reader waits for another process to recover the log after a crash.
const RECOVERY_TIMEOUT: Duration = Duration::from_secs(60);

pub(super) struct Folder {
    path: PathBuf,
    pub disk: Arc<dyn Disk>,
}

/// The right to write. The system takes it back when the process ends, however that happens.
pub(super) struct WriterLock(File);

impl Drop for WriterLock {
    fn drop(&mut self) {
        // A child process may share the descriptor for a moment, which would keep the lock alive.
        let _ = self.0.unlock();
    }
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

    pub fn segment_path(&self, id: u64) -> PathBuf {
        self.path.join(format!("{id:016x}.{SEGMENT}"))
    }

    fn not_a_store(&self, reason: &'static str) -> Error {
        Error::NotAStore { path: self.path.clone(), reason }
    }

    fn files(&self) -> Result<Vec<PathBuf>> {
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
            |file: &PathBuf| file.ends_with(LOCK) || *file == log.with_extension(UNFINISHED);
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

    pub fn open_for_writing(&self, options: &Options) -> Result<(Log, WriterLock)> {
        if !self.log_path().is_file() && !self.exists(options.create)? {
            fs::create_dir_all(&self.path).map_err(Error::io(&self.path))?;
        }
        let lock = self.lock(options.lock_timeout)?;
        if !self.log_path().exists() {
            let unfinished = self.log_path().with_extension(UNFINISHED);
            Log::create(&*self.disk, &unfinished, options.index.unwrap_or_default())?;
            self.give_name(&unfinished, &self.log_path())?;
            self.path.parent().map_or(Ok(()), |parent| {
                self.disk.sync_folder(parent).map_err(Error::io(parent))
            })?;
        }
        Ok((Log::open(&*self.disk, &self.log_path(), options.memory_shares().0)?, lock))
    }

    /// After a writer's crash, the first reader takes the lock for a moment and recovers the log.
    pub fn open_for_reading(&self, options: &Options) -> Result<Log> {
        if !self.log_path().is_file() {
            self.exists(false)?;
        }
        let started = Instant::now();
        loop {
            if let Some(log) =
                Log::open_read_only(&*self.disk, &self.log_path(), options.memory_shares().0)?
            {
                return Ok(log);
            }
            match self.lock(Duration::ZERO) {
                Ok(_lock) => {
                    drop(Log::open(&*self.disk, &self.log_path(), options.memory_shares().0)?)
                }
                Err(Error::Locked { .. }) if started.elapsed() < RECOVERY_TIMEOUT => sleep(POLL),
                Err(error) => return Err(error),
            }
        }
    }

    fn lock(&self, timeout: Duration) -> Result<WriterLock> {
        let path = self.path.join(LOCK);
        let file = OpenOptions::new().write(true).create(true).truncate(false).open(&path);
        let (mut file, started) = (file.map_err(Error::io(&path))?, Instant::now());
        loop {
            match file.try_lock() {
                Ok(()) => break,
                Err(TryLockError::Error(error)) => return Err(Error::io(&path)(error)),
                Err(TryLockError::WouldBlock) if started.elapsed() < timeout => sleep(POLL),
                Err(TryLockError::WouldBlock) => {
                    let holder =
                        fs::read_to_string(&path).ok().filter(|it| it.starts_with("process"));
                    let holder = holder
                        .map_or_else(|| "another process".to_owned(), |it| it.trim().to_owned());
                    return Err(Error::Locked { path: self.path.clone(), holder });
                }
            }
        }
        let program = std::env::current_exe()
            .ok()
            .and_then(|it| Some(it.file_name()?.to_string_lossy().into_owned()));
        // Only for the message above, so a full disk must not stop us here.
        let _ = file.set_len(0).and_then(|()| {
            file.write_all(
                format!("process {} ({})\n", std::process::id(), program.unwrap_or_default())
                    .as_bytes(),
            )
        });
        Ok(WriterLock(file))
    }

    fn give_name(&self, unfinished: &Path, path: &Path) -> Result<()> {
        self.disk.rename(unfinished, path).map_err(Error::io(path))?;
        self.disk.sync_folder(&self.path).map_err(Error::io(&self.path))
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

    /// Removes what a crash left: unfinished files, and segments that are not listed.
    pub fn remove_strays(&self, manifest: &Manifest) -> Result<()> {
        let listed: Vec<PathBuf> =
            manifest.files().map(|file| self.segment_path(file.id)).collect();
        for file in self.files()? {
            let stem = file.file_stem().and_then(|stem| stem.to_str()).unwrap_or_default();
            let is_ours = stem == log::FILE_NAME
                || (stem.len() == 16 && u64::from_str_radix(stem, 16).is_ok());
            if is_ours
                && file.extension().is_some_and(|it| it == SEGMENT || it == UNFINISHED)
                && !listed.contains(&file)
            {
                self.remove(&file);
            }
        }
        Ok(())
    }
}
