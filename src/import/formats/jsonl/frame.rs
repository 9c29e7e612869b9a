//! Cuts a stream of JSON into records, and holds each to the limits before it is parsed.

use std::io::BufRead;

use crate::import::core::fault::{Fault, append_within, past_limit};
use crate::import::io::stream::Stream;
use crate::limits;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// What DOS tools end a file with.
const END_OF_FILE_MARK: u8 = 0x1a;
const MAX_KEPT_BUFFER: usize = 16 << 20;

pub(super) struct Frame<'a> {
    pub json: &'a [u8],
    pub line: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// A record ends with its line, however broken it is, so the next one can always be found.
    Lines,
    /// Indented objects, one after another, as `jq` prints them.
    Indented,
    /// The elements of a JSON array.
    Array { is_open: bool },
}

pub(super) struct Framer {
    input: Box<dyn BufRead + Send>,
    layout: Layout,
    /// Whether to read to the end of a record that is past a limit.
    skip_bad: bool,
    line: u64,
    buffer: Vec<u8>,
}

impl Framer {
    pub fn new(stream: Stream, skip_bad: bool) -> Framer {
        let start = stream.head.trim_ascii_start();
        let first_line = start.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let layout = match first_line.trim_ascii_end() {
            [b'[', ..] => Layout::Array { is_open: false },
            b"{" => Layout::Indented,
            _ => Layout::Lines,
        };
        Framer { input: stream.text, layout, skip_bad, line: 1, buffer: Vec::new() }
    }

    /// The next record. After the inner error reading can go on; after the outer one it cannot.
    pub fn next(&mut self) -> Result<Option<Result<Frame<'_>, Fault>>, Fault> {
        loop {
            if !self.find_record()? {
                return Ok(None);
            }
            let line = self.line;
            if let Some(reason) = self.read_record()? {
                return Ok(Some(Err(Fault::at_line(line, reason))));
            }
            // Where files were concatenated, each may start with a byte-order mark.
            let start = if self.buffer.starts_with(BYTE_ORDER_MARK) { 3 } else { 0 };
            if !self.buffer[start..].trim_ascii().is_empty() {
                return Ok(Some(Ok(Frame { json: &self.buffer[start..], line })));
            }
        }
    }

    pub fn release_large_buffer(&mut self) {
        if self.buffer.capacity() > MAX_KEPT_BUFFER {
            self.buffer = Vec::new();
        }
    }

    /// Passes over what stands between records, and says whether one follows.
    fn find_record(&mut self) -> Result<bool, Fault> {
        loop {
            let chunk = self.input.fill_buf().map_err(|error| Fault::at_line(self.line, error))?;
            if chunk.is_empty() {
                return match self.layout {
                    Layout::Array { is_open: true } => {
                        Err(Fault::at_line(self.line, "the array is cut off before its `]`"))
                    }
                    _ => Ok(false),
                };
            }
            let start = chunk.iter().position(|&byte| {
                match (byte, &mut self.layout) {
                    (b'\n', _) => self.line += 1,
                    (b' ' | b'\t' | b'\r' | END_OF_FILE_MARK, _) => {}
                    (b',', Layout::Array { is_open: true }) => {}
                    (b'[', Layout::Array { is_open: is_open @ false }) => *is_open = true,
                    (b']', Layout::Array { is_open: is_open @ true }) => *is_open = false,
                    _ => return true,
                }
                false
            });
            let passed = start.unwrap_or(chunk.len());
            self.input.consume(passed);
            if start.is_some() {
                return Ok(true);
            }
        }
    }

    /// Reads one record into the buffer, or says which limit it is past.
    fn read_record(&mut self) -> Result<Option<String>, Fault> {
        let first_line = self.line;
        let mut scanner = Scanner::new(self.layout);
        let mut broken_limit = None;
        self.buffer.clear();
        loop {
            let chunk = self.input.fill_buf().map_err(|error| Fault::at_line(self.line, error))?;
            let end = if chunk.is_empty() { Some(0) } else { scanner.find_end(chunk) };
            let part = &chunk[..end.unwrap_or(chunk.len())];
            if broken_limit.is_none() {
                if scanner.deepest > limits::NESTING {
                    let limit = limits::NESTING;
                    broken_limit = Some(format!("the nesting is deeper than the limit of {limit}"));
                } else if !append_within(&mut self.buffer, part, limits::IMPORT_RECORD) {
                    broken_limit = Some(past_limit("record", limits::IMPORT_RECORD));
                }
            }
            let used = part.len();
            self.input.consume(used);
            self.line = first_line + scanner.newlines;
            match broken_limit {
                Some(reason) if !self.skip_bad => return Err(Fault::at_line(first_line, reason)),
                _ if end.is_some() => return Ok(broken_limit),
                _ => {}
            }
        }
    }
}

