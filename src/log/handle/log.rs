//! The log as the store sees it: a writer and a reader, each opened again whenever that is needed.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use parking_lot::{MappedRwLockReadGuard, Mutex, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::reader::{CheckOnOpen, Reader};
use super::writer::Writer;
use crate::log::file::lock::{POLL, RECOVERY_TIMEOUT, WriterLock};
use crate::log::file::open::LogFile;
use crate::log::file::pins::Exclusion;
use crate::log::format::totals::Mark;
use crate::log::format::{self, preamble};
use crate::log::read;
use crate::log::read::text_cache::TextCache;
use crate::log::read::view::View;
use crate::log::read::writes::Writes;
use crate::log::write::batch::WriteBatch;
use crate::manifest::Manifest;
use crate::support::disk::{Access, Disk};
use crate::support::folder::Folder;
use crate::{CommitId, Error, IndexKind, Result};

pub(crate) struct Log {
    pub(in crate::log) file: LogFile,
    pub(in crate::log) text_cache: Arc<TextCache>,
    /// `None` while the file cannot be opened. Whoever locks both this and `reader` takes this first.
    writer: RwLock<Option<Writer>>,
    reader: Mutex<Option<Arc<Reader>>>,
    is_shut_down: AtomicBool,
    /// `None` if read-only. Dropped last, so that it is released after the file has closed.
    lock: Option<WriterLock>,
}

impl Log {
    /// Writes an empty log at `path`, which is in `folder`.
    pub fn create(folder: &Folder, path: &Path, index: IndexKind) -> Result<()> {
        let file =
            LogFile { disk: Arc::clone(&folder.disk), path: path.to_owned(), cache_bytes: 1 << 20 };
        Writer::create(&file, folder.file_permissions()?, index)?.finish()
    }

    /// Opens the log, only to read unless there is a `lock`. Either way it is recovered if its last
    /// writer crashed.
    ///
    /// Of `cache_bytes`, texts get three quarters, and each of redb's two handles an eighth.
    pub fn open(
        disk: &Arc<dyn Disk>,
        path: &Path,
        cache_bytes: usize,
        lock: Option<WriterLock>,
    ) -> Result<Log> {
        let file =
            LogFile { disk: Arc::clone(disk), path: path.to_owned(), cache_bytes: cache_bytes / 8 };
        let log = Log {
            file,
            text_cache: Arc::new(TextCache::new(cache_bytes / 4 * 3)),
            writer: RwLock::default(),
            reader: Mutex::default(),
            is_shut_down: AtomicBool::new(false),
            lock,
        };
        log.check_preamble()?;
        if log.lock.is_some() {
            log.upgrade()?;
        } else {
            log.reader()?;
        }
        Ok(log)
    }

    /// A preamble may be a mixture of two formats only while an upgrade is unfinished.
    fn check_preamble(&self) -> Result<()> {
        let file = self.file.open(Access::Read)?;
        let is_torn = file.health.check_backend(preamble::is_torn(&*file.raw, file.id))?;
        if is_torn && read::noted_renames::are_listed(&self.snapshot()?)? {
            return Err(file.health.damaged("its first bytes are wrong"));
        }
        Ok(())
    }

    /// Brings a log of an earlier format to the current one. Its renames get links, and in format 1
    /// all its records become a gap. No answer changes by that, so it does not count as a commit.
    ///
    /// The format's number is raised first, so that no earlier release meets what it cannot read.
    /// A crash after that leaves the old directory, which every later release still understands.
    fn upgrade(&self) -> Result<()> {
        let view = self.view()?;
        if read::noted_renames::are_listed(&view)? {
            return Ok(());
        }
        let mut batch = WriteBatch::new(view.clone());
        // Replicas have the metadata too, so the links must not show as amendments.
        batch.renumber(CommitId::default());
        batch.list_noted_renames()?;
        batch.link_noted_renames()?;
        let mut directory = batch.view().writes().directory.clone();
        if view.stamp()?.is_of_format_1() {
            let manifest = read::manifest::covering_backlog(&view)?;
            directory.extend(format::manifest::entries(&manifest, view.totals().end));
        }
        drop((view, batch));
        let file = self.file.open(Access::Write)?;
        file.health.check_backend(preamble::raise_format(&*file.raw, file.id))?;
        self.writer()?.commit(&Writes { directory, ..Writes::default() })
    }

