//! MediaWiki XML exports, schemas 0.3 to 0.11: each page is a document, and each revision a version.
//!
//! A page's revisions form one line, by time and then by id, in whatever order they arrive.

mod dump;
mod moves;
mod page;
mod xml;

use foldhash::HashMap;

use crate::import::core::record::Record;
use crate::import::io::item::{Item, Producer};
use crate::import::io::spool::Spool;
use crate::import::io::stream::Stream;
use crate::import::writer::Writer;
use crate::{Metadata, Result, Timestamp, Version};
use moves::Moves;
use page::Page;

/// A dump may come back to a page, so recent ones stay loaded, up to about this many revisions.
const LOADED_REVISIONS: usize = 1 << 16;

const REVISION: &str = "revision";

/// A revision's place in its page's history: its time, then its id.
type SortKey = (Timestamp, u64);

pub(crate) fn producer(stream: Stream, spool: Spool) -> Producer {
    Box::new(move |sender| dump::read(stream.text, spool, sender))
}

pub(crate) fn import(writer: &mut Writer, producer: Producer) -> Result<()> {
    let mut pages = Pages::default();
    let mut moves = Moves::default();
    writer.consume_stream(producer, |writer, item| match item {
        Item::Record(record) => moves.write(writer, &mut pages, record),
        Item::Tombstones(_) | Item::Prerequisite(_) => Ok(()),
    })
}

/// The dump's reader refuses a revision without a time, so the fallback for that is never used.
fn sort_key(record: &Record) -> SortKey {
    (record.time.unwrap_or(Timestamp::MAX), revision_id(&record.meta).unwrap_or(0))
}

#[derive(Default)]
struct Pages {
    by_title: HashMap<Vec<u8>, Page>,
    /// About how many revisions they hold.
    weight: usize,
}

impl Pages {
    /// The version of a revision that was just written.
    fn version_of(&self, title: &[u8], revision: u64) -> Option<Version> {
        self.by_title.get(title)?.version_of(revision)
    }

    fn write(&mut self, writer: &mut Writer, record: Record) -> Result<()> {
        let order = sort_key(&record);
        self.weight += 1;
        if let Some(page) = self.by_title.get_mut(&record.key) {
            return page.write(writer, record, order);
        }
        if self.weight > LOADED_REVISIONS {
            *self = Pages::default();
            // A page that is loaded again must find its links as they were left.
            writer.apply_deferred_parents()?;
        }
        let page = Page::load(writer, &record)?;
        self.weight += page.weight();
        self.by_title.entry(record.key.clone()).or_insert(page).write(writer, record, order)
    }
}

fn revision_id(meta: &Metadata) -> Option<u64> {
    meta.get(REVISION)?.parse().ok()
}
