//! Which segments to merge.
//!
//! A merge rewrites its segments, so it must gain one of two things.
//!
//! **Fewer segments**, as every query asks each. Small segments of consecutive commits are joined
//! once there are about four of a size, so a version is rewritten once for each fourfold growth. That
//! ends when its segment is *frozen*.
//!
//! **Less space.** Young segments repeat text of the documents that they continue. A *column* is the
//! range of keys of one oldest segment, through all commits. It is rebuilt once a third of it is
//! such repetition, which bounds both the waste and the work. New documents never cause that.

use std::ops::{Range, RangeInclusive};

use super::build::Job;
use crate::manifest::{Area, Commits, Position, Summary, Tile, overlap, share_a_key};
use crate::segment::{SegmentSet, TileId};
use crate::{CommitId, Result};

/// This much work takes about a second.
const QUICK_WORK: u64 = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    /// The due merges that are small.
    Quick,
    /// All merges that are due.
    Due,
    /// Every document into one segment, and as few of those as the budget allows.
    All,
}

impl Effort {
    pub(super) fn work_allowed(self) -> u64 {
        if self == Effort::Quick { QUICK_WORK } else { u64::MAX }
    }
}

pub(super) struct Merge {
    pub job: Job,
    /// See [`IndexKind::build_work`](crate::IndexKind::build_work).
    pub work: u64,
}

/// What merging some segments, or parts of them, would take and gain.
#[derive(Clone, Copy, Default)]
struct Cost {
    weight: u64,
    /// The weight, except that a segment which ended for lack of room counts with all that room.
    room_needed: u64,
    /// What rebuilding would free: repeated text, and the clipped parts of segments.
    waste: u64,
    work: u64,
    /// `false` only for one whole segment that has the right kind of index already.
    would_change: bool,
}

impl Cost {
    fn add(&mut self, other: Cost) {
        self.weight += other.weight;
        self.room_needed += other.room_needed;
        self.waste += other.waste;
        self.work += other.work;
        self.would_change |= other.would_change;
    }
}

/// A range of a tile that shares no key with an older one.
struct Bottom<'a> {
    range: &'a Range<Position>,
    tile: TileId,
}

struct Column {
    positions: Range<Position>,
    bottom: TileId,
    /// Of rebuilding all that lies in it.
    cost: Cost,
}

pub(super) struct MergePlanner<'a> {
    set: &'a SegmentSet,
    /// The tiles of the settled commits, oldest first.
    tiles: Vec<(TileId, &'a Tile)>,
    settled: CommitId,
    /// Segments that need no more room than this together are sure to merge into one.
    room: u64,
}

impl<'a> MergePlanner<'a> {
    pub fn new(set: &'a SegmentSet, settled: CommitId, memory: usize) -> MergePlanner<'a> {
        let tiles = set.ids().map(|id| (id, set.tile(id)));
        let tiles = tiles.filter(|(_, tile)| tile.commits.through() <= settled).collect();
        MergePlanner { set, tiles, settled, room: memory as u64 / 10 * 9 }
    }

    /// The next merge whose work is within `allowed`.
    pub fn next_merge(&self, effort: Effort, allowed: u64) -> Result<Option<Merge>> {
        let mut found = self.columns_to_rebuild(effort, allowed)?;
        if found.is_none() && effort != Effort::All {
            found = (0..self.tiles.len()).find_map(|first| self.small_ones_to_join(first, allowed));
        }
        Ok(found.map(|(area, cost)| Merge {
            job: Job { area, weight: Some(cost.weight), sealed_to: None },
            work: cost.work,
        }))
    }

    fn cost(&self, summary: &Summary) -> Cost {
        let kind = self.set.manifest().index();
        Cost {
            weight: summary.weight,
            room_needed: summary.weight.max(summary.full_at),
            waste: summary.repeated,
            work: kind.build_work(summary.weight, summary.text_bytes),
            would_change: summary.index != kind.as_str(),
        }
    }

    /// The small segments from the tile `first` on that fit into one, if joining them is due.
    fn small_ones_to_join(&self, first: usize, allowed: u64) -> Option<(Area, Cost)> {
        let mut joined: Option<Area> = None;
        let mut sum = Cost::default();
        let mut largest = 0;
        let mut count = 0;
        for &(_, tile) in &self.tiles[first..] {
            let Some(summary) = &tile.segment else { break };
            if tile.is_clipped || summary.is_frozen {
                break;
            }
            let cost = self.cost(summary);
            let area = match &joined {
                None => tile.bounds(),
                Some(joined) => joined.with(&tile.bounds()),
            };
            if sum.room_needed + cost.room_needed > self.room
                || (count > 0 && self.overlaps_others(&area, first..=first + count))
            {
                break;
            }
            sum.add(cost);
            joined = Some(area);
            largest = largest.max(cost.weight);
            count += 1;
        }
        // The newest segments wait until there are about four of a size. Older ones will get no more
        // neighbours, so they are joined as soon as that makes the largest half as large again.
        let are_newest = first + count == self.tiles.len();
        let is_due =
            if are_newest { largest * 7 <= sum.weight * 2 } else { largest * 3 <= sum.weight * 2 };
        if count > 1 && is_due && sum.work <= allowed { Some((joined?, sum)) } else { None }
    }

    fn overlaps_others(&self, area: &Area, members: RangeInclusive<usize>) -> bool {
        let mut tiles = self.set.manifest().tiles().iter().enumerate();
        tiles.any(|(at, tile)| !members.contains(&at) && tile.overlaps(area))
    }

    /// The bottom of each column, in order of keys.
    fn bottoms(&self) -> Vec<Bottom<'a>> {
        let mut oldest_first = self.tiles.clone();
        oldest_first.sort_by_key(|(_, tile)| tile.commits.after());
        let mut bottoms: Vec<Bottom> = Vec::new();
        for (id, tile) in oldest_first {
            for range in &tile.ranges {
                let at = bottoms.partition_point(|bottom| bottom.range.start < range.start);
                let mut neighbours = bottoms[at.saturating_sub(1)..].iter().take(2);
                let is_beneath = |other: &Bottom| {
                    let is_older = self.set.tile(other.tile).commits.after() < tile.commits.after();
                    overlap(other.range, range) || (is_older && share_a_key(other.range, range))
                };
                if !neighbours.any(is_beneath) {
                    bottoms.insert(at, Bottom { range, tile: id });
                }
            }
        }
        bottoms
    }