    /// A writer that has not failed, shared with other threads.
    fn writer(&self) -> Result<MappedRwLockReadGuard<'_, Writer>> {
        fn usable(slot: &Option<Writer>) -> Option<&Writer> {
            slot.as_ref().filter(|writer| !writer.has_failed())
        }
        loop {
            if let Ok(writer) = RwLockReadGuard::try_map(self.writer.read(), usable) {
                return Ok(writer);
            }
            drop(self.exclusive_writer()?);
        }
    }

    /// Locks the writer's slot, and opens the writer if it is missing or has failed.
    fn exclusive_writer(&self) -> Result<RwLockWriteGuard<'_, Option<Writer>>> {
        let lock = self.lock.as_ref().ok_or(Error::ReadOnly)?;
        if lock.is_of_parent_process() {
            let reason =
                "the store belongs to the process that this one was forked from; open it again";
            return Err(Error::Busy { reason: reason.to_owned() });
        }
        let mut slot = self.writer.write();
        if self.is_shut_down.load(Ordering::Relaxed) {
            return Err(Error::closing());
        }
        if slot.as_ref().is_some_and(Writer::has_failed) {
            // Once the failed writer is gone, no reader can open until the log is recovered, and
            // that fails for as long as the disk does. So the reader is opened now.
            let _ = self.try_reader();
            *slot = None;
        }
        if slot.is_none() {
            *slot = Some(Writer::open(&self.file)?);
        }
        Ok(slot)
    }

    /// `None` if the log needs recovery.
    fn try_reader(&self) -> Result<Option<Arc<Reader>>> {
        let mut slot = self.reader.lock();
        if slot.as_ref().is_none_or(|reader| reader.health().has_failed()) {
            *slot = Reader::open(&self.file, CheckOnOpen::NeededPages)?.map(Arc::new);
        }
        Ok(slot.clone())
    }

    fn reader(&self) -> Result<Arc<Reader>> {
        self.open_recovered(|| self.try_reader())
    }

    /// Calls `open`, and recovers the log from a crash for as long as that returns `None`.
    pub(in crate::log) fn open_recovered<T>(
        &self,
        open: impl Fn() -> Result<Option<T>>,
    ) -> Result<T> {
        let started = Instant::now();
        loop {
            if let Some(opened) = open()? {
                return Ok(opened);
            }
            if started.elapsed() > RECOVERY_TIMEOUT {
                return Err(WriterLock::locked_error(self.file.folder()));
            }
            if !self.try_recover()? {
                sleep(POLL);
            }
        }
    }

    /// Returns `false` if the recovery is up to another process.
    fn try_recover(&self) -> Result<bool> {
        if self.lock.is_some() {
            // Opening the writer recovers the log.
            drop(self.writer()?);
            return Ok(true);
        }
        match WriterLock::keep_writers_out(self.file.folder())? {
            Some(_lock) => Writer::recover(&self.file),
            None => Ok(false),
        }
    }

    /// The latest commit, through the writable handle. It takes no lock on the file, and so is
    /// quick. But a failed write ends it, and a purge does not wait for it.
    pub fn view(&self) -> Result<View> {
        self.writer()?.view(&self.text_cache)
    }

    /// The latest commit, readable for as long as the view lives.
    pub fn snapshot(&self) -> Result<View> {
        loop {
            let reader = self.reader()?;
            if let Some(view) = reader.snapshot(&self.file, &self.text_cache)? {
                return Ok(view);
            }
            // A purge has replaced the file, and has moved records.
            self.reader.lock().take_if(|current| Arc::ptr_eq(current, &reader));
            self.text_cache.clear();
        }
    }

    fn end_shared_view(&self) {
        if let Some(reader) = &*self.reader.lock() {
            reader.end_shared_view();
        }
    }

    /// Makes a batch durable, and returns its commit. Nothing else may have been committed since
    /// the batch began. An empty batch makes no commit, and the last one is returned.
    pub fn commit(&self, batch: WriteBatch) -> Result<CommitId> {
        let last = batch.view().commit();
        let commit = batch.commit();
        let Some(writes) = batch.into_writes() else { return Ok(last) };
        // An open view keeps the file from reusing its pages.
        self.end_shared_view();
        let outcome = self.writer()?.commit(&writes);
        // A commit that failed at its last step may be whole. Reopening then makes it durable.
        let is_there = || self.view().is_ok_and(|view| view.commit() == commit);
        match outcome {
            Err(error) if !is_there() => Err(error),
            _ => Ok(commit),
        }
    }

    /// Replaces the manifest. No answer changes by that, so it does not count as a commit.
    pub fn set_manifest(&self, manifest: &Manifest, backlog_start: Mark) -> Result<()> {
        let directory = format::manifest::entries(manifest, backlog_start).into();
        self.writer()?.commit(&Writes { directory, ..Writes::default() })
    }

    /// Closes the file for writing, once a write in progress is through. No more can follow.
    pub fn shut_down(&self) {
        self.is_shut_down.store(true, Ordering::Relaxed);
        *self.writer.write() = None;
    }

    /// Waits until no process has a snapshot. `None` if that takes longer than `timeout`.
    pub fn exclude_snapshots(&self, timeout: Duration) -> Result<Option<Exclusion>> {
        self.end_shared_view();
        let file = self.file.open(Access::Write)?;
        file.health.check_backend(Exclusion::take(file.raw, timeout))
    }

    /// Gives the file's free space back to the system. Returns `false` if a transaction is in the way.
    pub fn compact(&self, _: &Exclusion) -> Result<bool> {
        self.exclusive_writer()?.as_mut().map_or(Ok(false), Writer::compact)
    }

    /// Puts a copy in the log's place. Readers find it at their next snapshot.
    pub fn replace_with(&self, copy: &Path, _: &Exclusion) -> Result<()> {
        let mut writer = self.exclusive_writer()?;
        *writer = None;
        self.file.disk.rename(copy, &self.file.path).map_err(Error::io(&self.file.path))?;
        *self.reader.lock() = None;
        self.text_cache.clear();
        // The reader comes first, as it could not open after a writer that failed half way.
        let _ = self.try_reader();
        *writer = Some(Writer::open(&self.file)?);
        Ok(())
    }
}
