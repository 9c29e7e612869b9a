//! A disk that passes changes on to real files without syncing, notes them, and fails on request.

use std::collections::HashMap;
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use parking_lot::{MappedMutexGuard, Mutex, MutexGuard};
use redb::{BackendError, StorageBackend};

use super::journal::{DiskOperation, FileNumber, Journal};
use super::read_files;
use crate::support::disk::{Access, Disk, OsDisk};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// One change fails.
    Once,
    /// That change and all later ones fail, except for removals.
    Full,
    /// One change panics.
    Panic,
    /// One read fails.
    Read,
}

#[derive(Default)]
struct State {
    journal: Journal,
    names: HashMap<PathBuf, FileNumber>,
    /// With the number of calls that still succeed.
    fault: Option<(Fault, usize)>,
    failures: usize,
}

pub struct SimulatedDisk(Arc<Mutex<State>>);

struct SimulatedFile {
    real: Box<dyn StorageBackend>,
    number: FileNumber,
    disk: SimulatedDisk,
}

impl SimulatedDisk {
    pub fn new() -> Arc<SimulatedDisk> {
        Arc::new(SimulatedDisk(Arc::default()))
    }

    /// Starts with a folder's files, all of them durable.
    pub fn holding(folder: &Path) -> Arc<SimulatedDisk> {
        let disk = SimulatedDisk::new();
        for (name, bytes) in read_files(folder) {
            let file = disk.note_creation(&folder.join(name));
            disk.journal()
                .0
                .extend([DiskOperation::Write(file, 0, bytes), DiskOperation::Sync(file)]);
        }
        let folders = folder.ancestors().take(2);
        disk.journal().0.extend(folders.map(|it| DiskOperation::SyncFolder(it.to_owned())));
        disk
    }

    pub fn journal(&self) -> MappedMutexGuard<'_, Journal> {
        MutexGuard::map(self.0.lock(), |state| &mut state.journal)
    }

    pub fn fail_after(&self, calls: usize, fault: Fault) {
        let mut state = self.0.lock();
        state.fault = Some((fault, calls));
        state.failures = 0;
    }

    pub fn has_failed(&self) -> bool {
        self.0.lock().failures > 0
    }

    pub fn heal(&self) {
        self.0.lock().fault = None;
    }

    fn attempt(&self, is_affected: impl Fn(Fault) -> bool) -> io::Result<()> {
        let mut state = self.0.lock();
        let Some((fault, calls)) = state.fault.filter(|it| is_affected(it.0)) else {
            return Ok(());
        };
        if calls > 0 {
            state.fault = Some((fault, calls - 1));
            return Ok(());
        }
        state.fault.take_if(|it| it.0 != Fault::Full);
        state.failures += 1;
        match fault {
            Fault::Full => Err(io::ErrorKind::StorageFull.into()),
            Fault::Once | Fault::Read => Err(io::Error::other("the disk failed")),
            // Unlike `panic!`, this prints nothing.
            Fault::Panic => std::panic::resume_unwind(Box::new("the disk failed")),
        }
    }

    fn attempt_change(&self) -> io::Result<()> {
        self.attempt(|fault| fault != Fault::Read)
    }

    fn note(&self, change: DiskOperation) {
        self.journal().0.push(change);
    }

    fn note_creation(&self, path: &Path) -> FileNumber {
        let file = self.journal().0.len();
        self.0.lock().names.insert(path.to_owned(), file);
        self.note(DiskOperation::Name { file, old: None, new: Some(path.to_owned()) });
        file
    }

    fn note_move(&self, old: &Path, new: Option<&Path>) {
        let file = self.0.lock().names.remove(old).unwrap_or(FileNumber::MAX);
        self.0.lock().names.extend(new.map(|new| (new.to_owned(), file)));
        self.note(DiskOperation::Name {
            file,
            old: Some(old.to_owned()),
            new: new.map(Path::to_owned),
        });
    }
}

impl Disk for SimulatedDisk {
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn StorageBackend>> {
        if let Access::Create(_) = access {
            self.attempt_change()?;
            self.note_creation(path);
        }
        let number = self.0.lock().names.get(path).copied().unwrap_or(FileNumber::MAX);
        let real = OsDisk.open(path, access)?;
        let disk = SimulatedDisk(Arc::clone(&self.0));
        Ok(Box::new(SimulatedFile { real, number, disk }))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.attempt_change()?;
        OsDisk.rename(from, to).map(|()| self.note_move(from, Some(to)))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.attempt(|fault| fault == Fault::Once)?;
        OsDisk.remove(path).map(|()| self.note_move(path, None))
    }

    fn sync_folder(&self, path: &Path) -> io::Result<()> {
        self.attempt_change().map(|()| self.note(DiskOperation::SyncFolder(path.to_owned())))
    }
}

type Outcome<T> = Result<T, BackendError>;

impl StorageBackend for SimulatedFile {
    fn len(&self) -> Outcome<u64> {
        self.real.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome<()> {
        self.disk.attempt(|fault| fault == Fault::Read)?;
        self.real.read(offset, out)
    }

    fn set_len(&self, len: u64) -> Outcome<()> {
        self.disk.attempt_change()?;
        self.disk.note(DiskOperation::Resize(self.number, len as usize));
        self.real.set_len(len)
    }

    fn sync_data(&self) -> Outcome<()> {
        self.disk.attempt_change()?;
        self.disk.note(DiskOperation::Sync(self.number));
        Ok(())
    }

    /// One that fails gets half of its sectors written.
    fn write(&self, offset: u64, data: &[u8]) -> Outcome<()> {
        let outcome = self.disk.attempt_change();
        let data = if outcome.is_ok() { data } else { &data[..data.len() / 1024 * 512] };
        self.disk.note(DiskOperation::Write(self.number, offset as usize, data.to_vec()));
        self.real.write(offset, data)?;
        Ok(outcome?)
    }

    fn close(&self) -> Outcome<()> {
        self.real.close()
    }

    fn try_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.real.try_lock_range(start, end)
    }

    fn try_lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.real.try_lock_shared_range(start, end)
    }

    fn lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.real.lock_range(start, end)
    }

    fn lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.real.lock_shared_range(start, end)
    }

    fn unlock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.real.unlock_range(start, end)
    }

    fn query_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.real.query_lock_range(start, end)
    }
}

impl fmt::Debug for SimulatedDisk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SimulatedDisk")
    }
}

impl fmt::Debug for SimulatedFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.real.fmt(f)
    }
}
