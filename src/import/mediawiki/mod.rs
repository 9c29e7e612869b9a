//! MediaWiki XML exports, schemas 0.3 to 0.11: each page is a document, and each revision a version.

mod dump;
mod xml;

use std::collections::BTreeMap;

use super::known::KnownIds;
use super::record::Record;
use super::report::Skip;
use super::spool::Spool;
use super::stream::Stream;
use super::writer::Writer;
use crate::{Metadata, Result, State, Timestamp, Version};

const REVISION: &str = "revision";

/// A revision's place in its page's history: its time, then its id.
type Order = (Timestamp, u64);

pub(super) fn import(writer: &mut Writer, stream: Stream) -> Result<()> {
    let spool = Spool::new(writer.store());
    let mut current: Option<Page> = None;
    writer.consume(
        move |sender| dump::read(stream.text, spool, sender),
        |writer, dump::Revision { record, order }| {
            let page = match current.take().filter(|page| page.title == record.key) {
                Some(page) => page,
                None => Page::load(writer, &record.key)?,
            };
            current.insert(page).write(writer, record, order)
        },
    )
}

/// What the store has of the page that is being imported.
struct Page {
    title: Vec<u8>,
    known: KnownIds,
    in_order: BTreeMap<Order, Version>,
}

impl Page {
    fn load(writer: &mut Writer, title: &[u8]) -> Result<Page> {
        let mut in_order = BTreeMap::new();
        let known = KnownIds::load(writer.view()?, title, |info| {
            let id = revision_id(&info.meta);
            if id.is_some() || info.state == State::Purged {
                in_order.insert((info.time, id.unwrap_or(0)), info.version);
            }
            (info.state != State::Purged).then(|| identity(&info.meta, info.time))
        })?;
        Ok(Page { title: title.to_vec(), known, in_order })
    }

    fn write(&mut self, writer: &mut Writer, mut record: Record, order: Order) -> Result<()> {
        let (time, _) = order;
        let identity = identity(&record.meta, time);
        if self.known.versions.contains_key(&identity) {
            writer.skip(Skip::Known);
            return Ok(());
        }
        if self.known.purged.claim(time).is_some() {
            writer.skip(Skip::Purged);
            return Ok(());
        }
        // A revision older than one that is stored, as after an undeletion, must not become the head.
        if self.in_order.last_key_value().is_some_and(|(&newest, _)| newest > order) {
            record.parent = Some(self.in_order.range(..order).next_back().map(|(_, &older)| older));
            record.head = Some(false);
        }
        if let Some(version) = writer.put(&record)? {
            self.in_order.insert(order, version);
            if record.meta.contains_key(REVISION) {
                self.known.versions.insert(identity, version);
            }
        }
        Ok(())
    }
}

fn revision_id(meta: &Metadata) -> Option<u64> {
    meta.get(REVISION)?.parse().ok()
}

/// The schema lets a revision go without an id, and then its time must do.
fn identity(meta: &Metadata, time: Timestamp) -> String {
    meta.get(REVISION).cloned().unwrap_or_else(|| time.to_string())
}
