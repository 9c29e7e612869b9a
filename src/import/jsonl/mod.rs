//! JSON Lines: an object for each version.
//!
//! A record with a time is known by its key, time and content (`timed`). One without is known only
//! by its place in its source (`untimed`).

mod frame;
mod parse;
mod timed;
mod untimed;

use std::path::Path;

use super::pipe::{Sender, Stop};
use super::record::Record;
use super::settings::Settings;
use super::stream::Stream;
use super::writer::Writer;
use crate::Result;
use frame::Framer;
use untimed::Bookmark;

pub(super) fn import(writer: &mut Writer, stream: Stream, file: Option<&Path>) -> Result<()> {
    let settings = writer.settings().clone();
    let mut bookmark = Bookmark::load(writer, file)?;
    writer.consume(
        move |sender| read(stream, &settings, sender),
        |writer, record| bookmark.write(writer, record),
    )?;
    bookmark.finish(writer)
}

fn read(stream: Stream, settings: &Settings, sender: &Sender<Record>) -> Result<(), Stop> {
    let mut framer = Framer::new(stream, settings.skip_bad);
    while let Some(frame) = framer.next()? {
        match frame.and_then(|frame| parse::record(frame.json, frame.line, settings)) {
            Ok(record) => {
                let weight = record.weight();
                framer.release_large_buffer();
                sender.item(record, weight)?;
            }
            Err(fault) => sender.bad(fault)?,
        }
    }
    Ok(())
}
