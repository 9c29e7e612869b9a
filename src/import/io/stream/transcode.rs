//! Converts a stream to UTF-8 from the encoding that it is marked with, or that the user named.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

use super::{BUFFER_BYTES, Input, peek};
use crate::import::core::encoding::{by_label, is_utf16, sniff_utf16};
use crate::import::io::part;

pub(super) fn open(input: Input, named: Option<&'static Encoding>) -> io::Result<Input> {
    let (head, mut input) = peek(input)?;
    if head.starts_with(part::MAGIC.as_bytes()) {
        return Ok(input);
    }
    if let [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] | [_, 0, 0, 0, _, 0, 0, 0, ..] = head[..]
    {
        return Err(io::Error::other("line 1: the encoding is UTF-32; save the file as UTF-8"));
    }
    let encoding = if let Some((marked, mark_len)) = Encoding::for_bom(&head) {
        input.read_exact(&mut [0; 3][..mark_len])?;
        marked
    } else if let Some(utf16) = sniff_utf16(&head[..head.len().min(4)]) {
        utf16
    } else {
        let stated = match named {
            Some(_) => named,
            None => declared_in_xml(&head)?,
        };
        // Each format starts with ASCII, so a file with no zero there is not UTF-16.
        stated.filter(|encoding| !is_utf16(encoding)).unwrap_or(UTF_8)
    };
    if encoding == UTF_8 {
        return Ok(input);
    }
    Ok(Box::new(Transcoder {
        input: BufReader::with_capacity(BUFFER_BYTES, input),
        decoder: encoding.new_decoder_without_bom_handling(),
        output: Cursor::default(),
        state: Decoding::Running,
    }))
}

fn declared_in_xml(head: &[u8]) -> io::Result<Option<&'static Encoding>> {
    let head = String::from_utf8_lossy(head);
    let label = || {
        let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
        declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)
    };
    let encoding = label().map(by_label).transpose();
    encoding.map_err(|error| io::Error::other(format!("line 1: {error} with --encoding")))
}

struct Transcoder {
    input: BufReader<Input>,
    decoder: Decoder,
    output: Cursor<Vec<u8>>,
    state: Decoding,
}

enum Decoding {
    Running,
    Ended,
    /// Reported once the text before it is read, so that the parser can name the line.
    Malformed,
}

impl Transcoder {
    fn refill(&mut self) -> io::Result<()> {
        let chunk = self.input.fill_buf()?;
        let is_last = chunk.is_empty();
        self.output.set_position(0);
        let output = self.output.get_mut();
        output.resize(BUFFER_BYTES, 0);
        let (result, read, written) =
            self.decoder.decode_to_utf8_without_replacement(chunk, output, is_last);
        output.truncate(written);
        self.input.consume(read);
        self.state = match result {
            DecoderResult::Malformed(..) => Decoding::Malformed,
            DecoderResult::InputEmpty if is_last => Decoding::Ended,
            _ => Decoding::Running,
        };
        Ok(())
    }
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.output.fill_buf()?.is_empty() {
            match self.state {
                Decoding::Running => self.refill()?,
                Decoding::Ended => break,
                Decoding::Malformed => {
                    let reason =
                        format!("the text is not valid {}", self.decoder.encoding().name());
                    return Err(io::Error::new(io::ErrorKind::InvalidData, reason));
                }
            }
        }
        self.output.read(buffer)
    }
}
