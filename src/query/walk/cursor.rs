//! How far a walk has come in one part, and what it keeps for that part until it is through.
//!
//! A cursor moves in two ways. It *stops* at each document that has an occurrence or a version to
//! scan. And in a part with patches it *follows* the walk to every document at which any cursor
//! stops, because a patch without an occurrence of its own still inherits those of its base.

use std::ops::Range;

use super::line_runs::LineRuns;
use crate::query::corpus::Part;
use crate::query::pattern::{Answer, add_doubts};
use crate::query::plan::{Plan, Request, bounds};
use crate::segment::{Extent, SegmentSet, TileId};
use crate::text::blocks::Locator;
use crate::timeline::{Detail, Run, Slot, Timeline};
use crate::{Result, Version};

/// A cursor's place in its frontier.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CursorId(pub(super) usize);

/// What a part has for one pattern.
pub(crate) struct Search<'a> {
    pub answer: Answer,
    /// The first run of the answer that the walk has not passed.
    next_run: usize,
    /// Whether this pattern alone makes a document a candidate.
    selects_documents: bool,
    /// These two are made when a view first needs them.
    pub locator: Option<Locator<'a>>,
    pub lines: Option<LineRuns>,
}

impl Search<'_> {
    fn new(selects_documents: bool) -> Self {
        let answer = Answer::empty();
        Search { answer, next_run: 0, selects_documents, locator: None, lines: None }
    }

    /// Appends the counts in an extent of the current document to a timeline over its versions.
    #[inline(always)]
    pub fn push_counts(&self, extent: &Extent, timeline: &mut Timeline<Version>) {
        let Range { start, end } = extent.slots;
        let ahead = self.answer.timeline.runs()[self.next_run..].iter();
        for run in ahead.skip_while(|run| run.end <= start).take_while(|run| run.start < end) {
            let versions = extent.version(run.start.max(start))..extent.version(run.end.min(end));
            timeline.push(versions, run.count);
        }
    }

    /// Passes the runs that end before a slot, and returns the next.
    #[inline]
    fn skip_to(&mut self, slot: Slot) -> Option<Run<Slot>> {
        let runs = self.answer.timeline.runs();
        while runs.get(self.next_run).is_some_and(|run| run.end <= slot) {
            self.next_run += 1;
        }
        runs.get(self.next_run).copied()
    }
}

/// A document at which a cursor stops.
pub(super) struct Stop<'a> {
    pub key: &'a [u8],
    extent: Extent,
}

/// The extent of its catalog that a following cursor has come to.
#[derive(Clone, Copy)]
struct Following<'a> {
    key: &'a [u8],
    extent: usize,
}

pub(crate) struct Cursor<'a> {
    pub part: Part<'a>,
    /// One for each pattern.
    pub searches: Vec<Search<'a>>,
    /// The slots of a segment that have to be scanned, in order.
    doubts: Vec<Slot>,
    /// If a merge has taken over some of the segment's versions: the slots that still count.
    live: Option<Timeline>,
    /// The slots that the walk has not passed.
    rest: Range<Slot>,
    pub(super) next: Option<Stop<'a>>,
    /// `None` in a part without patches, and past the last key.
    following: Option<Following<'a>>,
    has_patches: bool,
}

impl<'a> Cursor<'a> {
    /// Searches a part, and leaves a cursor in `found` if the walk has anything to do there. `tile`
    /// is `None` for the backlog.
    ///
    /// It uses an out-parameter because `Cursor` is large and most segments have no match.
    #[inline(always)]
    pub(super) fn open(
        part: Part<'a>,
        tile: Option<TileId>,
        segments: &SegmentSet,
        request: &Request,
        found: &mut Option<Cursor<'a>>,
    ) -> Result<()> {
        let leaves = &request.plan.leaves;
        let rest = part.check(bounds::slots_allowed(request.filters(), part.catalog))?;
        let segment = if rest.is_empty() { None } else { part.segment() };
        let mut live = None;
        let mut has_patches = false;
        // A guard's pattern usually selects no documents. But where a version's counts are spread
        // over several parts, the guard's may be here and the match in another.
        let mut guards_select = false;
        if let Some(tile) = tile {
            guards_select = leaves.iter().any(|leaf| !leaf.contributes)
                && (segment.is_some_and(|segment| segment.excerpts.census.differences > 0)
                    || segments.patches_over(tile).next().is_some());
            if let Some(segment) = segment {
                has_patches = segments.tile(tile).has_patches();
                if segments.tile(tile).is_clipped {
                    live = Some(part.check(segments.live_slots(tile, segment))?);
                }
            }
        }

        // `searches` stays empty until a pattern is found, so a part without a match allocates nothing.
        let mut searches = Vec::new();
        let fill_up_to = |searches: &mut Vec<Search>, len: usize| {
            searches.reserve_exact(leaves.len() - searches.len());
            let missing = leaves[searches.len()..len].iter();
            searches.extend(missing.map(|leaf| Search::new(leaf.contributes || guards_select)));
        };
        let mut doubts = Vec::new();
        if let Some(segment) = segment {
            for (index, leaf) in leaves.iter().enumerate() {
                let detail = leaf.detail(request.detail);
                let mut answer = segment.check(Answer::of(segment, &leaf.pattern, detail))?;
                segment.check(add_doubts(segment, &leaf.pattern, &mut doubts))?;
                if answer.is_empty() {
                    continue;
                }
                if let Some(live) = &live {
                    answer.keep_within(live);
                }
                fill_up_to(&mut searches, index + 1);
                searches[index].answer = answer;
            }
        }
        if searches.is_empty() && doubts.is_empty() && !has_patches && part.segment().is_some() {
            return Ok(());
        }
        fill_up_to(&mut searches, leaves.len());

        if let Some(live) = &live {
            doubts.retain(|&slot| live.count_at(slot) > 0);
        }
        doubts.sort_unstable();
        doubts.dedup();
        let following = has_patches.then_some(Following { key: &[], extent: 0 });
        let mut cursor =
            Cursor { part, searches, doubts, live, rest, next: None, following, has_patches };
        cursor.advance()?;
        if cursor.next.is_some() || cursor.is_following() {
            *found = Some(cursor);
        }
        Ok(())
    }

