//! Records that must wait for later ones: in memory at first, then in a nameless file.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use tempfile::SpooledTempFile;

use super::record::{Links, Record};
use crate::{Error, Metadata, Result, State, Store, Timestamp, Version};

pub(super) struct Spool {
    file: SpooledTempFile,
    len: u64,
    memory: usize,
    /// The store's, as the system's temporary folder may itself be memory.
    folder: PathBuf,
}

/// A record but for its text, which follows it in the file.
#[derive(Serialize, Deserialize)]
struct Header {
    key: Vec<u8>,
    state: u8,
    text_len: usize,
    time: Option<i64>,
    parent: Option<Option<u64>>,
    links: Links,
    head: Option<bool>,
    meta: Metadata,
    line: Option<u64>,
    is_suspect: bool,
}

impl Spool {
    pub fn new(store: &Store) -> Spool {
        let (memory, folder) = (store.memory_budget() / 16, store.path().to_owned());
        Spool { file: tempfile::spooled_tempfile_in(memory, &folder), len: 0, memory, folder }
    }

    /// Adds a record, and returns its position. The first is at 0.
    pub fn push(&mut self, record: Record) -> Result<u64> {
        let position = self.len;
        self.write(record).map_err(Error::io(&self.folder))?;
        Ok(position)
    }

    /// The record at a position, and the position of the next.
    pub fn get(&mut self, position: u64) -> Result<(Record, u64)> {
        self.read(position).map_err(Error::io(&self.folder))
    }

    /// Where the next record will go.
    pub fn end(&self) -> u64 {
        self.len
    }

    pub fn clear(&mut self) {
        self.file = tempfile::spooled_tempfile_in(self.memory, &self.folder);
        self.len = 0;
    }

    fn write(&mut self, record: Record) -> io::Result<()> {
        let header = Header {
            key: record.key,
            state: record.state.code(),
            text_len: record.text.len(),
            time: record.time.map(Timestamp::as_micros),
            parent: record.parent.map(|parent| parent.map(Version::get)),
            links: record.links,
            head: record.head,
            meta: record.meta,
            line: record.line,
            is_suspect: record.is_suspect,
        };
        let header = postcard::to_allocvec(&header).map_err(io::Error::other)?;
        self.file.seek(SeekFrom::Start(self.len))?;
        for part in [&header.len().to_le_bytes()[..], &header, &record.text] {
            self.file.write_all(part)?;
            self.len += part.len() as u64;
        }
        Ok(())
    }

    fn read(&mut self, position: u64) -> io::Result<(Record, u64)> {
        self.file.seek(SeekFrom::Start(position))?;
        let mut header_len = [0; size_of::<usize>()];
        self.file.read_exact(&mut header_len)?;
        let mut header = vec![0; usize::from_le_bytes(header_len)];
        self.file.read_exact(&mut header)?;
        let header: Header = postcard::from_bytes(&header).map_err(io::Error::other)?;
        let mut text = vec![0; header.text_len];
        self.file.read_exact(&mut text)?;
        let record = Record {
            time: header.time.and_then(Timestamp::from_micros),
            parent: header.parent.map(|parent| parent.and_then(Version::new)),
            links: header.links,
            head: header.head,
            meta: header.meta,
            line: header.line,
            is_suspect: header.is_suspect,
            ..Record::new(header.key, State::from_code(header.state), text)
        };
        Ok((record, self.file.stream_position()?))
    }
}