/// Follows strings and brackets across chunks, just far enough to see where a record ends.
#[derive(Default)]
struct Scanner {
    ends_with_line: bool,
    ends_before_comma: bool,
    depth: usize,
    deepest: usize,
    newlines: u64,
    in_string: bool,
    /// The last chunk ended in the middle of an escape.
    escaped: bool,
}

impl Scanner {
    fn new(layout: Layout) -> Scanner {
        Scanner {
            ends_with_line: layout == Layout::Lines,
            ends_before_comma: layout == Layout::Array { is_open: true },
            ..Scanner::default()
        }
    }

    /// Where in `chunk` the record ends, if it does.
    fn find_end(&mut self, chunk: &[u8]) -> Option<usize> {
        let mut at = 0;
        loop {
            if self.in_string {
                at += self.find_string_end(&chunk[at..])?;
            }
            match *chunk.get(at)? {
                b'\n' if self.ends_with_line || self.depth == 0 => return Some(at),
                b'\r' if self.depth == 0 && !self.in_string => return Some(at),
                b',' | b']' if self.ends_before_comma && self.depth == 0 => return Some(at),
                b'\n' => self.newlines += 1,
                b'"' => self.in_string = !self.in_string,
                b'{' | b'[' => {
                    self.depth += 1;
                    self.deepest = self.deepest.max(self.depth);
                }
                b'}' | b']' => {
                    self.depth = self.depth.saturating_sub(1);
                    if self.depth == 0 && !self.ends_with_line {
                        return Some(at + 1);
                    }
                }
                _ => {}
            }
            at += 1;
        }
    }

    /// Finds the closing quote or a raw newline. Escapes are far more common than quotes, so it
    /// looks for quotes, and counts the backslashes before each.
    fn find_string_end(&mut self, bytes: &[u8]) -> Option<usize> {
        let starts_escaped = std::mem::take(&mut self.escaped);
        let is_escaped = |at: usize| {
            let backslashes = bytes[..at].iter().rev().take_while(|&&byte| byte == b'\\').count();
            (backslashes % 2 == 1) != (starts_escaped && backslashes == at)
        };
        let end = memchr::memchr2_iter(b'"', b'\n', bytes)
            .find(|&at| bytes[at] == b'\n' || !is_escaped(at));
        self.escaped = end.is_none() && is_escaped(bytes.len());
        end
    }
}

#[cfg(test)]
mod tests {
    use std::io::BufReader;

    use super::*;

    #[test]
    fn records_are_the_same_wherever_chunks_end() {
        let records = [r#"{"a":"\\\"}\\","b":[{}]}"#, r#"{"\"":"]\\\\"}"#, "7"];
        for text in [records.join("\r\n"), format!("[ {}]", records.join(",\n"))] {
            for chunk in 1..=text.len() {
                let input = BufReader::with_capacity(chunk, std::io::Cursor::new(text.clone()));
                let stream = Stream { head: text.clone().into(), text: Box::new(input) };
                let mut framer = Framer::new(stream, false);
                for (expected, line) in records.iter().zip(1..) {
                    let frame = framer.next().unwrap().unwrap().unwrap();
                    assert_eq!((frame.json, frame.line), (expected.as_bytes(), line));
                }
                assert!(framer.next().unwrap().is_none());
            }
        }
    }
}
