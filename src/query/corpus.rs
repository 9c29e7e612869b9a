//! Everything that a snapshot searches: its segments, and the backlog that none holds yet.
//!
//! The backlog gets a catalog of its own in memory, so both are *parts* with the same shape. In
//! either, some slots have no index and are scanned: all in the backlog, the scan-only ones in a
//! segment.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use crate::log::{Mark, Offset, Text, TextCursor, View};
use crate::segment::{Catalog, CatalogBuilder, Extent, Facts, Segment};
use crate::succinct::{Checked, Sink};
use crate::text::blocks::Root;
use crate::timeline::Slot;
use crate::{Error, Result, State, Version};

pub(crate) struct Corpus {
    view: View,
    segments: Vec<(Arc<Segment>, OnceLock<Vec<Scanned>>)>,
    /// Where the segments end in the log.
    indexed: Mark,
    backlog: OnceLock<(Catalog, Vec<Scanned>)>,
    /// How many more bytes of scanned texts may stay decoded.
    room: AtomicUsize,
}

/// A slot with text and no index.
pub(super) struct Scanned {
    pub slot: Slot,
    /// Known in the backlog; otherwise it is looked up when needed.
    record: Option<Offset>,
    /// A text is kept from its second scan on, so that a single query holds none.
    seen: AtomicBool,
    kept: OnceLock<Text>,
}

impl Scanned {
    fn new(slot: Slot, record: Option<Offset>) -> Scanned {
        Scanned { slot, record, seen: AtomicBool::new(false), kept: OnceLock::new() }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    pub catalog: &'a Catalog,
    /// `None` for the backlog.
    pub segment: Option<&'a Segment>,
    scanned: &'a [Scanned],
}

impl<'a> Part<'a> {
    #[inline]
    pub fn check<T>(&self, outcome: Checked<T>) -> Result<T> {
        match self.segment {
            Some(segment) => segment.check(outcome),
            None => outcome.map_err(|_| backlog_is_inconsistent()),
        }
    }

    /// The scanned slots in a range.
    #[inline]
    pub fn scanned(&self, slots: Range<Slot>) -> &'a [Scanned] {
        let rest = &self.scanned[self.scanned.partition_point(|it| it.slot < slots.start)..];
        &rest[..rest.partition_point(|it| it.slot < slots.end)]
    }

    /// Whether the blocks have all of a slot's text, so that their timelines speak for it.
    pub fn is_whole(&self, slot: Slot) -> Result<bool> {
        Ok(self.scanned_slot(slot).is_none())
    }

    pub fn scanned_slot(&self, slot: Slot) -> Option<&'a Scanned> {
        self.scanned(slot..Slot(slot.0 + 1)).first()
    }
}

fn backlog_is_inconsistent() -> Error {
    Error::invalid("the log's unindexed records contradict each other; run `annals verify`")
}

/// Keeps the first value that is made without an error.
fn once<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}

impl Corpus {
    /// `segments` are in the manifest's order, and hold all versions before `indexed`.
    pub fn new(view: View, segments: Vec<Arc<Segment>>, indexed: Mark, room: usize) -> Corpus {
        let segments = segments.into_iter().map(|segment| (segment, OnceLock::new())).collect();
        Corpus { view, segments, indexed, backlog: OnceLock::new(), room: AtomicUsize::new(room) }
    }

    pub fn view(&self) -> &View {
        &self.view
    }

    pub fn view_mut(&mut self) -> &mut View {
        if let Some((_, scanned)) = self.backlog.take() {
            *self.room.get_mut() +=
                scanned.iter().filter_map(|it| it.kept.get()).map(|text| text.len()).sum::<usize>();
        }
        &mut self.view
    }

    pub fn into_view(self) -> View {
        self.view
    }

    pub fn segments(&self) -> impl Iterator<Item = &Arc<Segment>> {
        self.segments.iter().map(|it| &it.0)
    }

    pub fn indexed(&self) -> Mark {
        self.indexed
    }

