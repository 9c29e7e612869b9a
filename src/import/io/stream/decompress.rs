//! Detects zstd, gzip, bzip2 and xz by their first bytes. A file may hold several streams in a row.

use std::io::{self, BufReader, Read};
use std::sync::mpsc;

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use liblzma::stream::{CONCATENATED, Stream as XzStream};

use super::members::Members;
use super::{BUFFER_BYTES, Input, peek};

/// A window of this size is always allowed. `zstd --long` uses it, and `xz -9` less.
const USUAL_WINDOW: usize = 128 << 20;
/// The most that zstd allows on every platform.
const LARGEST_WINDOW: usize = 1 << 30;

pub(super) fn open(
    input: Input,
    warnings: mpsc::Sender<String>,
    memory_budget: usize,
) -> io::Result<Input> {
    // A few bytes of header can ask for gigabytes of window.
    let window = (memory_budget / 2).clamp(USUAL_WINDOW, LARGEST_WINDOW);
    let (head, input) = peek(input)?;
    let buffered = |input| BufReader::with_capacity(BUFFER_BYTES, input);
    let (format, decoder): (_, Input) = match head[..] {
        // The second is a skippable frame, with which parallel compressors start.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let frame = move |rest| {
                let mut decoder = zstd::Decoder::with_buffer(rest)?.single_frame();
                decoder.window_log_max(window.ilog2())?;
                Ok(decoder)
            };
            ("zstd", Box::new(Members::new(buffered(input), warnings, frame)?))
        }
        [0x1f, 0x8b, ..] => (
            "gzip",
            Box::new(Members::new(buffered(input), warnings, |rest| Ok(GzDecoder::new(rest)))?),
        ),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => (
            "bzip2",
            Box::new(Members::new(buffered(input), warnings, |rest| Ok(BzDecoder::new(rest)))?),
        ),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            let stream = XzStream::new_stream_decoder(window as u64, CONCATENATED)?;
            ("xz", Box::new(liblzma::bufread::XzDecoder::new_stream(buffered(input), stream)))
        }
        _ => return Ok(input),
    };
    Ok(Box::new(ExplainedErrors { format, decoder }))
}

/// Puts a decoder's terse errors into words that say what to do.
struct ExplainedErrors {
    format: &'static str,
    decoder: Input,
}

impl Read for ExplainedErrors {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| {
            let format = self.format;
            let detail = error.to_string();
            let problem = match error.kind() {
                _ if error.raw_os_error().is_some() => return error,
                io::ErrorKind::UnexpectedEof => "is cut off",
                _ if detail.contains("memory") => {
                    "needs a window past the memory limit; decompress it into a pipe"
                }
                _ => "is damaged",
            };
            io::Error::new(error.kind(), format!("the {format} stream {problem} ({detail})"))
        })
    }
}
