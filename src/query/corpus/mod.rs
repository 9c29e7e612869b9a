//! Everything that a snapshot searches: the tiles of its manifest, and the backlog after them.
//!
//! Making one costs the same however many segments there are. Each is opened, and unindexed records
//! are listed, only when a query comes to them.

mod holdings;
mod lineage;
mod part;
pub(super) mod resume;
mod scan_cache;

pub(crate) use holdings::{Holding, Holdings, for_tiles_of};
pub(crate) use lineage::Lineage;
pub(crate) use part::{Part, PartId};
pub(crate) use resume::despite_damage;

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use crate::log::{self, AreaCursor, Offset, Text, TextCursor, Versions, View};
use crate::model::cancellation;
use crate::model::error::show_key;
use crate::query::graph::{Ancestry, LatestShapes, ShapeCache};
use crate::query::spec::Follow;
use crate::segment::{SegmentSet, TileId};
use crate::support::once;
use crate::support::parallel::Pool;
use crate::timeline::Slot;
use crate::{Error, Result, Timestamp, Version};
use part::Unindexed;
use scan_cache::{Lookup, ScanCache};

pub(crate) struct Corpus<V = View> {
    view: V,
    segments: Arc<SegmentSet>,
    pub(crate) pool: Pool,
    /// For each tile, its records, once it has turned out to have no usable segment.
    gaps: OnceLock<Box<[OnceLock<Box<Unindexed>>]>>,
    backlog: Backlog,
    scanned: ScanCache,
    shapes: Arc<ShapeCache>,
    memory: usize,
}

/// A transaction's corpus between a write and the next read.
pub(crate) type DetachedCorpus = Corpus<()>;

/// The records after the tiles. A transaction that reads between its writes lists only the new ones,
/// and joins lists of like length, so each record is listed a logarithmic number of times.
struct Backlog {
    /// Each with its start in the stream.
    earlier: Vec<(Offset, Unindexed)>,
    rest_start: Offset,
    rest: OnceLock<Unindexed>,
}

impl Backlog {
    /// Makes room for records after `end`, where the stream ends now.
    fn close_rest(&mut self, end: Offset) {
        let Some(listed) = self.rest.take() else { return };
        let limit = listed.catalog.slots().saturating_mul(2);
        match self.earlier.pop_if(|(_, last)| last.catalog.slots() <= limit) {
            // The next read lists both again, as one.
            Some((start, _)) => self.rest_start = start,
            None => {
                self.earlier.push((self.rest_start, listed));
                self.rest_start = end;
            }
        }
    }
}

impl<V> Corpus<V> {
    fn with_view<W>(self, view: W) -> Corpus<W> {
        let Corpus { view: _, segments, pool, gaps, backlog, scanned, shapes, memory } = self;
        Corpus { view, segments, pool, gaps, backlog, scanned, shapes, memory }
    }
}

impl DetachedCorpus {
    /// `view` must be the one that it had, with more writes laid over it.
    pub fn attach(self, view: View) -> Corpus {
        self.with_view(view)
    }
}

impl Corpus {
    /// `segments` must be those of the view's manifest. It keeps up to `memory` bytes of scanned text.
    pub fn new(view: View, segments: Arc<SegmentSet>, pool: Pool, memory: usize) -> Result<Corpus> {
        let rest_start = view.stamp()?.backlog_start.offset;
        let backlog = Backlog { earlier: Vec::new(), rest_start, rest: OnceLock::new() };
        Ok(Corpus {
            view,
            segments,
            pool,
            gaps: OnceLock::new(),
            backlog,
            scanned: ScanCache::new(memory),
            shapes: Arc::default(),
            memory,
        })
    }

    /// Shares documents' shapes with the other corpora of the same commit and segments.
    pub fn sharing(self, latest: &LatestShapes) -> Corpus {
        Corpus { shapes: latest.of(self.view.commit(), &self.segments), ..self }
    }

    pub fn view(&self) -> &View {
        &self.view
    }

    /// Gives up the view before a transaction writes, and keeps all that those writes cannot change.
    pub fn detach(mut self) -> DetachedCorpus {
        self.shapes.forget();
        self.backlog.close_rest(self.view.totals().end.offset);
        self.with_view(())
    }

