//! Deals a source's records out to the parts of its shards.

use std::io::Write;
use std::path::Path;

use super::core::report::{Report, Split};
use super::core::settings::Settings;
use super::core::shard::Shard;
use super::input::Input;
use super::io::part::{Label, PartWriter};
use super::io::pipe::{Message, Reading};
use crate::{Error, Result};

/// What stands for a store's budget, which bounds a decompressor's window and the spool.
pub(super) const MEMORY: usize = 1 << 30;

pub(super) fn deal<W: Write>(input: Input, settings: &Settings, parts: &mut [W]) -> Result<Split> {
    let Input { feed, label, warnings, .. } = input;
    let (name, count) = (&label.name, u32::try_from(parts.len()).unwrap_or(u32::MAX));
    let (any, failed) = (Shard::new(0, count)?, || Error::io(Path::new("the output of a part")));
    let mut writers = Vec::new();
    for (output, index) in parts.iter_mut().zip(0..count) {
        let label = Label { shard: Shard::new(index, count)?, ..label.clone() };
        writers.push(PartWriter::new(output, &label).map_err(failed())?);
    }
    let (reading, mut report) = (Reading::start(name, feed)?, Report::default());
    while let Some(messages) = reading.take() {
        for message in messages {
            match message {
                Message::Item(item) => {
                    PartWriter::deal(&mut writers, any, item).map_err(failed())?
                }
                Message::Bad(fault) => report.reject(name, fault, settings.skip_bad)?,
                Message::Skipped(why) => report.skip(why),
                Message::Warning(warning) => report.warn(name, warning),
            }
        }
        settings.cancellation.check()?;
    }
    reading.finish(name)?;
    warnings.try_iter().for_each(|warning| report.warn(name, warning));
    let records = writers.into_iter().map(|it| it.finish().map_err(failed()));
    Ok(Split { records: records.collect::<Result<_>>()?, report })
}
