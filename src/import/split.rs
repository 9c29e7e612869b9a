//! Divides a source's records among the parts of its shards.

use std::io::{self, Write};
use std::path::Path;

use super::core::report::{Report, Split};
use super::core::settings::Settings;
use super::core::shard::Shard;
use super::input::Input;
use super::io::item::Item;
use super::io::part::{PartLabel, PartWriter};
use super::io::pipe::{Message, ReaderThread};
use crate::log::KeyHash;
use crate::{Error, Result};

/// A split has no store to take a budget from. This one bounds a decompressor's window and the spool.
pub(super) const MEMORY_BUDGET: usize = 1 << 30;

pub(super) fn split<W: Write>(
    input: Input,
    settings: &Settings,
    outputs: &mut [W],
) -> Result<Split> {
    let name = &input.label.name;
    let mut parts = Parts::new(outputs, &input.label)?;
    let mut report = Report::default();
    let reader = ReaderThread::start(name, input.producer)?;
    while let Some(messages) = reader.take() {
        for message in messages {
            match message {
                Message::Item(item) => parts.write(item).map_err(output_error)?,
                Message::Bad(fault) => report.reject(name, fault, settings.skip_bad)?,
                Message::Skipped(why) => report.skip(why),
                Message::Warning(warning) => report.warn(name, warning),
            }
        }
        settings.cancellation.check()?;
    }
    reader.finish(name)?;
    for warning in input.warnings.try_iter() {
        report.warn(name, warning);
    }
    Ok(Split { records: parts.finish().map_err(output_error)?, report })
}

struct Parts<'a, W: Write> {
    first_shard: Shard,
    /// By the index of their shards.
    writers: Vec<PartWriter<&'a mut W>>,
}

impl<'a, W: Write> Parts<'a, W> {
    fn new(outputs: &'a mut [W], label: &PartLabel) -> Result<Parts<'a, W>> {
        let count = u32::try_from(outputs.len()).unwrap_or(u32::MAX);
        let first_shard = Shard::new(0, count)?;
        let mut writers = Vec::new();
        for (output, index) in outputs.iter_mut().zip(0..count) {
            let label = PartLabel { shard: Shard::new(index, count)?, ..label.clone() };
            writers.push(PartWriter::new(output, &label).map_err(output_error)?);
        }
        Ok(Parts { first_shard, writers })
    }

    fn write(&mut self, item: Item) -> io::Result<()> {
        match item {
            Item::Record(record) => self.writer_of(KeyHash::of(&record.key)).write_record(record),
            Item::Prerequisite(it) => self.writer_of(it.key_hash()).write_prerequisite(it),
            Item::Tombstones(all) => {
                all.into_iter().try_for_each(|it| self.writer_of(it.key).write_tombstone(it))
            }
        }
    }

    fn writer_of(&mut self, key: KeyHash) -> &mut PartWriter<&'a mut W> {
        &mut self.writers[self.first_shard.sibling(key).index() as usize]
    }

    fn finish(self) -> io::Result<Vec<u64>> {
        self.writers.into_iter().map(PartWriter::finish).collect()
    }
}

fn output_error(error: io::Error) -> Error {
    Error::io(Path::new("the output of a part"))(error)
}
