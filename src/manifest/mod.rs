//! The manifest: which segment answers for which of the log's records.
//!
//! Each record of an indexed commit lies in exactly one *tile*. A tile without a segment is a *gap*:
//! queries scan its records, and the indexer fills it. So a segment that is lost, purged, outdated or
//! not built yet is handled in one way, and affects no other segment. The records of later
//! commits are the *backlog*.

mod area;

use std::fmt;
use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};

pub(crate) use area::{Area, Commits, Position, overlap, share_a_key, touches, touches_key};

use crate::{CommitId, IndexKind, Timestamp};

/// A random number. It names a segment's file and seeds its checksums, so no other file can pass for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct SegmentId(pub u64);

impl fmt::Display for SegmentId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

/// What is known of a segment without opening it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub id: SegmentId,
    pub bytes: u64,
    /// A release that writes another layout treats the tile as a gap.
    pub layout: u64,
    /// The kind of index that was asked for, by name.
    pub index: String,
    /// The earliest and the latest time of its versions, in microseconds.
    pub times: RangeInclusive<i64>,
    /// Whether it has patches. Their counts depend on their bases, which other segments may hold.
    pub has_patches: bool,
    /// The size of its versions.
    pub text_bytes: u64,
    /// The memory that building it was estimated to take. Merges are weighed by this.
    pub weight: u64,
    /// The part of the weight that only repeats text of earlier commits.
    pub repeated: u64,
    /// If it ended for lack of room: the most weight that it could have had. Otherwise 0.
    pub full_at: u64,
    /// Whether it is too large to be merged merely to make fewer segments.
    pub is_frozen: bool,
}

impl Summary {
    pub fn has_time_in(&self, span: &RangeInclusive<Timestamp>) -> bool {
        *self.times.start() <= span.end().as_micros()
            && span.start().as_micros() <= *self.times.end()
    }
}

/// An area, less what merges have taken from it, with the segment that answers for it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Tile {
    /// In order, and at least one. There are several once a merge has taken out a part in the middle.
    pub ranges: Vec<Range<Position>>,
    pub commits: Commits,
    /// Whether a merge has taken over some of the segment's versions, which then no longer count.
    /// Without clipping, the merge of each column would have to rewrite every young segment. What is
    /// clipped counts as waste, so a later merge frees it.
    pub is_clipped: bool,
    pub segment: Option<Summary>,
}

impl Tile {
    pub fn new(area: Area, segment: Option<Summary>) -> Tile {
        Tile { ranges: vec![area.positions], commits: area.commits, is_clipped: false, segment }
    }

    pub fn start(&self) -> &Position {
        self.ranges.first().map_or(const { &Position::END }, |range| &range.start)
    }

    pub fn end(&self) -> &Position {
        self.ranges.last().map_or(const { &Position::END }, |range| &range.end)
    }

    pub fn id(&self) -> Option<SegmentId> {
        self.segment.as_ref().map(|it| it.id)
    }

    pub fn has_patches(&self) -> bool {
        self.segment.as_ref().is_some_and(|it| it.has_patches)
    }

    pub fn areas(&self) -> impl Iterator<Item = Area> {
        self.ranges.iter().map(|range| Area { positions: range.clone(), commits: self.commits })
    }

    /// The smallest area that covers all its ranges.
    pub fn bounds(&self) -> Area {
        Area { positions: self.start().clone()..self.end().clone(), commits: self.commits }
    }

    pub fn overlaps(&self, area: &Area) -> bool {
        self.commits.overlaps(area.commits)
            && self.ranges.iter().any(|range| overlap(range, &area.positions))
    }

    fn remove(&mut self, taken: &Range<Position>) {
        for range in std::mem::take(&mut self.ranges) {
            let before = range.start.clone()..range.end.clone().min(taken.start.clone());
            let after = range.start.max(taken.end.clone())..range.end;
            self.ranges.extend([before, after].into_iter().filter(|rest| !rest.is_empty()));
        }
        self.is_clipped = true;
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// The kind of index by name, so that a release that lacks the kind can still read the log.
    index: String,
    /// The last commit that the tiles cover.
    indexed: u64,
    /// Oldest first, and then from left to right.
    tiles: Vec<Tile>,
}

impl Manifest {
    pub fn new(index: IndexKind) -> Manifest {
        Manifest { index: index.to_string(), indexed: 0, tiles: Vec::new() }
    }

