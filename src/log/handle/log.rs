//! The log as the store sees it: a writer and a reader, each opened again whenever that is needed.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use parking_lot::{MappedRwLockReadGuard, Mutex, RwLock, RwLockReadGuard, RwLockWriteGuard};

use crate::log::file::lock::{POLL, RECOVERY_TIMEOUT};
use crate::log::file::open::LogFile;
use crate::log::handle::reader::Reader;
use crate::log::handle::writer::Writer;
use crate::log::read::text_cache::TextCache;
use crate::log::read::view::Writes;
use crate::log::{
    Exclusion, Manifest, Mark, Stamp, View, WriterLock, format::preamble, read::manifest,
};
use crate::support::disk::{Access, Disk};
use crate::support::stop::Stopped;
use crate::{CommitId, Error, IndexKind, Result};

pub(crate) struct Log {
    pub(in crate::log) file: LogFile,
    pub(in crate::log) texts: Arc<TextCache>,
    /// Empty while the file cannot be opened. Take it before the reader's mutex.
    writer: RwLock<Option<Writer>>,
    reader: Mutex<Option<Arc<Reader>>>,
    is_shut_down: AtomicBool,
    /// `None` if read-only. Last, so that it is released after the file has closed.
    lock: Option<WriterLock>,
}

impl Log {
    /// Writes an empty log at `path`.
    pub fn create(disk: &Arc<dyn Disk>, path: &Path, index: IndexKind) -> Result<()> {
        let file = LogFile { disk: Arc::clone(disk), path: path.to_owned(), cache_bytes: 1 << 20 };
        Writer::create(&file, index)?.finish()
    }

    /// Opens the log, only to read unless there is a `lock`. Either way it is recovered if its last
    /// writer crashed.
    pub fn open(
        disk: &Arc<dyn Disk>,
        path: &Path,
        cache_bytes: usize,
        lock: Option<WriterLock>,
    ) -> Result<Log> {
        let texts = Arc::new(TextCache::new(cache_bytes / 4 * 3));
        let file =
            LogFile { disk: Arc::clone(disk), path: path.to_owned(), cache_bytes: cache_bytes / 8 };
        let (writer, reader, is_shut_down) = Default::default();
        let log = Log { file, texts, writer, reader, is_shut_down, lock };
        let (checked, path) = log.file.open(Access::Read)?;
        if path.check_backend(preamble::is_torn(&*checked.file, checked.id))?
            && log.snapshot()?.stamp()? != Stamp::default()
        {
            // No upgrade is under way, so that is not what tore it.
            return Err(path.damaged("its first bytes are wrong"));
        }
        if log.lock.is_some() { log.upgrade() } else { log.reader().map(drop) }?;
        Ok(log)
    }

