//! A version's text as a stream.

use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};

use crate::log::{self, Text};
use crate::query::corpus::Corpus;
use crate::{Error, Result, State, Version};

const CHUNK: usize = 256 << 10;

/// Reads a version a part at a time; see [`Snapshot::reader`](crate::Snapshot::reader).
pub struct VersionReader<'a> {
    corpus: &'a Corpus,
    key: Vec<u8>,
    version: Version,
    size: u64,
    position: u64,
    /// The part that was read last, and where it starts.
    part: (u64, Text),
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
            part: (0, Text::default()),
        }))
    }

    /// The length of the whole text.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The log can only give a text whole, so then that is kept.
    fn load(&self) -> Result<(u64, Text)> {
        let (start, view) = (self.position as usize, self.corpus.view());
        match self.corpus.read_indexed(&self.key, self.version, start..start + CHUNK) {
            Ok(Some(chunk)) => return Ok((self.position, chunk.into())),
            Ok(None) | Err(Error::DamagedSegment { .. }) => {}
            Err(error) => return Err(error),
        }
        Ok((
            0,
            log::texts::read(
                view,
                &view.version_of(&view.known_document(&self.key)?, self.version)?,
            )?,
        ))
    }
}

impl BufRead for VersionReader<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.position >= self.size {
            return Ok(&[]);
        }
        if !(self.part.0..self.part.0 + self.part.1.len() as u64).contains(&self.position) {
            self.part = self.load().map_err(io::Error::other)?;
        }
        Ok(self.part.1.get((self.position - self.part.0) as usize..).unwrap_or_default())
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
