//! Reads FASTA into records.

use std::io::BufRead;

use super::HEADER;
use crate::import::core::record::{Fault, Record, append_within, past_limit};
use crate::import::core::settings::Settings;
use crate::import::io::part::Item;
use crate::import::io::pipe::{Sender, Stop};
use crate::{State, limits};

/// What DOS tools end a file with.
const END_OF_FILE_MARK: u8 = 0x1a;

#[derive(Clone, Copy, PartialEq)]
enum Line {
    Header,
    Comment,
    Sequence,
}

/// The record that is being read.
#[derive(Default)]
struct Entry {
    /// The line of its header; `None` before the file's first.
    line: Option<u64>,
    header: Vec<u8>,
    sequence: Vec<u8>,
    fault: Option<Fault>,
}

pub(super) fn read(
    mut input: impl BufRead,
    settings: &Settings,
    sender: &Sender<Item>,
) -> Result<(), Stop> {
    let (mut entry, mut line, mut kind) = (Entry::default(), 1, None);
    loop {
        let chunk = input.fill_buf().map_err(|error| Fault::at_line(line, error))?;
        if chunk.is_empty() {
            return entry.send(settings, sender);
        }
        // Lines are taken in pieces, as a whole chromosome may be on one.
        let end = memchr::memchr2(b'\n', b'\r', chunk);
        let mut piece = &chunk[..end.unwrap_or(chunk.len())];
        if kind.is_none() {
            (kind, piece) = match piece.trim_ascii_start() {
                [] => (None, &[][..]),
                [b'>', header @ ..] => (Some(Line::Header), header),
                [b';' | b'#', ..] => (Some(Line::Comment), piece),
                _ => (Some(Line::Sequence), piece),
            };
            if kind == Some(Line::Header) {
                let next = Entry { line: Some(line), ..Entry::default() };
                std::mem::replace(&mut entry, next).send(settings, sender)?;
            }
        }
        if let Some(kind) = kind.filter(|_| entry.fault.is_none())
            && let Err(reason) = entry.add(kind, piece)
        {
            let fault = Fault::at_line(line, reason);
            if !settings.skip_bad {
                return Err(fault.into());
            }
            entry.fault = Some(fault);
        }
        if let Some(end) = end {
            line += u64::from(chunk[end] == b'\n');
            kind = None;
        }
        let used = end.map_or(chunk.len(), |end| end + 1);
        input.consume(used);
    }
}

impl Entry {
    fn add(&mut self, kind: Line, piece: &[u8]) -> Result<(), String> {
        match kind {
            Line::Comment => Ok(()),
            Line::Header if append_within(&mut self.header, piece, limits::METADATA) => Ok(()),
            Line::Header => Err(past_limit("header, which is metadata,", limits::METADATA)),
            Line::Sequence if self.line.is_none() => {
                Err("FASTA must start with a header, which starts with `>`".into())
            }
            Line::Sequence if memchr::memchr(b'>', piece).is_some() => {
                Err("a `>` stands inside a sequence; a header needs a line of its own".into())
            }
            Line::Sequence => {
                let mut words =
                    piece.split(|&byte| byte.is_ascii_whitespace() || byte == END_OF_FILE_MARK);
                let fits = words.all(|w| append_within(&mut self.sequence, w, limits::VERSION));
                if fits { Ok(()) } else { Err(past_limit("version", limits::VERSION)) }
            }
        }
    }

    fn send(self, settings: &Settings, sender: &Sender<Item>) -> Result<(), Stop> {
        let line = match (self.fault, self.line) {
            (Some(fault), _) => return sender.bad(fault),
            (None, Some(line)) => line,
            (None, None) => return Ok(()),
        };
        let Ok(header) = str::from_utf8(self.header.trim_ascii()) else {
            let reason = "the header is not UTF-8; name its encoding, as in --encoding latin1";
            return sender.bad(Fault::at_line(line, reason));
        };
        let Some(first_word) = header.split_ascii_whitespace().next() else {
            return sender.bad(Fault::at_line(line, "the header is empty, so there is no key"));
        };
        let key = if settings.whole_header { header } else { first_word };
        let mut record = Record::new(key.into(), State::Present, self.sequence);
        record.meta.insert(HEADER.into(), header.into());
        record.line = Some(line);
        Item::Record(record).send(sender)
    }
}
