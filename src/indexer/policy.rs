//! Which segments to merge.
//!
//! A merge rewrites its segments, so it must buy something. There are two things to buy.
//!
//! **Fewer segments**, as every query asks each. Small segments of consecutive commits are joined
//! once there are about four of a size, so a version is rewritten once for each fourfold growth. That
//! ends when its segment is *frozen*.
//!
//! **Less space.** Young segments repeat text of the documents that they continue. A *column* is the
//! range of keys of one oldest segment, through all commits. It is rebuilt once a third of it is
//! such repetition, which bounds both the waste and the work. New documents never cause that.

use std::ops::Range;

use super::build::Job;
use crate::manifest::{Area, Commits, Position, Summary, Tile, overlap, share_a_key};
use crate::segment::{SegmentSet, TileId};
use crate::{CommitId, Result};

/// Merging so much weight takes about a second.
const QUICK: u64 = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    /// The due merges that are small.
    Quick,
    Due,
    /// Every document into one segment, and as few of those as the budget allows.
    All,
}

impl Effort {
    pub(super) fn weight_allowed(self) -> u64 {
        if self == Effort::Quick { QUICK } else { u64::MAX }
    }
}

/// What lies in a column, or in several.
#[derive(Clone, Copy, Default)]
struct Tally {
    weight: u64,
    /// The weight, with segments that were cut off as full counted as such.
    bulk: u64,
    /// What rebuilding would free: repeated text, and the clipped parts of segments.
    waste: u64,
    work: u64,
    /// Whether it is anything but one whole segment of the right kind.
    is_untidy: bool,
}

impl Tally {
    fn add(&mut self, other: Tally) {
        self.weight += other.weight;
        self.bulk += other.bulk;
        self.waste += other.waste;
        self.work += other.work;
        self.is_untidy |= other.is_untidy;
    }
}

pub(super) struct Survey<'a> {
    set: &'a SegmentSet,
    /// The tiles of the settled commits, oldest first.
    tiles: Vec<(TileId, &'a Tile)>,
    settled: CommitId,
    /// The most bulk that is sure to make one segment.
    room: u64,
}