    /// The kind of index that new segments get.
    pub fn index(&self) -> IndexKind {
        self.index.parse().unwrap_or_default()
    }

    pub fn set_index(&mut self, index: IndexKind) {
        self.index = index.to_string();
    }

    pub fn indexed(&self) -> CommitId {
        CommitId::new(self.indexed)
    }

    pub fn tiles(&self) -> &[Tile] {
        &self.tiles
    }

    pub fn segments(&self) -> impl Iterator<Item = &Summary> {
        self.tiles.iter().filter_map(|tile| tile.segment.as_ref())
    }

    /// Turns the backlog up to this commit into a gap.
    pub fn extend_to(&mut self, commit: CommitId) {
        if commit > self.indexed() {
            self.tiles.push(Tile::new(Area::of(Commits::new(self.indexed(), commit)), None));
            self.indexed = commit.get();
        }
    }

    /// Turns these segments' tiles into gaps.
    pub fn drop_segments(&mut self, is_dropped: impl Fn(SegmentId) -> bool) {
        for tile in &mut self.tiles {
            tile.segment.take_if(|summary| is_dropped(summary.id));
        }
    }

    /// Erases a key that has no records any more, as after a purge. The bounds that name it move on to
    /// the `next` document.
    pub fn forget_key(&mut self, key: &[u8], next: &Position) {
        for tile in &mut self.tiles {
            let bounds = tile.ranges.iter_mut().flat_map(|it| [&mut it.start, &mut it.end]);
            for bound in bounds.filter(|bound| bound.key == key) {
                bound.clone_from(next);
            }
            tile.ranges.retain(|range| !range.is_empty());
        }
        self.tiles.retain(|tile| !tile.ranges.is_empty());
    }

    /// Takes an area from all tiles, and gives its records to the `new` one, which may be narrower.
    /// A clipped tile also loses the ranges in which `is_vacant` finds no version, so that a segment
    /// with nothing left to answer for is removed.
    ///
    /// A segment does not know the commits of its versions, so a tile cannot be split by commit. If the
    /// area has only some of a tile's commits, this changes nothing and returns `false`.
    #[must_use]
    pub fn replace(
        &mut self,
        area: &Area,
        new: Option<Tile>,
        is_vacant: impl Fn(SegmentId, &Range<Position>) -> bool,
    ) -> bool {
        let is_split = |tile: &Tile| tile.commits.with(area.commits) != area.commits;
        if self.tiles.iter().any(|tile| tile.overlaps(area) && is_split(tile)) {
            return false;
        }
        for tile in self.tiles.iter_mut().filter(|tile| tile.overlaps(area)) {
            tile.remove(&area.positions);
            if let Some(id) = tile.id() {
                tile.ranges.retain(|range| !is_vacant(id, range));
            }
        }
        self.tiles.retain(|tile| !tile.ranges.is_empty());
        self.tiles.extend(new);
        self.tiles.sort_by(|a, b| (a.commits, a.start()).cmp(&(b.commits, b.start())));
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Version;

    #[test]
    fn every_record_stays_in_exactly_one_tile() {
        let mut rng = fastrand::Rng::with_seed(50);
        let at = |key: u8| Position::new(&[key], Version::FIRST, 0);
        let (mut manifest, mut refused) = (Manifest::new(IndexKind::default()), 0);
        for last in 1..60 {
            manifest.extend_to(CommitId::new(last));
            let (left, after) = (rng.u8(..20), CommitId::new(rng.u64(..last)));
            let area = Area {
                positions: at(left)..at(left + rng.u8(1..9)),
                commits: Commits::new(after, CommitId::new(last)),
            };
            let is_done =
                manifest.replace(&area, Some(Tile::new(area.clone(), None)), |_, _| false);
            refused += usize::from(!is_done);
            for (key, commit) in (0..30).flat_map(|key| (1..=last).map(move |it| (key, it))) {
                let holds = |tile: &&Tile| {
                    tile.commits.contains(CommitId::new(commit))
                        && tile.ranges.iter().any(|range| touches(range, &[key], Version::FIRST))
                };
                assert_eq!(manifest.tiles().iter().filter(holds).count(), 1);
            }
        }
        assert!((1..50).contains(&refused), "{refused}");
    }
}
