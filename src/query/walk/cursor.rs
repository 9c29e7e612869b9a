//! How far a walk has come in one part, and what it keeps for that part until it is through.

use std::ops::Range;

use super::line_runs::LineRuns;
use crate::Result;
use crate::query::corpus::Part;
use crate::query::pattern::{Answer, add_doubts};
use crate::query::plan::{Plan, bounds};
use crate::query::spec::Filter;
use crate::segment::{Extent, SegmentSet, TileId};
use crate::text::blocks::Locator;
use crate::timeline::{Detail, Run, Slot, Timeline};

/// What a part has for one pattern.
pub(crate) struct Search<'a> {
    pub answer: Answer,
    /// The first run of the answer that is not behind us.
    at: usize,
    /// Whether the walk stops where only this pattern occurs.
    is_a_stop: bool,
    /// Made when a view first needs them.
    pub locator: Option<Locator<'a>>,
    pub lines: Option<LineRuns>,
}

impl Search<'_> {
    fn new(is_a_stop: bool) -> Self {
        Search { answer: Answer::empty(), at: 0, is_a_stop, locator: None, lines: None }
    }

    pub fn runs_ahead(&self) -> &[Run<Slot>] {
        &self.answer.timeline.runs()[self.at..]
    }
}

pub(crate) struct Cursor<'a> {
    pub part: Part<'a>,
    /// For each pattern.
    pub searches: Vec<Search<'a>>,
    /// The slots of a segment that have to be scanned.
    doubts: Vec<Slot>,
    /// The slots that count, unless all do.
    live: Option<Timeline>,
    rest: Range<Slot>,
    /// The next document with an occurrence or with a slot to scan.
    pub next: Option<(&'a [u8], Extent)>,
    /// A patch without an occurrence still inherits those of its base. So in a part with patches
    /// the cursor also follows the walk from key to key. This is the extent that it has come to.
    following: Option<(&'a [u8], usize)>,
    has_patches: bool,
}

impl<'a> Cursor<'a> {
    /// Searches the part, and leaves a cursor in `found` if the walk has anything to do there. Mostly
    /// it has not, and nothing as large is moved. `tile` is `None` for the backlog.
    #[inline(always)]
    pub fn open(
        part: Part<'a>,
        tile: Option<(&SegmentSet, TileId)>,
        (plan, filters): (&Plan, &[Filter]),
        detail: Detail,
        found: &mut Option<Cursor<'a>>,
    ) -> Result<()> {
        let rest = part.check(bounds::slots_allowed(filters, part.catalog))?;
        let segment = part.segment.filter(|_| !rest.is_empty());
        let (mut live, mut has_patches, mut is_shared) = (None, false, false);
        if let Some((segments, id)) = tile {
            // Where other parts add to a version's counts, a condition's may be here and the match there.
            is_shared = plan.leaves.iter().any(|leaf| !leaf.contributes)
                && (segment.is_some_and(|it| it.excerpts.census.differences > 0)
                    || segments.patches_over(id).next().is_some());
            has_patches = segment.is_some() && segments.tile(id).has_patches();
            if let Some(segment) = segment.filter(|_| segments.tile(id).is_clipped) {
                live = Some(part.check(segments.live_slots(id, segment))?);
            }
        }
        let (mut searches, mut doubts) = (Vec::new(), Vec::new());
        // The searches are listed only once one has found something, as most find nothing.
        let list_up_to = |searches: &mut Vec<Search>, count: usize| {
            searches.reserve_exact(plan.leaves.len() - searches.len());
            let leaves = plan.leaves[searches.len()..count].iter();
            searches.extend(leaves.map(|leaf| Search::new(leaf.contributes || is_shared)));
        };
        for (index, leaf) in plan.leaves.iter().enumerate() {
            let Some(segment) = segment else { break };
            let mut answer = part.check(Answer::of(segment, &leaf.pattern, leaf.detail(detail)))?;
            part.check(add_doubts(segment, &leaf.pattern, &mut doubts))?;
            if !answer.is_empty() {
                live.iter().for_each(|live| answer.keep_within(live));
                list_up_to(&mut searches, index + 1);
                searches[index].answer = answer;
            }
        }
        if searches.is_empty() && doubts.is_empty() && !has_patches && part.segment.is_some() {
            return Ok(());
        }
        list_up_to(&mut searches, plan.leaves.len());
        doubts.retain(|&slot| live.as_ref().is_none_or(|live| live.count_at(slot) > 0));
        doubts.sort_unstable();
        doubts.dedup();
        let following = has_patches.then_some((&[][..], 0));
        let mut cursor =
            Cursor { part, searches, doubts, live, rest, next: None, following, has_patches };
        cursor.advance()?;
        if cursor.next.is_some() || cursor.is_following() {
            *found = Some(cursor);
        }
        Ok(())
    }

    pub fn is_following(&self) -> bool {
        self.following.is_some()
    }

    /// Asks again for a pattern of which only the presence was known.
    pub fn count_exactly(&mut self, plan: &Plan, leaf: usize) -> Result<()> {
        let search = &mut self.searches[leaf];
        if let Some(segment) =
            self.part.segment.filter(|_| search.answer.detail == Detail::Presence)
        {
            search.answer =
                segment.check(Answer::of(segment, &plan.leaves[leaf].pattern, Detail::Counts))?;
            self.live.iter().for_each(|live| search.answer.keep_within(live));
            search.at = 0;
        }
        Ok(())
    }

    pub fn doubts_in(&self, slots: Range<Slot>) -> &[Slot] {
        let rest = &self.doubts[self.doubts.partition_point(|&slot| slot < slots.start)..];
        &rest[..rest.partition_point(|&slot| slot < slots.end)]
    }

    /// Whether all versions of an extent have their counts in the timelines of the answers.
    #[inline]
    pub fn is_plain(&self, extent: &Extent) -> bool {
        self.part.segment.is_some()
            && !self.has_patches
            && (self.doubts.is_empty() || self.doubts_in(extent.slots.clone()).is_empty())
    }

    /// Moves to the next document with an occurrence or a slot to scan.
    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        let (part, rest) = (self.part, self.rest.clone());
        self.next = None;
        let mut slot = rest.end;
        if part.segment.is_none() || !self.doubts.is_empty() {
            let scanned = part.unindexed_in(rest.clone()).first().map(|it| it.0);
            slot = scanned.or(self.doubts_in(rest.clone()).first().copied()).unwrap_or(slot);
        }
        for search in &mut self.searches {
            let Answer { timeline, patches, .. } = &search.answer;
            while timeline.runs().get(search.at).is_some_and(|run| run.end <= rest.start) {
                search.at += 1;
            }
            if search.is_a_stop {
                let run = timeline.runs().get(search.at);
                slot = run.map_or(slot, |run| slot.min(run.start.max(rest.start)));
                let patch = patches.get(patches.partition_point(|it| it.0 < rest.start));
                slot = patch.map_or(slot, |patch| slot.min(patch.0));
            }
        }
        if slot < rest.end {
            let extent = part.check(part.catalog.extent_of(slot))?;
            self.next = Some((part.check(part.catalog.key(extent.index))?, extent));
        }
        Ok(())
    }

    /// Visits the extents of the next document, unless [`Cursor::follow`] will, and leaves them behind.
    #[inline]
    pub fn enter(&mut self, mut visit: impl FnMut(Extent)) -> Result<()> {
        let Some((key, known)) = &self.next else { return Ok(()) };
        let mut end = known.slots.end;
        if self.part.catalog.has_split_documents() {
            self.part.check(self.part.catalog.find(key, None, |extent| {
                end = end.max(extent.slots.end);
                if !self.has_patches {
                    self.visit_live(extent, &mut visit);
                }
            }))?;
        } else if !self.has_patches {
            self.visit_live(known.clone(), &mut visit);
        }
        self.rest.start = end;
        Ok(())
    }

    /// Visits the extents of a document in a part with patches. Keys must come in order.
    #[inline]
    pub fn follow(&mut self, key: &[u8], mut visit: impl FnMut(Extent)) -> Result<()> {
        let Some((_, from)) = self.following.filter(|ahead| ahead.0 <= key) else { return Ok(()) };
        let (part, catalog) = (self.part, self.part.catalog);
        for index in part.check(catalog.seek(key, from))?..catalog.extents() {
            let own = part.check(catalog.key(index))?;
            if own != key {
                self.following = Some((own, index));
                return Ok(());
            }
            self.visit_live(part.check(catalog.extent(index))?, &mut visit);
        }
        self.following = None;
        Ok(())
    }

    #[inline(always)]
    fn visit_live(&self, extent: Extent, visit: &mut impl FnMut(Extent)) {
        let Some(live) = &self.live else { return visit(extent) };
        for run in live.runs_in(extent.slots.clone()) {
            visit(extent.narrowed(extent.version(run.start)..extent.version(run.end)));
        }
    }
}