    /// For walks from version to version, by these parents.
    pub fn ancestry(&self, follow: Follow) -> Ancestry<'_> {
        Ancestry::new(&self.view, follow, Box::new(|key| Ok(Lineage::of(self, key)?.shape)))
    }

    pub fn segments(&self) -> &SegmentSet {
        &self.segments
    }

    /// A tile's segment, or its records if it has none that can be used.
    #[inline]
    pub(crate) fn part(&self, tile: TileId) -> Result<Part<'_>> {
        if let Some(segment) = self.segments.segment(tile)? {
            return Ok(Part::indexed(PartId(tile.0), segment));
        }
        let gaps = self.gaps.get_or_init(|| self.segments.ids().map(|_| OnceLock::new()).collect());
        let records = once(&gaps[tile.0], || {
            let mut documents = self.documents_in(tile);
            Unindexed::list(&self.view, || documents.next().transpose()).map(Box::new)
        })?;
        Ok(Part::unindexed(PartId(tile.0), records))
    }

    /// The records of a tile, read from the log document by document.
    pub fn documents_in(&self, tile: TileId) -> impl Iterator<Item = Result<Versions>> {
        self.segments.tile(tile).areas().flat_map(move |area| {
            let (mut cursor, failure) = match AreaCursor::new(&self.view, area, self.memory / 16) {
                Ok(cursor) => (Some(cursor), None),
                Err(error) => (None, Some(Err(error))),
            };
            let next = move || cursor.as_mut()?.next_document(&self.view).transpose();
            failure.into_iter().chain(std::iter::from_fn(next))
        })
    }

    /// The parts that hold the records after the last tile, oldest first.
    pub fn backlog(&self) -> Result<impl Iterator<Item = Part<'_>>> {
        let Backlog { earlier, rest_start, rest } = &self.backlog;
        let list = || {
            let mut documents = log::areas::documents_from(&self.view, *rest_start)?;
            Unindexed::list(&self.view, || Ok(documents.pop_front()))
        };
        let has_rest = *rest_start < self.view.totals().end.offset;
        let rest = if has_rest { Some(once(rest, list)?) } else { None };
        let lists = earlier.iter().map(|(_, records)| records).chain(rest);
        let ids = self.segments.ids().len()..;
        Ok(lists.zip(ids).map(|(records, id)| Part::unindexed(PartId(id), records)))
    }

    /// The times of the earliest and the latest version, if there is any.
    pub fn time_span(&self) -> Result<Option<RangeInclusive<Timestamp>>> {
        let mut micros = Vec::new();
        let mut unindexed = Vec::from_iter(self.backlog()?);
        for tile in self.segments.ids() {
            match &self.segments.tile(tile).segment {
                Some(summary) => micros.extend([*summary.times.start(), *summary.times.end()]),
                None => unindexed.push(self.part(tile)?),
            }
        }
        for part in unindexed {
            for slot in (0..part.catalog.slots()).map(Slot) {
                micros.push(part.check(part.catalog.time(slot))?.as_micros());
            }
        }
        let (Some(&first), Some(&last)) = (micros.iter().min(), micros.iter().max()) else {
            return Ok(None);
        };
        Ok(Some(Timestamp::clamped(first.into())..=Timestamp::clamped(last.into())))
    }

    /// Reads the text of a version from the log, to search it there. The version must have text.
    /// If the offset of its record is known, that saves looking it up.
    pub fn scan(
        &self,
        key: &[u8],
        version: Version,
        known_offset: Option<Offset>,
        cursor: &mut TextCursor,
    ) -> Result<Text> {
        cancellation::check()?;
        let (offset, record) = match known_offset {
            Some(offset) => (offset, None),
            None => {
                let record = self.view.version_of(&self.view.known_document(key)?, version)?;
                (record.offset, Some(record))
            }
        };
        let lookup = self.scanned.get(offset);
        if let Lookup::Kept(text) = lookup {
            return Ok(text);
        }
        let record = match record {
            Some(record) => record,
            None => self.view.record(offset)?,
        };
        let text = cursor.text(&self.view, &record)?;
        match lookup {
            Lookup::SeenBefore => self.scanned.keep(offset, &text),
            _ => self.scanned.note_seen(offset),
        }
        Ok(text)
    }

    /// The error for an index that contradicts the log or itself, though every checksum holds. No
    /// single segment is to blame, so it names the store's folder.
    #[cold]
    pub fn damaged_index(&self, detail: impl Into<String>) -> Error {
        let file = self.view.path();
        let path = file.parent().unwrap_or(file).to_owned();
        Error::DamagedSegment { path, detail: detail.into() }
    }

    /// The same, for an index that is wrong about one version.
    #[cold]
    pub fn misindexed(&self, key: &[u8], version: Version) -> Error {
        let key = show_key(key);
        self.damaged_index(format!("its index and its log disagree on version {version} of {key}"))
    }
}
