//! Turns a file as it was saved, compressed and in any encoding, into a stream of UTF-8.

mod decompress;
mod members;
mod transcode;

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::sync::mpsc;

use encoding_rs::Encoding;

use super::meter::ProgressMeter;
use crate::import::core::format::HEAD_BYTES;

type Input = Box<dyn Read + Send>;

const BUFFER_BYTES: usize = 128 << 10;

pub(crate) struct Stream {
    /// The first bytes that `text` will give.
    pub head: Vec<u8>,
    /// Without a byte-order mark. If no conversion was needed, it is not checked to be UTF-8.
    pub text: Box<dyn BufRead + Send>,
}

impl Stream {
    pub fn open(
        input: Input,
        meter: ProgressMeter,
        warnings: mpsc::Sender<String>,
        encoding: Option<&'static Encoding>,
        memory_budget: usize,
    ) -> io::Result<Stream> {
        let input = decompress::open(Box::new(Metered { input, meter }), warnings, memory_budget)?;
        let (head, text) = peek(transcode::open(input, encoding)?)?;
        Ok(Stream { head, text: Box::new(BufReader::with_capacity(BUFFER_BYTES, text)) })
    }
}

/// Returns the first bytes, and a reader that gives them again. An error after some bytes is held
/// back until those have been read, so that the records before it are not lost.
fn peek(mut input: Input) -> io::Result<(Vec<u8>, Input)> {
    let mut head = Vec::with_capacity(HEAD_BYTES);
    let rest: Input = match input.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut head) {
        Ok(HEAD_BYTES) => input,
        // A terminal would wait for a second end of input if it were read again.
        Ok(_) => Box::new(io::empty()),
        Err(error) if head.is_empty() => return Err(error),
        Err(error) => Box::new(FailedReader(error)),
    };
    Ok((head.clone(), Box::new(Cursor::new(head).chain(rest))))
}

struct FailedReader(io::Error);

impl Read for FailedReader {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::new(self.0.kind(), self.0.to_string()))
    }
}

/// Counts the bytes that are read, before they are decompressed.
struct Metered {
    input: Input,
    meter: ProgressMeter,
}

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.input.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => return result.inspect(|&read| self.meter.advance(read as u64)),
            }
        }
    }
}