impl<'a> Survey<'a> {
    pub fn new(set: &'a SegmentSet, settled: CommitId, memory: usize) -> Survey<'a> {
        let tiles = set.ids().map(|id| (id, set.tile(id)));
        let tiles = tiles.filter(|(_, tile)| tile.commits.through() <= settled).collect();
        Survey { set, tiles, settled, room: memory as u64 / 10 * 9 }
    }

    /// The next merge whose work is within `allowed`, and that work.
    pub fn next_merge(&self, effort: Effort, allowed: u64) -> Result<Option<(Job, u64)>> {
        let rebuild = self.columns_to_rebuild(effort, allowed)?;
        let found =
            rebuild.or_else(|| self.small_ones_to_join(allowed).filter(|_| effort != Effort::All));
        Ok(found
            .map(|(area, it)| (Job { area, weight: Some(it.weight), sealed_to: None }, it.work)))
    }

    fn tally(&self, summary: &Summary) -> Tally {
        let kind = self.set.manifest().index();
        Tally {
            weight: summary.weight,
            bulk: summary.weight.max(summary.full_at),
            waste: summary.repeated,
            work: kind.build_work(summary.weight, summary.text_bytes),
            is_untidy: summary.index != kind.as_str(),
        }
    }

    fn small_ones_to_join(&self, allowed: u64) -> Option<(Area, Tally)> {
        let is_small =
            |tile: &Tile| !tile.is_clipped && tile.segment.as_ref().is_some_and(|it| !it.is_frozen);
        (0..self.tiles.len()).find_map(|first| {
            let mut joined: Option<Area> = None;
            let (mut sum, mut largest, mut count) = (Tally::default(), 0, 0);
            for &(_, tile) in self.tiles[first..].iter().take_while(|it| is_small(it.1)) {
                let own = self.tally(tile.segment.as_ref()?);
                let (start, end) = (tile.start(), tile.end());
                let area = match &joined {
                    None => Area { positions: start.clone()..end.clone(), commits: tile.commits },
                    Some(Area { positions, commits }) => Area {
                        positions: start.min(&positions.start).clone()
                            ..end.max(&positions.end).clone(),
                        commits: commits.with(tile.commits),
                    },
                };
                let (members, tiles) = (first..=first + count, self.set.manifest().tiles());
                let is_in_the_way =
                    |(at, other): (usize, &Tile)| !members.contains(&at) && other.overlaps(&area);
                if sum.bulk + own.bulk > self.room
                    || (count > 0 && tiles.iter().enumerate().any(is_in_the_way))
                {
                    break;
                }
                sum.add(own);
                (joined, largest, count) = (Some(area), largest.max(own.weight), count + 1);
            }
            // More are still to join the newest. The others are all that there will be.
            let is_newest = first + count == self.tiles.len();
            let is_due = if is_newest {
                largest * 7 <= sum.weight * 2
            } else {
                largest * 3 <= sum.weight * 2
            };
            Some((joined?, sum)).filter(|_| count > 1 && is_due && sum.work <= allowed)
        })
    }

    /// The ranges that no older segment shares a key with, in order, each with its tile.
    fn bottoms(&self) -> Vec<(&'a Range<Position>, TileId)> {
        let mut by_age = self.tiles.clone();
        by_age.sort_by_key(|(_, tile)| tile.commits.after());
        let mut bottoms: Vec<(&Range<Position>, TileId)> = Vec::new();
        for (id, tile) in by_age {
            for range in &tile.ranges {
                let at = bottoms.partition_point(|it| it.0.start < range.start);
                let mut neighbours = bottoms[at.saturating_sub(1)..].iter().take(2);
                let is_beneath = |&(other, its): &(&Range<Position>, TileId)| {
                    let is_older = self.set.tile(its).commits.after() < tile.commits.after();
                    overlap(other, range) || (is_older && share_a_key(other, range))
                };
                if !neighbours.any(is_beneath) {
                    bottoms.insert(at, (range, id));
                }
            }
        }
        bottoms
    }

    /// All positions, cut where each bottom starts, with what lies in each part.
    fn columns(&self) -> Result<Vec<(Range<Position>, Tally)>> {
        let bottoms = self.bottoms();
        let cuts = bottoms.iter().skip(1).map(|it| it.0.start.clone());
        let cuts: Vec<Position> =
            [Position::START].into_iter().chain(cuts).chain([Position::END]).collect();
        let mut tallies = vec![Tally::default(); bottoms.len()];
        for &(id, tile) in &self.tiles {
            let first = cuts.partition_point(|cut| cut <= tile.start()) - 1;
            let columns = first..cuts.partition_point(|cut| cut < tile.end());
            let Some(own) = tile.segment.as_ref().map(|it| self.tally(it)) else { continue };
            let is_untidy =
                |column: usize| own.is_untidy || tile.is_clipped || bottoms[column].1 != id;
            if columns.len() == 1 && !tile.is_clipped {
                tallies[first].add(Tally { is_untidy: is_untidy(first), ..own });
                continue;
            }
            // A segment's weight is taken to be spread evenly over its versions.
            let Some(segment) = self.set.segment(id)? else { continue };
            let Ok(live) = segment.check(self.set.live_slots(id, segment)) else { continue };
            let all = u128::from(segment.catalog.slots()).max(1);
            let clipped =
                own.weight - (u128::from(own.weight) * u128::from(live.total()) / all) as u64;
            for column in columns {
                let slots =
                    segment.catalog.slots_in(&(cuts[column].clone()..cuts[column + 1].clone()));
                let here = segment.check(slots).map_or(0, |slots| live.cut(slots).total());
                let part = |of: u64, among: u128| {
                    (u128::from(of) * u128::from(here) / among.max(1)) as u64
                };
                tallies[column].add(Tally {
                    weight: part(own.weight, all),
                    bulk: part(own.weight, all),
                    waste: part(own.waste, all) + part(clipped, live.total().into()),
                    work: part(own.work, all),
                    is_untidy: here > 0 && is_untidy(column),
                });
            }
        }
        Ok(cuts.windows(2).map(|pair| pair[0].clone()..pair[1].clone()).zip(tallies).collect())
    }

    fn columns_to_rebuild(&self, effort: Effort, allowed: u64) -> Result<Option<(Area, Tally)>> {
        let has_waste = |tile: &Tile| {
            tile.is_clipped || tile.segment.as_ref().is_some_and(|it| it.repeated > 0)
        };
        if effort != Effort::All && !self.tiles.iter().any(|it| has_waste(it.1)) {
            return Ok(None);
        }
        let mut columns = self.columns()?;
        if effort == Effort::All {
            // Neighbours that fit one segment become one column.
            columns.dedup_by(|(next, its), (range, tally)| {
                let fits = tally.bulk + its.bulk <= self.room;
                if fits {
                    range.end = next.end.clone();
                    tally.add(Tally { is_untidy: true, ..*its });
                }
                fits
            });
        }
        let is_due = |it: &Tally| {
            it.is_untidy
                && it.work <= allowed
                && (effort == Effort::All || it.waste * 3 > it.weight)
        };
        let mut due =
            columns.into_iter().skip_while(|it| !is_due(&it.1)).take_while(|it| is_due(&it.1));
        let Some((mut positions, mut sum)) = due.next() else { return Ok(None) };
        // Neighbours go into one job, so that they are built side by side.
        for (range, tally) in due {
            if sum.work + tally.work > allowed {
                break;
            }
            positions.end = range.end;
            sum.add(tally);
        }
        Ok(Some((Area { positions, commits: Commits::up_to(self.settled) }, sum)))
    }
}