    fn writer(&self) -> Result<MappedRwLockReadGuard<'_, Writer>> {
        fn sound(slot: &Option<Writer>) -> Option<&Writer> {
            slot.as_ref().filter(|writer| !writer.has_failed())
        }
        loop {
            if let Ok(writer) = RwLockReadGuard::try_map(self.writer.read(), sound) {
                return Ok(writer);
            }
            drop(self.sound_writer()?);
        }
    }

    fn sound_writer(&self) -> Result<RwLockWriteGuard<'_, Option<Writer>>> {
        self.lock.as_ref().ok_or(Error::ReadOnly)?;
        let mut slot = self.writer.write();
        if self.is_shut_down.load(Ordering::Relaxed) {
            return Err(Stopped.into());
        }
        if slot.as_ref().is_some_and(Writer::has_failed) {
            // A reader can open only while the failed writer is there, and is all that we have if
            // the disk goes on failing.
            drop(self.try_reader());
            *slot = None;
        }
        if slot.is_none() {
            *slot = Some(Writer::open(&self.file)?);
        }
        Ok(slot)
    }

    fn try_reader(&self) -> Result<Option<Arc<Reader>>> {
        let mut slot = self.reader.lock();
        if slot.as_ref().is_none_or(|reader| reader.path.health.has_failed()) {
            *slot = Reader::open(&self.file, false)?.map(Arc::new);
        }
        Ok(slot.clone())
    }

    fn reader(&self) -> Result<Arc<Reader>> {
        self.recovering(|| self.try_reader())
    }

    /// Repeats `open` until it finds no crash to recover from.
    pub(in crate::log) fn recovering<T>(&self, open: impl Fn() -> Result<Option<T>>) -> Result<T> {
        let (folder, started) = (self.file.folder(), Instant::now());
        loop {
            if let Some(opened) = open()? {
                return Ok(opened);
            }
            if started.elapsed() > RECOVERY_TIMEOUT {
                return Err(WriterLock::held(folder));
            }
            let has_recovered = match self.lock {
                Some(_) => self.writer().map(|_| true)?,
                None => match WriterLock::keep_writers_out(folder)? {
                    Some(_lock) => Writer::recover(&self.file)?,
                    None => false,
                },
            };
            if !has_recovered {
                sleep(POLL);
            }
        }
    }

    /// The latest commit, to write on top of. It is quick to take, and a failed write ends it.
    pub fn view(&self) -> Result<View> {
        self.writer()?.view(&self.texts)
    }

    /// The latest commit, for as long as the view lives.
    pub fn snapshot(&self) -> Result<View> {
        loop {
            let reader = self.reader()?;
            if let Some(view) = reader.view(&self.file, &self.texts)? {
                return Ok(view);
            }
            self.reader.lock().take_if(|current| Arc::ptr_eq(current, &reader));
            self.texts.clear();
        }
    }

    fn end_shared_view(&self) {
        self.reader.lock().iter().for_each(|reader| reader.let_go());
    }

    /// Makes the writes laid over a view durable. No other view may have been committed since it
    /// was taken. Without any writes, there is no new commit.
    pub fn commit(&self, mut view: View) -> Result<CommitId> {
        let commit = view.commit();
        let Some(writes) = view.take_writes() else { return Ok(commit) };
        // An open view keeps the file from reusing its pages.
        drop(view);
        self.end_shared_view();
        let outcome = self.writer()?.commit(&writes);
        // A commit that failed at its last step may be whole. Reopening then makes it durable.
        let has_landed = || self.view().is_ok_and(|view| view.commit() == writes.commit);
        match outcome {
            Err(error) if !has_landed() => Err(error),
            _ => Ok(writes.commit),
        }
    }

    /// Replaces the manifest, which is no commit: answers stay the same.
    pub fn set_manifest(&self, new: &Manifest, backlog_start: Mark) -> Result<()> {
        let directory = manifest::entries(new, backlog_start).into();
        self.writer()?.commit(&Writes { directory, ..Writes::default() })
    }

    /// Brings a log of format 1 to the current one, in which all its records are a gap.
    ///
    /// The format's number is raised first, so that no earlier release meets what it cannot read.
    /// A crash after that leaves the old manifest, which every later release still understands.
    fn upgrade(&self) -> Result<()> {
        let view = self.view()?;
        if view.stamp()? != Stamp::default() {
            return Ok(());
        }
        let (manifest, end) = (view.manifest_for_a_copy()?, view.totals().end);
        drop(view);
        let (checked, path) = self.file.open(Access::Write)?;
        path.check_backend(preamble::raise_format(&*checked.file, checked.id))?;
        self.set_manifest(&manifest, end)
    }

    /// Closes the file for writing, once a write in progress is through. No more can follow.
    pub fn shut_down(&self) {
        self.is_shut_down.store(true, Ordering::Relaxed);
        *self.writer.write() = None;
    }

    /// Waits until no process has a snapshot. `None` if that takes longer than `patience`.
    pub fn exclude_snapshots(&self, patience: Duration) -> Result<Option<Exclusion>> {
        self.end_shared_view();
        let (checked, path) = self.file.open(Access::Write)?;
        path.check_backend(Exclusion::take(checked.file, patience))
    }

    /// Returns the file's free space; `false` if a transaction is in the way.
    pub fn compact(&self, _: &Exclusion) -> Result<bool> {
        self.sound_writer()?.as_mut().map_or(Ok(false), Writer::compact)
    }

    /// Puts a [copy](Log::write_copy) in the log's place. Readers find it at their next snapshot.
    pub fn replace_with(&self, copy: &Path, _: &Exclusion) -> Result<()> {
        let mut writer = self.sound_writer()?;
        *writer = None;
        self.file.disk.rename(copy, &self.file.path).map_err(Error::io(&self.file.path))?;
        *self.reader.lock() = None;
        self.texts.clear();
        // First, as it could not open after a writer that failed half way.
        drop(self.try_reader());
        *writer = Some(Writer::open(&self.file)?);
        Ok(())
    }
}
