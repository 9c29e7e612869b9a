//! Everything that a snapshot searches: the tiles of its manifest, and the backlog after them.
//!
//! Making one costs the same however many segments there are. Each is opened, and unindexed records
//! are listed, only when a query comes to them.

mod holdings;
mod lineage;
mod part;
pub(super) mod resume;

pub(crate) use holdings::{Holdings, for_tiles_of, missing_version};
pub(crate) use lineage::Lineage;
pub(crate) use part::{Part, PartId};
pub(crate) use resume::despite_damage;

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use parking_lot::Mutex;

use crate::log::{self, AreaCursor, Offset, Text, TextCursor, View};
use crate::model::cancellation;
use crate::query::graph::{LatestShapes, Shapes};
use crate::segment::{SegmentSet, TileId};
use crate::support::once;
use crate::support::parallel::Pool;
use crate::timeline::Slot;
use crate::{Result, Timestamp, Version};
use part::Unindexed;

/// What remembering that a text was scanned takes.
const BYTES_PER_SCAN: usize = 48;

pub(crate) struct Corpus<V = View> {
    view: V,
    segments: Arc<SegmentSet>,
    pub(crate) pool: Pool,
    /// For each tile that has to be scanned.
    gaps: OnceLock<Box<[OnceLock<Box<Unindexed>>]>>,
    backlog: Backlog,
    scanned: Mutex<Scanned>,
    pub(crate) shapes: Arc<Shapes>,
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

/// The texts that were scanned. One is kept from its second scan on, so a single query holds none.
#[derive(Default)]
struct Scanned {
    texts: HashMap<Offset, Option<Text>>,
    bytes: usize,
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
        let (gaps, scanned, shapes) = Default::default();
        Ok(Corpus { view, segments, pool, gaps, backlog, scanned, shapes, memory })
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

    /// The records of a tile, as the log has them.
    pub fn documents_in(&self, tile: TileId) -> impl Iterator<Item = Result<crate::log::Versions>> {
        self.segments.tile(tile).areas().flat_map(move |area| {
            let mut cursor = Some(AreaCursor::new(&self.view, area, self.memory / 16));
            std::iter::from_fn(move || match cursor.take()? {
                Ok(open) => {
                    cursor.insert(Ok(open)).as_mut().ok()?.next_document(&self.view).transpose()
                }
                Err(error) => Some(Err(error)),
            })
        })
    }

    /// Oldest first.
    pub(crate) fn backlog(&self) -> Result<impl Iterator<Item = Part<'_>>> {
        let Backlog { earlier, rest_start, rest } = &self.backlog;
        let list = || {
            let mut documents = log::areas::documents_from(&self.view, *rest_start)?;
            Unindexed::list(&self.view, || Ok(documents.pop_front()))
        };
        let rest =
            (*rest_start < self.view.totals().end.offset).then(|| once(rest, list)).transpose()?;
        let all = earlier.iter().map(|it| &it.1).chain(rest).zip(self.segments.ids().len()..);
        Ok(all.map(|(records, id)| Part::unindexed(PartId(id), records)))
    }

    /// The times of the earliest and the latest version, if there is any.
    pub fn time_span(&self) -> Result<Option<RangeInclusive<Timestamp>>> {
        let (mut micros, mut unindexed) = (Vec::new(), Vec::from_iter(self.backlog()?));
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
        let time = |micros: &i64| Timestamp::clamped((*micros).into());
        Ok(micros
            .iter()
            .min()
            .zip(micros.iter().max())
            .map(|(first, last)| time(first)..=time(last)))
    }

    /// The text of a version that has one, from the log. Knowing its `record` saves looking it up.
    pub(crate) fn scan(
        &self,
        key: &[u8],
        version: Version,
        record: Option<Offset>,
        cursor: &mut TextCursor,
    ) -> Result<Text> {
        cancellation::check()?;
        let looked_up = || self.view.version_of(&self.view.known_document(key)?, version);
        let (offset, found) = match record {
            Some(offset) => (offset, None),
            None => looked_up().map(|record| (record.offset, Some(record)))?,
        };
        let was_scanned = match self.scanned.lock().texts.get(&offset) {
            Some(Some(text)) => return Ok(Arc::clone(text)),
            seen => seen.is_some(),
        };
        let text = cursor.text(&self.view, &found.map_or_else(|| self.view.record(offset), Ok)?)?;
        let mut scanned = self.scanned.lock();
        let bytes = scanned.bytes + if was_scanned { text.capacity() } else { BYTES_PER_SCAN };
        if bytes <= self.memory {
            scanned.bytes = bytes;
            scanned.texts.insert(offset, was_scanned.then(|| Arc::clone(&text)));
        }
        Ok(text)
    }
}
