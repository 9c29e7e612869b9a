//! FASTA: each sequence is a document, named by the first word of its header.

use std::collections::BTreeMap;
use std::io::BufRead;

use super::known::head_info;
use super::pipe::{Sender, Stop};
use super::record::{Fault, Record, append_within, past_limit};
use super::report::Skip;
use super::spool::Spool;
use super::stream::Stream;
use super::writer::Writer;
use crate::{Result, Snapshot, State, VersionInfo, limits};

const HEADER: &str = "header";

pub(super) fn import(writer: &mut Writer, stream: Stream) -> Result<()> {
    let skip_bad = writer.settings().skip_bad;
    // A file may hold a key several times. Whether such records repeat the end of a longer history
    // shows only once all are read, so until then they wait.
    let mut spool = Spool::new(writer.store());
    let mut waiting = BTreeMap::<Vec<u8>, Vec<u64>>::new();
    let outcome = writer.consume(
        move |sender| read(stream.text, skip_bad, sender),
        |writer, record| {
            let head = head_info(writer.view()?, &record.key)?;
            if head.is_some_and(|head| head.parent.is_some() && writer.predates_import(&head)) {
                waiting.entry(record.key.clone()).or_default().push(spool.push(record)?);
                return Ok(());
            }
            write(writer, &record)
        },
    );
    for (key, positions) in waiting {
        let known = count_known(writer.view()?, &key, &positions, &mut spool)?;
        for (index, &position) in positions.iter().enumerate() {
            if index < known {
                writer.skip(Skip::Known);
            } else {
                write(writer, &spool.get(position)?.0)?;
                writer.commit_if_full()?;
            }
        }
    }
    outcome
}

fn write(writer: &mut Writer, record: &Record) -> Result<()> {
    let spare_purged = !writer.settings().again && !writer.store_was_empty();
    let view = writer.view()?;
    let skip = match head_info(view, &record.key)? {
        // Nothing is left to compare with, and bringing it back is the worse mistake.
        Some(head) if head.state == State::Purged => spare_purged.then_some(Skip::Purged),
        Some(head) => equals(view, record, &head)?.then_some(Skip::Known),
        None if spare_purged && !view.erased_times(&record.key)?.is_empty() => Some(Skip::Purged),
        None => None,
    };
    match skip {
        Some(why) => writer.skip(why),
        None => drop(writer.put(record)?),
    }
    Ok(())
}

fn equals(view: &Snapshot, record: &Record, stored: &VersionInfo) -> Result<bool> {
    Ok(stored.meta.get(HEADER) == record.meta.get(HEADER) && record.has_content_of(view, stored)?)
}

/// How many of a key's records, from the first on, are the last versions of its history.
fn count_known(view: &Snapshot, key: &[u8], positions: &[u64], spool: &mut Spool) -> Result<usize> {
    let mut newest_first = Vec::new();
    let mut next = head_info(view, key)?;
    while let Some(info) = next.take().filter(|_| newest_first.len() < positions.len()) {
        next = info.parent.map_or(Ok(None), |parent| view.version(key, parent))?;
        newest_first.push(info);
    }
    'tails: for length in (2..=newest_first.len()).rev() {
        let mut count = 0;
        for stored in newest_first[..length].iter().rev() {
            let before = count;
            // Equal records in a row became one version.
            while let Some(&position) = positions.get(count)
                && equals(view, &spool.get(position)?.0, stored)?
            {
                count += 1;
            }
            if count == before && stored.state == State::Purged && count < positions.len() {
                count += 1;
            }
            if count == before {
                continue 'tails;
            }
        }
        return Ok(count);
    }
    Ok(0)
}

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

fn read(mut input: impl BufRead, skip_bad: bool, sender: &Sender<Record>) -> Result<(), Stop> {
    let (mut entry, mut line, mut kind) = (Entry::default(), 1, None);
    loop {
        let chunk = input.fill_buf().map_err(|error| Fault::at_line(line, error))?;
        if chunk.is_empty() {
            return entry.send(sender);
        }
        // Lines are taken in pieces, as a whole chromosome may be on one.
        let end = memchr::memchr2(b'\n', b'\r', chunk);
        let mut piece = &chunk[..end.unwrap_or(chunk.len())];
        if kind.is_none() {
            (kind, piece) = match piece.trim_ascii_start() {
                [] => (None, &[][..]),
                [b'>', header @ ..] => (Some(Line::Header), header),
                [b';', ..] => (Some(Line::Comment), piece),
                _ => (Some(Line::Sequence), piece),
            };
            if kind == Some(Line::Header) {
                let next = Entry { line: Some(line), ..Entry::default() };
                std::mem::replace(&mut entry, next).send(sender)?;
            }
        }
        if let Some(kind) = kind.filter(|_| entry.fault.is_none())
            && let Err(reason) = entry.add(kind, piece)
        {
            let fault = Fault::at_line(line, reason);
            if !skip_bad {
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
                let mut words = piece.split(u8::is_ascii_whitespace);
                let fits = words.all(|w| append_within(&mut self.sequence, w, limits::VERSION));
                if fits { Ok(()) } else { Err(past_limit("version", limits::VERSION)) }
            }
        }
    }

    fn send(self, sender: &Sender<Record>) -> Result<(), Stop> {
        let line = match (self.fault, self.line) {
            (Some(fault), _) => return sender.bad(fault),
            (None, Some(line)) => line,
            (None, None) => return Ok(()),
        };
        let Ok(header) = str::from_utf8(self.header.trim_ascii()) else {
            let reason = "the header is not UTF-8; name its encoding, as in --encoding latin1";
            return sender.bad(Fault::at_line(line, reason));
        };
        let Some(key) = header.split_ascii_whitespace().next() else {
            return sender.bad(Fault::at_line(line, "the header is empty, so there is no key"));
        };
        let mut record = Record::new(key.into(), State::Present, self.sequence);
        record.meta.insert(HEADER.into(), header.into());
        record.line = Some(line);
        let weight = record.weight();
        sender.item(record, weight)
    }
}
