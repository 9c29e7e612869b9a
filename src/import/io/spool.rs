//! Records that must wait for later ones: in memory at first, then in a nameless file.

use std::io::{self, Seek, SeekFrom};
use std::path::PathBuf;

use tempfile::SpooledTempFile;

use super::wire;
use crate::import::core::record::Record;
use crate::{Error, Result, Store};

pub(crate) struct Spool {
    file: SpooledTempFile,
    len: u64,
    memory: usize,
    folder: PathBuf,
}

impl Spool {
    /// Spills into the store's folder, as the system's temporary folder may itself be in memory.
    pub fn new(store: &Store) -> Spool {
        Spool::in_folder(store.path().to_owned(), store.memory_budget())
    }

    pub fn in_folder(folder: PathBuf, memory_budget: usize) -> Spool {
        let memory = memory_budget / 16;
        Spool { file: tempfile::spooled_tempfile_in(memory, &folder), len: 0, memory, folder }
    }

    /// Adds a record, and returns its position. The first is at 0.
    pub fn push(&mut self, record: Record) -> Result<u64> {
        let position = self.len;
        let ((), end) = self.at(position, |file| wire::write_record(file, record))?;
        self.len = end;
        Ok(position)
    }

    pub fn get(&mut self, position: u64) -> Result<Record> {
        self.get_and_next(position).map(|(record, _)| record)
    }

    /// The record at a position, and the position of the next.
    pub fn get_and_next(&mut self, position: u64) -> Result<(Record, u64)> {
        self.at(position, wire::read_record)
    }

    /// Where the next record will go.
    pub fn end(&self) -> u64 {
        self.len
    }

    pub fn clear(&mut self) {
        self.file = tempfile::spooled_tempfile_in(self.memory, &self.folder);
        self.len = 0;
    }

    /// Runs `work` on the file from `position`, and also returns the position at which it ended.
    fn at<T>(
        &mut self,
        position: u64,
        work: impl FnOnce(&mut SpooledTempFile) -> io::Result<T>,
    ) -> Result<(T, u64)> {
        let outcome = self.file.seek(SeekFrom::Start(position)).and_then(|_| {
            let done = work(&mut self.file)?;
            Ok((done, self.file.stream_position()?))
        });
        outcome.map_err(Error::io(&self.folder))
    }
}
