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
mod purges;
mod timed;
mod untimed;

use std::path::Path;

use super::pipe::{Sender, Stop};
use super::record::Record;
use super::settings::{Order, Settings};
use super::spool::Spool;
use super::stream::Stream;
use super::writer::Writer;
use crate::Result;
use crate::log::Tombstone;
use frame::Framer;
use order::Sorter;
use parse::Parsed;
use untimed::Bookmark;

enum Item {
    Record(Record),
    Tombstones(Vec<Tombstone>),
}

pub(super) fn import(writer: &mut Writer, stream: Stream, file: Option<&Path>) -> Result<()> {
    let settings = writer.settings().clone();
    let mut bookmark = Bookmark::load(writer, file)?;
    let sorter = (settings.order == Order::Time).then(|| Sorter::new(Spool::new(writer.store())));
    writer.consume(
        move |sender| read(stream, &settings, sorter, sender),
        |writer, item| match item {
            Item::Record(record) => bookmark.write(writer, record),
            Item::Tombstones(tombstones) => bookmark.bury(writer, &tombstones),
        },
    )?;
    bookmark.finish(writer)
}

fn read(
    stream: Stream,
    settings: &Settings,
    mut sorter: Option<Sorter>,
    sender: &Sender<Item>,
) -> Result<(), Stop> {
    let mut framer = Framer::new(stream, settings.skip_bad);
    let mut has_warned = false;
    while let Some(frame) = framer.next()? {
        let parsed = frame.and_then(|frame| parse::record(frame.json, frame.line, settings));
        framer.release_large_buffer();
        let Parsed { tombstones, record, doubt } = match parsed {
            Ok(parsed) => parsed,
            Err(fault) => {
                sender.bad(fault)?;
                continue;
            }
        };
        if !tombstones.is_empty() {
            let weight = tombstones.iter().map(|it| size_of_val(&it.times[..])).sum();
            sender.item(Item::Tombstones(tombstones), weight)?;
        }
        let Some(record) = record else { continue };
        if let Some(doubt) = doubt.filter(|_| !has_warned) {
            sender.warn(record.fault(doubt).to_string())?;
            has_warned = true;
        }
        let weight = record.weight();
        match &mut sorter {
            Some(sorter) => sorter.add(record, sender)?,
            None => sender.item(Item::Record(record), weight)?,
        }
    }
    sorter.map_or(Ok(()), |sorter| sorter.send(sender))
}
