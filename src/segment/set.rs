//! The segments of one manifest. All snapshots share it until the manifest changes.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::files::{LazySegment, SegmentFiles};
use super::finder::Finder;
use super::{LAYOUT, Segment, TileId};
use crate::manifest::{Manifest, SegmentId, Tile, touches, touches_key};
use crate::succinct::Checked;
use crate::timeline::{Slot, Timeline};
use crate::{CommitId, Result, Version};

pub(crate) struct SegmentSet {
    manifest: Manifest,
    files: Arc<SegmentFiles>,
    /// For each tile, unless it is a gap or outdated.
    segments: Vec<Option<Arc<LazySegment>>>,
    finder: OnceLock<Finder>,
    with_patches: Vec<TileId>,
}

impl SegmentSet {
    /// Opens no file.
    pub fn new(manifest: Manifest, files: &Arc<SegmentFiles>) -> SegmentSet {
        let current =
            |tile: &Tile| tile.segment.as_ref().filter(|it| it.layout == LAYOUT).map(|it| it.id);
        let segments = files.handles(manifest.tiles().iter().map(current));
        let ids = (0..manifest.tiles().len()).map(TileId);
        let with_patches = ids.filter(|id| manifest.tiles()[id.0].has_patches()).collect();
        SegmentSet {
            manifest,
            files: Arc::clone(files),
            segments,
            finder: OnceLock::new(),
            with_patches,
        }
    }

    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// Oldest first.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = TileId> + Clone + use<> {
        (0..self.segments.len()).map(TileId)
    }

    pub fn tile(&self, id: TileId) -> &Tile {
        &self.manifest.tiles()[id.0]
    }

    /// The tiles with patches whose bases may lie in this one.
    pub fn patches_over(&self, id: TileId) -> impl Iterator<Item = TileId> {
        let tile = self.tile(id);
        self.with_patches.iter().copied().filter(move |&other| {
            let other = self.tile(other);
            tile.end().follows(&other.start().key, Version::FIRST)
                && other.end().follows(&tile.start().key, Version::FIRST)
        })
    }

    /// Opens a tile's segment. `None` if it has none that can be used, and must be scanned.
    #[inline]
    pub fn segment(&self, id: TileId) -> Result<Option<&Segment>> {
        self.segments[id.0].as_ref().map_or(Ok(None), |lazy| self.files.open(lazy))
    }

    /// Whether any tile is known to lack a segment. Opens no file.
    pub fn has_gaps(&self) -> bool {
        let is_lost =
            |lazy: &LazySegment| lazy.is_open() && matches!(self.files.open(lazy), Ok(None));
        self.segments.iter().any(|it| it.as_deref().is_none_or(is_lost))
    }

    pub fn segment_by_id(&self, wanted: SegmentId) -> Result<Option<&Segment>> {
        let id = self.ids().find(|&id| self.tile(id).id() == Some(wanted));
        id.map_or(Ok(None), |id| self.segment(id))
    }

    /// How many of the files this process has tried to open.
    #[cfg(test)]
    pub fn opened(&self) -> usize {
        self.segments.iter().flatten().filter(|it| it.is_open()).count()
    }

    /// The slots that a segment still answers for: all, unless a merge has clipped its tile.
    pub fn live_slots(&self, id: TileId, segment: &Segment) -> Checked<Timeline> {
        let tile = self.tile(id);
        if !tile.is_clipped {
            return Ok(Timeline::over(Slot(0)..Slot(segment.catalog.slots())));
        }
        let slots = tile.ranges.iter().map(|range| segment.catalog.slots_in(range));
        Ok(Timeline::union_of(&mut slots.collect::<Checked<Vec<Range<Slot>>>>()?))
    }

    /// How many of the [live slots](Self::live_slots) have a version that does not compress.
    pub fn live_noise(&self, id: TileId, segment: &Segment) -> Checked<u64> {
        let excerpts = &segment.excerpts;
        if !self.tile(id).is_clipped {
            return Ok((excerpts.census.legible + excerpts.census.empty) as u64);
        }
        let mut count = 0;
        for run in self.live_slots(id, segment)?.runs() {
            for excerpt in excerpts.within(run.start..run.end)? {
                count += u64::from(excerpts.get(excerpt)?.is_noise());
            }
        }
        Ok(count)
    }

    fn finder(&self) -> &Finder {
        self.finder.get_or_init(|| Finder::new(self.manifest.tiles()))
    }

    pub fn by_first_key(&self) -> &[TileId] {
        self.finder().by_first_key()
    }

    /// The tiles that may hold versions of a document.
    pub fn with_key<'k>(&self, key: &'k [u8]) -> impl Iterator<Item = TileId> + use<'_, 'k> {
        let has_it = move |&id: &TileId| self.tile(id).ranges.iter().any(|it| touches_key(it, key));
        self.finder().around(key).filter(has_it)
    }

    /// The tiles that may hold a version. If its commit is given, they are exactly those that do hold
    /// it, and more than one only if it is sliced.
    pub fn with_version<'k>(
        &self,
        key: &'k [u8],
        version: Version,
        commit: Option<CommitId>,
    ) -> impl Iterator<Item = TileId> + use<'_, 'k> {
        self.finder().around(key).filter(move |&id| {
            let tile = self.tile(id);
            commit.is_none_or(|commit| tile.commits.contains(commit))
                && tile.ranges.iter().any(|range| touches(range, key, version))
        })
    }
}