    /// Divides all positions into columns, each of which starts where its bottom does.
    fn columns(&self) -> Result<Vec<Column>> {
        let bottoms = self.bottoms();
        let mut cuts = vec![Position::START];
        cuts.extend(bottoms.iter().skip(1).map(|bottom| bottom.range.start.clone()));
        cuts.push(Position::END);
        let column = |(pair, bottom): (&[Position], &Bottom)| Column {
            positions: pair[0].clone()..pair[1].clone(),
            bottom: bottom.tile,
            cost: Cost::default(),
        };
        let mut columns: Vec<Column> = cuts.windows(2).zip(&bottoms).map(column).collect();
        for &(id, tile) in &self.tiles {
            let Some(summary) = &tile.segment else { continue };
            let first = cuts.partition_point(|cut| cut <= tile.start()) - 1;
            let end = cuts.partition_point(|cut| cut < tile.end());
            let reached = columns.get_mut(first..end).unwrap_or_default();
            self.add_segment(id, self.cost(summary), reached)?;
        }
        Ok(columns)
    }

    /// Divides a segment's cost among the columns that it reaches into.
    fn add_segment(&self, id: TileId, whole: Cost, columns: &mut [Column]) -> Result<()> {
        let is_clipped = self.set.tile(id).is_clipped;
        let would_change =
            |column: &Column| whole.would_change || is_clipped || column.bottom != id;
        if let [only] = columns
            && !is_clipped
        {
            only.cost.add(Cost { would_change: would_change(only), ..whole });
            return Ok(());
        }
        // The cost is taken to be spread evenly over the segment's versions.
        let Some(segment) = self.set.segment(id)? else { return Ok(()) };
        let Ok(live) = segment.check(self.set.live_slots(id, segment)) else { return Ok(()) };
        let all = u64::from(segment.catalog.slots());
        let clipped_weight = whole.weight - share(whole.weight, live.total(), all);
        for column in columns {
            let slots = segment.check(segment.catalog.slots_in(&column.positions));
            let here = slots.map_or(0, |slots| live.cut(slots).total());
            let weight = share(whole.weight, here, all);
            column.cost.add(Cost {
                weight,
                room_needed: weight,
                waste: share(whole.waste, here, all) + share(clipped_weight, here, live.total()),
                work: share(whole.work, here, all),
                would_change: here > 0 && would_change(column),
            });
        }
        Ok(())
    }

    fn columns_to_rebuild(&self, effort: Effort, allowed: u64) -> Result<Option<(Area, Cost)>> {
        let has_waste = |tile: &Tile| {
            tile.is_clipped || tile.segment.as_ref().is_some_and(|it| it.repeated > 0)
        };
        if effort != Effort::All && !self.tiles.iter().any(|(_, tile)| has_waste(tile)) {
            return Ok(None);
        }
        let mut columns = self.columns()?;
        if effort == Effort::All {
            // Neighbours that fit one segment become one column.
            columns.dedup_by(|next, kept| {
                let fits = kept.cost.room_needed + next.cost.room_needed <= self.room;
                if fits {
                    kept.positions.end = next.positions.end.clone();
                    kept.cost.add(Cost { would_change: true, ..next.cost });
                }
                fits
            });
        }
        let is_due = |Column { cost, .. }: &Column| {
            cost.would_change
                && cost.work <= allowed
                && (effort == Effort::All || cost.waste * 3 > cost.weight)
        };
        let mut due = columns.into_iter().skip_while(|it| !is_due(it)).take_while(is_due);
        let Some(Column { mut positions, mut cost, .. }) = due.next() else { return Ok(None) };
        // Neighbours go into one job, so that they are built side by side.
        for next in due {
            if cost.work + next.cost.work > allowed {
                break;
            }
            positions.end = next.positions.end;
            cost.add(next.cost);
        }
        Ok(Some((Area { positions, commits: Commits::up_to(self.settled) }, cost)))
    }
}

/// `amount × part / whole`, without overflow.
fn share(amount: u64, part: u64, whole: u64) -> u64 {
    (u128::from(amount) * u128::from(part) / u128::from(whole.max(1))) as u64
}
