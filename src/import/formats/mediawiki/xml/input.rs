//! The bytes under the XML parser: counted in lines, held to the limit, and able to be read again.

use std::io::{self, BufRead, Cursor, Read};

use crate::import::core::fault::past_limit;
use crate::limits;

pub(super) struct Input {
    source: Box<dyn BufRead + Send>,
    /// What was given back, which is read before the rest of `source`.
    returned: Cursor<Vec<u8>>,
    pub line: u64,
    /// The parser would buffer a text of any length, so reading fails when this is at the limit.
    pub record_bytes: usize,
    /// The source itself has failed, so nothing more can be read.
    pub has_failed: bool,
}

impl Input {
    pub fn new(source: Box<dyn BufRead + Send>) -> Input {
        Input { source, returned: Cursor::default(), line: 1, record_bytes: 0, has_failed: false }
    }

    /// Takes back the bytes that were read last.
    pub fn unread(&mut self, mut bytes: Vec<u8>) {
        self.line = self.line.saturating_sub(line_breaks(&bytes));
        bytes.extend_from_slice(self.returned.fill_buf().unwrap_or_default());
        self.returned = Cursor::new(bytes);
    }

    fn current(&mut self) -> &mut dyn BufRead {
        let has_returned = self.returned.position() < self.returned.get_ref().len() as u64;
        if has_returned { &mut self.returned } else { &mut self.source }
    }
}

fn line_breaks(bytes: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', bytes).count() as u64
}

impl BufRead for Input {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let allowed = limits::IMPORT_RECORD - self.record_bytes;
        if allowed == 0 {
            return Err(io::Error::other(past_limit("record", limits::IMPORT_RECORD)));
        }
        let chunk = match self.returned.fill_buf()? {
            [] => self.source.fill_buf().inspect_err(|_| self.has_failed = true)?,
            returned => returned,
        };
        Ok(&chunk[..chunk.len().min(allowed)])
    }

    fn consume(&mut self, amount: usize) {
        // Those bytes are still buffered, so this reads nothing.
        if amount > 0
            && let Ok(chunk) = self.current().fill_buf()
        {
            self.line += line_breaks(&chunk[..amount]);
        }
        self.record_bytes += amount;
        self.current().consume(amount);
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.fill_buf()?.read(buffer)?;
        self.consume(read);
        Ok(read)
    }
}