    /// Oldest first, so a document's versions come in order.
    pub(super) fn parts(&self) -> Result<Vec<Part<'_>>> {
        let mut parts = Vec::with_capacity(self.segments.len() + 1);
        for (segment, scanned) in &self.segments {
            let list = || {
                segment
                    .blocks
                    .scan_only()
                    .map(|slot| Ok(Scanned::new(segment.check(slot)?, None)))
                    .collect()
            };
            parts.push(Part {
                catalog: &segment.catalog,
                segment: Some(segment),
                scanned: once(scanned, list)?,
            });
        }
        if self.indexed != self.view.totals().end {
            let (catalog, scanned) = once(&self.backlog, || self.list_backlog())?;
            parts.push(Part { catalog, segment: None, scanned });
        }
        Ok(parts)
    }

    fn list_backlog(&self) -> Result<(Catalog, Vec<Scanned>)> {
        let (mut catalog, mut scanned) = (CatalogBuilder::default(), Vec::new());
        for offset in self.view.offsets_by_key(self.indexed.offset)? {
            let record = self.view.record(offset)?;
            if record.state() == State::Present {
                scanned.push(Scanned::new(Slot(catalog.slots() as u32), Some(record.offset)));
            }
            catalog.push(&record.header.key, Facts::from(&record));
        }
        let mut sink = Sink::default();
        catalog.write(&mut sink);
        let mut source = sink.read_back().map_err(Error::io("memory for the backlog".as_ref()))?;
        Ok((Catalog::open(&mut source).map_err(|_| backlog_is_inconsistent())?, scanned))
    }

    /// The text of a scanned slot of a document.
    pub(super) fn scan(
        &self,
        key: &[u8],
        extent: &Extent,
        scanned: &Scanned,
        cursor: &mut TextCursor,
    ) -> Result<Text> {
        if let Some(text) = scanned.kept.get() {
            return Ok(Arc::clone(text));
        }
        let record = match scanned.record {
            Some(offset) => self.view.record(offset)?,
            None => self
                .view
                .version_of(&self.view.known_document(key)?, extent.version(scanned.slot))?,
        };
        let text = cursor.text(&self.view, &record)?;
        let take_room = |room: usize| room.checked_sub(text.len());
        if scanned.seen.swap(true, Ordering::Relaxed)
            && self.room.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take_room).is_ok()
        {
            scanned.kept.get_or_init(|| Arc::clone(&text));
        }
        Ok(text)
    }

    /// A range of a version's text, as far as it reaches: from a block tree if one has it, else
    /// from the log. `None` if there is no such version, or it has no text.
    pub fn read(
        &self,
        key: &[u8],
        version: Version,
        range: Range<usize>,
    ) -> Result<Option<Vec<u8>>> {
        for segment in self.segments() {
            match segment.check(read_indexed(segment, key, version, range.clone())) {
                Ok(Some(text)) => return Ok(Some(text)),
                Ok(None) => {}
                Err(error) => tracing::warn!(%error, "reading from the log instead"),
            }
        }
        let record =
            self.view.version(key, version)?.filter(|record| record.state() == State::Present);
        let Some(text) = record.map(|record| self.view.text(&record)).transpose()? else {
            return Ok(None);
        };
        let end = range.end.min(text.len());
        Ok(Some(text[range.start.min(end)..end].to_vec()))
    }
}

fn read_indexed(
    segment: &Segment,
    key: &[u8],
    version: Version,
    range: Range<usize>,
) -> Checked<Option<Vec<u8>>> {
    let Some(extent) = segment.catalog.find(key)?.filter(|it| it.versions().contains(&version))
    else {
        return Ok(None);
    };
    let Root::Block(root) = segment.blocks.root(extent.slot(version))? else { return Ok(None) };
    let mut text =
        Vec::with_capacity(range.end.min(segment.blocks.size(root)?).saturating_sub(range.start));
    segment.blocks.read(root, range, &mut text)?;
    Ok(Some(text))
}

impl From<&crate::log::Record> for Facts {
    fn from(record: &crate::log::Record) -> Facts {
        let header = &record.header;
        Facts {
            version: header.version,
            parent: header.parent,
            state: record.state(),
            time: record.time(),
            size: header.size,
        }
    }
}
