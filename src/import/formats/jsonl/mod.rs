//! JSON Lines: an object for each version.
//!
//! A record with a time is known by its key, time and content (`timed`). One without is known only
//! by its place in its source (`untimed`).

mod chronology;
mod explain;
mod frame;
mod links;
mod order;
mod parse;
mod prerequisites;
mod purges;
mod renames;
mod timed;
mod untimed;

use std::path::Path;

use crate::Result;
use crate::import::core::settings::{Order, Settings};
use crate::import::io::item::{Item, Producer};
use crate::import::io::pipe::{ReadError, Sender};
use crate::import::io::spool::Spool;
use crate::import::io::stream::Stream;
use crate::import::writer::Writer;
use frame::Framer;
use order::Sorter;
use parse::Parsed;
use untimed::RecordWriter;

pub(crate) fn producer(stream: Stream, settings: Settings, spool: Spool) -> Producer {
    let sorter = (settings.order == Order::Time).then(|| Sorter::new(spool));
    Box::new(move |sender| read(stream, &settings, sorter, sender))
}

/// The source is known by its file or, if it is a stream, by its name.
pub(crate) fn import(
    writer: &mut Writer,
    producer: Producer,
    name: &str,
    file: Option<&Path>,
) -> Result<()> {
    let mut records = RecordWriter::load(writer, name, file)?;
    writer.consume_stream(producer, |writer, item| match item {
        Item::Record(record) => records.write(writer, record),
        Item::Prerequisite(prerequisite) => records.require(writer, &prerequisite),
        Item::Tombstones(tombstones) => records.bury(writer, &tombstones),
    })?;
    records.finish(writer)
}

fn read(
    stream: Stream,
    settings: &Settings,
    mut sorter: Option<Sorter>,
    sender: &Sender<Item>,
) -> Result<(), ReadError> {
    let mut framer = Framer::new(stream, settings.skip_bad);
    let mut has_warned = false;
    let mut is_holding_records = false;
    while let Some(frame) = framer.next()? {
        let parsed = frame.and_then(|frame| parse::record(frame.json, frame.line, settings));
        framer.release_large_buffer();
        let Parsed { prerequisites, tombstones, record, date_like } = match parsed {
            Ok(parsed) => parsed,
            Err(fault) => {
                sender.bad(fault)?;
                continue;
            }
        };
        // Where exports are joined into one source, a later one's may be met by records that the
        // sorter still holds.
        if !is_holding_records {
            for prerequisite in prerequisites {
                Item::Prerequisite(prerequisite).send(sender)?;
            }
        }
        if !tombstones.is_empty() {
            Item::Tombstones(tombstones).send(sender)?;
        }
        let Some(record) = record else { continue };
        if let Some(date_like) = date_like.filter(|_| !has_warned) {
            sender.warn(record.fault(date_like).to_string())?;
            has_warned = true;
        }
        is_holding_records = sorter.is_some();
        match &mut sorter {
            Some(sorter) => sorter.add(record, sender)?,
            None => Item::Record(record).send(sender)?,
        }
    }
    match sorter {
        Some(sorter) => sorter.send(sender),
        None => Ok(()),
    }
}
