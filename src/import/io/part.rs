//! A source's records for one shard: parsed once, and imported later, maybe on another machine.
//!
//! A part is a zstd stream, which checks itself. It holds what the first half of an import sends to
//! the second, so the shards together end as one store would. Only the release that wrote it reads it.

use std::io::{self, BufRead, Read, Write};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::pipe::{Sender, Stop};
use super::wire;
use crate::import::core::record::{Fault, Record};
use crate::import::core::shard::Shard;
use crate::import::core::source::Format;
use crate::log::{KeyHash, Prerequisite, Tombstone};

/// Starts like no format, and is ASCII so that nothing converts it.
pub(crate) const MAGIC: &str = "annals-part ";
const RELEASE: &str = env!("CARGO_PKG_VERSION");
const LEVEL: i32 = 1;

/// What a stream's reader sends.
pub(crate) enum Item {
    Record(Record),
    Tombstones(Vec<Tombstone>),
    Prerequisite(Prerequisite),
}

/// The first half of a stream's import: it reads the stream, and sends its items.
pub(crate) type Feed = Box<dyn FnOnce(&Sender<Item>) -> Result<(), Stop> + Send>;

impl Item {
    pub fn send(self, sender: &Sender<Item>) -> Result<(), Stop> {
        let weight = match &self {
            Item::Record(record) => record.weight(),
            Item::Tombstones(all) => all.iter().map(|it| size_of_val(&it.times[..])).sum(),
            Item::Prerequisite(prerequisite) => size_of_val(prerequisite),
        };
        sender.item(self, weight)
    }

    /// What of it belongs to a shard.
    pub fn within(self, shard: Shard) -> Option<Item> {
        match self {
            Item::Record(record) => shard.holds(&record.key).then_some(Item::Record(record)),
            Item::Prerequisite(it) => {
                shard.holds_hash(it.key_hash()).then_some(Item::Prerequisite(it))
            }
            Item::Tombstones(mut all) => {
                all.retain(|it| shard.holds_hash(it.key));
                (!all.is_empty()).then_some(Item::Tombstones(all))
            }
        }
    }
}

/// The source that a part was cut from.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Label {
    pub format: String,
    pub name: String,
    /// Records without a time are resumed by it.
    pub file: Option<PathBuf>,
    pub shard: Shard,
}

#[derive(Serialize, Deserialize)]
enum Next {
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
    pub fn new(mut output: W, label: &Label) -> io::Result<PartWriter<W>> {
        writeln!(output, "{MAGIC}{RELEASE}")?;
        let mut output = zstd::Encoder::new(output, LEVEL)?;
        output.include_checksum(true)?;
        wire::write_value(&mut output, label)?;
        Ok(PartWriter { output, records: 0 })
    }

    /// Gives each key's share of an item to the writer at its shard's index.
    pub fn deal(writers: &mut [PartWriter<W>], any: Shard, item: Item) -> io::Result<()> {
        let mut announce = |key, next: &Next, record: Option<Record>| {
            let writer = &mut writers[any.sibling(key).index() as usize];
            // A part with nothing else in it need not be imported.
            writer.records += u64::from(!matches!(next, Next::Prerequisite(_)));
            wire::write_value(&mut writer.output, next)?;
            record.map_or(Ok(()), |record| wire::write_record(&mut writer.output, record))
        };
        match item {
            Item::Record(record) => announce(KeyHash::of(&record.key), &Next::Record, Some(record)),
            Item::Prerequisite(it) => announce(it.key_hash(), &Next::Prerequisite(it), None),
            Item::Tombstones(all) => {
                all.into_iter().try_for_each(|it| announce(it.key, &Next::Tombstone(it), None))
            }
        }
    }

    pub fn finish(mut self) -> io::Result<u64> {
        wire::write_value(&mut self.output, &Next::End)?;
        self.output.finish()?.flush().map(|()| self.records)
    }
}

pub(crate) struct Part {
    input: Box<dyn Read + Send>,
}

fn damaged(error: impl std::fmt::Display) -> Fault {
    Fault::new(format!("the part is damaged or cut off ({error}); split its source again"))
}

impl Part {
    pub fn open(mut input: Box<dyn BufRead + Send>) -> Result<(Part, Format, Label), Fault> {
        let mut first_line = Vec::new();
        input.by_ref().take(64).read_until(b'\n', &mut first_line).map_err(damaged)?;
        if first_line != format!("{MAGIC}{RELEASE}\n").as_bytes() {
            return Err(Fault::new("another release wrote this part; split its source again"));
        }
        let mut input = zstd::Decoder::with_buffer(input).map_err(damaged)?;
        let label: Label = wire::read_value(&mut input).map_err(damaged)?;
        Ok((Part { input: Box::new(input) }, label.format.parse().map_err(damaged)?, label))
    }

    pub fn send(mut self, sender: &Sender<Item>) -> Result<(), Stop> {
        let mut tombstones = Vec::new();
        loop {
            let next = wire::read_value(&mut self.input).map_err(damaged)?;
            if let Next::Tombstone(tombstone) = next {
                tombstones.push(tombstone);
                continue;
            }
            if !tombstones.is_empty() {
                Item::Tombstones(std::mem::take(&mut tombstones)).send(sender)?;
            }
            if let Next::Prerequisite(prerequisite) = next {
                Item::Prerequisite(prerequisite).send(sender)?;
                continue;
            }
            if let Next::End = next {
                // The checksum comes after that.
                return Ok(io::copy(&mut self.input, &mut io::sink())
                    .map(drop)
                    .map_err(damaged)?);
            }
            Item::Record(wire::read_record(&mut self.input).map_err(damaged)?).send(sender)?;
        }
    }
}
