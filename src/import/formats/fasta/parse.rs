//! Reads FASTA into records.

use std::io::BufRead;

use super::HEADER;
use crate::import::core::fault::{Fault, append_within, past_limit};
use crate::import::core::record::Record;
use crate::import::core::settings::Settings;
use crate::import::io::item::Item;
use crate::import::io::pipe::{ReadError, Sender};
use crate::{State, limits};

/// What DOS tools end a file with.
const END_OF_FILE_MARK: u8 = 0x1a;

#[derive(Clone, Copy, PartialEq)]
enum LineKind {
    Header,
    Comment,
    Sequence,
}

/// The record that is being read.
#[derive(Default)]
struct PendingRecord {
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
) -> Result<(), ReadError> {
    let mut pending = PendingRecord::default();
    let mut line = 1;
    // `None` until the current line has shown a character that is not blank.
    let mut kind = None;
    loop {
        let chunk = input.fill_buf().map_err(|error| Fault::at_line(line, error))?;
        if chunk.is_empty() {
            return pending.send(settings, sender);
        }
        // Lines are taken in pieces, as a whole chromosome may be on one.
        let end = memchr::memchr2(b'\n', b'\r', chunk);
        let mut piece = &chunk[..end.unwrap_or(chunk.len())];
        if kind.is_none() {
            (kind, piece) = match piece.trim_ascii_start() {
                [] => (None, &[][..]),
                [b'>', header @ ..] => (Some(LineKind::Header), header),
                [b';' | b'#', ..] => (Some(LineKind::Comment), piece),
                _ => (Some(LineKind::Sequence), piece),
            };
            if kind == Some(LineKind::Header) {
                let next = PendingRecord { line: Some(line), ..PendingRecord::default() };
                std::mem::replace(&mut pending, next).send(settings, sender)?;
            }
        }
        if let Some(kind) = kind.filter(|_| pending.fault.is_none())
            && let Err(reason) = pending.add(kind, piece)
        {
            let fault = Fault::at_line(line, reason);
            if !settings.skip_bad {
                return Err(fault.into());
            }
            pending.fault = Some(fault);
        }
        if let Some(end) = end {
            line += u64::from(chunk[end] == b'\n');
            kind = None;
        }
        let used = end.map_or(chunk.len(), |end| end + 1);
        input.consume(used);
    }
}

impl PendingRecord {
    /// Adds a piece of a line, or says what is wrong with it.
    fn add(&mut self, kind: LineKind, piece: &[u8]) -> Result<(), String> {
        match kind {
            LineKind::Comment => Ok(()),
            LineKind::Header if append_within(&mut self.header, piece, limits::METADATA) => Ok(()),
            LineKind::Header => Err(past_limit("header, which is metadata,", limits::METADATA)),
            LineKind::Sequence if self.line.is_none() => {
                Err("FASTA must start with a header, which starts with `>`".into())
            }
            LineKind::Sequence if memchr::memchr(b'>', piece).is_some() => {
                Err("a `>` stands inside a sequence; a header needs a line of its own".into())
            }
            LineKind::Sequence => {
                let mut words =
                    piece.split(|&byte| byte.is_ascii_whitespace() || byte == END_OF_FILE_MARK);
                let fits =
                    words.all(|word| append_within(&mut self.sequence, word, limits::VERSION));
                if fits { Ok(()) } else { Err(past_limit("version", limits::VERSION)) }
            }
        }
    }

    fn send(self, settings: &Settings, sender: &Sender<Item>) -> Result<(), ReadError> {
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
