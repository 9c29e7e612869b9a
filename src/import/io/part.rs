//! A source's records for one shard: parsed once, and imported later, maybe on another machine.
//!
//! A part is one line that names the release, and then a zstd stream with a checksum. Only that release
//! reads it. It holds parsed records and not a piece of the source's text, so that each shard runs the
//! importer's own second half: resuming and late parts of a history then work as in one store.

use std::io::{self, BufRead, Read, Write};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::item::Item;
use super::pipe::{ReadError, Sender};
use super::wire;
use crate::import::core::fault::Fault;
use crate::import::core::format::Format;
use crate::import::core::record::Record;
use crate::import::core::shard::Shard;
use crate::log::{Prerequisite, Tombstone};

/// No format starts like this. It is ASCII, so that no encoding changes it.
pub(crate) const MAGIC: &str = "annals-part ";
const RELEASE: &str = env!("CARGO_PKG_VERSION");
const ZSTD_LEVEL: i32 = 1;

/// The source that a part was cut from.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PartLabel {
    pub format: String,
    pub name: String,
    /// The source's path, by which records without a time are resumed.
    pub file: Option<PathBuf>,
    pub shard: Shard,
}

/// What comes next in a part, after its label.
#[derive(Serialize, Deserialize)]
enum Frame {
    /// The record itself follows.
    Record,
    Tombstone(Tombstone),
    End,
    Prerequisite(Prerequisite),
}

pub(crate) struct PartWriter<W: Write> {
    output: zstd::Encoder<'static, W>,
    records: u64,
}

impl<W: Write> PartWriter<W> {
    pub fn new(mut output: W, label: &PartLabel) -> io::Result<PartWriter<W>> {
        writeln!(output, "{MAGIC}{RELEASE}")?;
        let mut output = zstd::Encoder::new(output, ZSTD_LEVEL)?;
        output.include_checksum(true)?;
        wire::write_value(&mut output, label)?;
        Ok(PartWriter { output, records: 0 })
    }

    pub fn write_record(&mut self, record: Record) -> io::Result<()> {
        self.records += 1;
        wire::write_value(&mut self.output, &Frame::Record)?;
        wire::write_record(&mut self.output, record)
    }

    pub fn write_tombstone(&mut self, tombstone: Tombstone) -> io::Result<()> {
        self.records += 1;
        wire::write_value(&mut self.output, &Frame::Tombstone(tombstone))
    }

    /// It does not count as a record: a part with nothing else in it need not be imported.
    pub fn write_prerequisite(&mut self, prerequisite: Prerequisite) -> io::Result<()> {
        wire::write_value(&mut self.output, &Frame::Prerequisite(prerequisite))
    }

    /// Returns how many records and tombstones the part holds.
    pub fn finish(mut self) -> io::Result<u64> {
        wire::write_value(&mut self.output, &Frame::End)?;
        self.output.finish()?.flush()?;
        Ok(self.records)
    }
}

pub(crate) struct PartReader {
    input: Box<dyn Read + Send>,
}

fn damaged(error: impl std::fmt::Display) -> Fault {
    Fault::new(format!("the part is damaged or cut off ({error}); split its source again"))
}

impl PartReader {
    pub fn open(
        mut input: Box<dyn BufRead + Send>,
    ) -> Result<(PartReader, Format, PartLabel), Fault> {
        let mut first_line = Vec::new();
        input.by_ref().take(64).read_until(b'\n', &mut first_line).map_err(damaged)?;
        if first_line != format!("{MAGIC}{RELEASE}\n").as_bytes() {
            return Err(Fault::new("another release wrote this part; split its source again"));
        }
        let mut input = zstd::Decoder::with_buffer(input).map_err(damaged)?;
        let label: PartLabel = wire::read_value(&mut input).map_err(damaged)?;
        Ok((PartReader { input: Box::new(input) }, label.format.parse().map_err(damaged)?, label))
    }

    pub fn send(mut self, sender: &Sender<Item>) -> Result<(), ReadError> {
        let mut tombstones = Vec::new();
        loop {
            let next = wire::read_value(&mut self.input).map_err(damaged)?;
            if let Frame::Tombstone(tombstone) = next {
                tombstones.push(tombstone);
                continue;
            }
            if !tombstones.is_empty() {
                Item::Tombstones(std::mem::take(&mut tombstones)).send(sender)?;
            }
            if let Frame::Prerequisite(prerequisite) = next {
                Item::Prerequisite(prerequisite).send(sender)?;
                continue;
            }
            if let Frame::End = next {
                // zstd checks its checksum only when the stream is read to its end.
                io::copy(&mut self.input, &mut io::sink()).map_err(damaged)?;
                return Ok(());
            }
            Item::Record(wire::read_record(&mut self.input).map_err(damaged)?).send(sender)?;
        }
    }
}
