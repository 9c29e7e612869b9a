//! A version's text as a stream.

use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};

use super::range::read_indexed;
use crate::log::{self, Text};
use crate::query::corpus::Corpus;
use crate::{Result, State, Version};

/// How many bytes are read from the segments at a time.
const CHUNK: usize = 256 << 10;

/// Reads a version a part at a time; see [`Snapshot::reader`](crate::Snapshot::reader).
pub struct VersionReader<'a> {
    corpus: &'a Corpus,
    key: Vec<u8>,
    version: Version,
    size: u64,
    position: u64,
    /// The bytes that were read last.
    buffer: Text,
    /// Where those start in the text.
    buffer_start: u64,
}

impl<'a> VersionReader<'a> {
    pub(crate) fn new(corpus: &'a Corpus, key: &[u8], version: Version) -> Result<Option<Self>> {
        let record = corpus.view().version(key, version)?.filter(|it| it.state() == State::Present);
        Ok(record.map(|record| VersionReader {
            corpus,
            key: record.header.key,
            version,
            size: record.header.size.into(),
            position: 0,
            buffer: Text::default(),
            buffer_start: 0,
        }))
    }

    /// The length of the whole text.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Fills the buffer from the position on. The log can only give a text whole, so if the segments
    /// do not have it, the buffer takes all of it.
    fn load(&mut self) -> Result<()> {
        let start = self.position as usize;
        if let Some(chunk) =
            read_indexed(self.corpus, &self.key, self.version, start..start + CHUNK)?
        {
            self.buffer = chunk.into();
            self.buffer_start = self.position;
        } else {
            let view = self.corpus.view();
            let record = view.version_of(&view.known_document(&self.key)?, self.version)?;
            self.buffer = log::texts::read(view, &record)?;
            self.buffer_start = 0;
        }
        Ok(())
    }
}

impl BufRead for VersionReader<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.position >= self.size {
            return Ok(&[]);
        }
        let buffered = self.buffer_start..self.buffer_start + self.buffer.len() as u64;
        if !buffered.contains(&self.position) {
            self.load().map_err(io::Error::other)?;
        }
        Ok(self.buffer.get((self.position - self.buffer_start) as usize..).unwrap_or_default())
    }

    fn consume(&mut self, amount: usize) {
        self.position = self.position.saturating_add(amount as u64);
    }
}

impl Read for VersionReader<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let amount = self.fill_buf()?.read(out)?;
        self.consume(amount);
        Ok(amount)
    }
}

impl Seek for VersionReader<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(distance) => self.size.checked_add_signed(distance),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
        };
        let outside =
            || io::Error::new(io::ErrorKind::InvalidInput, "a seek before the text's start");
        self.position = position.ok_or_else(outside)?;
        Ok(self.position)
    }
}

impl fmt::Debug for VersionReader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("VersionReader").field("size", &self.size).finish_non_exhaustive()
    }
}