    pub(super) fn is_following(&self) -> bool {
        self.following.is_some()
    }

    /// Searches again for a pattern's counts, if only its presence is known.
    pub(super) fn count_exactly(&mut self, plan: &Plan, leaf: usize) -> Result<()> {
        let search = &mut self.searches[leaf];
        if let Some(segment) = self.part.segment()
            && search.answer.detail == Detail::Presence
        {
            let pattern = &plan.leaves[leaf].pattern;
            search.answer = segment.check(Answer::of(segment, pattern, Detail::Counts))?;
            if let Some(live) = &self.live {
                search.answer.keep_within(live);
            }
            search.next_run = 0;
        }
        Ok(())
    }

    /// The slots in a range for which the answers may be wrong, so that they have to be scanned.
    pub(super) fn doubts_in(&self, slots: Range<Slot>) -> &[Slot] {
        let rest = &self.doubts[self.doubts.partition_point(|&slot| slot < slots.start)..];
        &rest[..rest.partition_point(|&slot| slot < slots.end)]
    }

    /// Whether the answers' timelines have the counts of all versions of an extent, so that nothing
    /// has to be scanned or inherited.
    #[inline]
    pub(super) fn has_all_counts(&self, extent: &Extent) -> bool {
        self.part.segment().is_some()
            && !self.has_patches
            && (self.doubts.is_empty() || self.doubts_in(extent.slots.clone()).is_empty())
    }

    /// The first slot ahead that has to be scanned.
    #[inline]
    fn next_scan(&self) -> Option<Slot> {
        if self.part.segment().is_none() {
            self.part.unindexed_in(self.rest.clone()).first().map(|text| text.slot)
        } else if self.doubts.is_empty() {
            None
        } else {
            self.doubts_in(self.rest.clone()).first().copied()
        }
    }

    /// Finds the next stop: the next document with an occurrence or a slot to scan.
    #[inline]
    pub(super) fn advance(&mut self) -> Result<()> {
        let Range { start, end } = self.rest;
        let mut slot = self.next_scan().unwrap_or(end);
        for search in &mut self.searches {
            let run = search.skip_to(start);
            if !search.selects_documents {
                continue;
            }
            if let Some(run) = run {
                slot = slot.min(run.start.max(start));
            }
            if let Some(patch) = search.answer.next_patch(start) {
                slot = slot.min(patch);
            }
        }
        self.next = None;
        if slot < end {
            let part = self.part;
            let extent = part.check(part.catalog.extent_of(slot))?;
            self.next = Some(Stop { key: part.check(part.catalog.key(extent.index))?, extent });
        }
        Ok(())
    }

    /// Moves past the next stop, and visits its extents. In a part with patches,
    /// [`follow`](Self::follow) visits them instead.
    #[inline]
    pub(super) fn enter(&mut self, mut visit: impl FnMut(Extent)) -> Result<()> {
        let Some(stop) = &self.next else { return Ok(()) };
        let mut end = stop.extent.slots.end;
        if self.part.catalog.has_split_documents() {
            self.part.check(self.part.catalog.find(stop.key, None, |extent| {
                end = end.max(extent.slots.end);
                if !self.has_patches {
                    self.visit_live(extent, &mut visit);
                }
            }))?;
        } else if !self.has_patches {
            self.visit_live(stop.extent.clone(), &mut visit);
        }
        self.rest.start = end;
        Ok(())
    }

    /// Visits the extents of a document in a part with patches. Keys must come in order.
    #[inline]
    pub(super) fn follow(&mut self, key: &[u8], mut visit: impl FnMut(Extent)) -> Result<()> {
        let Some(from) = self.following.filter(|at| at.key <= key) else { return Ok(()) };
        let part = self.part;
        for index in part.check(part.catalog.seek(key, from.extent))?..part.catalog.extents() {
            let extent_key = part.check(part.catalog.key(index))?;
            if extent_key != key {
                self.following = Some(Following { key: extent_key, extent: index });
                return Ok(());
            }
            self.visit_live(part.check(part.catalog.extent(index))?, &mut visit);
        }
        self.following = None;
        Ok(())
    }

    /// Visits the parts of an extent that no merge has taken over.
    #[inline(always)]
    fn visit_live(&self, extent: Extent, visit: &mut impl FnMut(Extent)) {
        let Some(live) = &self.live else { return visit(extent) };
        for run in live.runs_in(extent.slots.clone()) {
            visit(extent.narrowed(extent.version(run.start)..extent.version(run.end)));
        }
    }
}
