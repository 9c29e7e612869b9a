//! What one segment says about one pattern, with its [excerpts](crate::text::excerpt) taken into
//! account.
//!
//! The index sees an excerpt as two further slots: a text whose occurrences are added to its
//! version's, and one whose occurrences are taken from them. Here those are credited to the version.

use super::Pattern;
use crate::segment::{Excerpt, ExcerptId, Segment};
use crate::succinct::{Checked, ensure};
use crate::timeline::{Detail, Slot, Timeline};

pub(crate) struct Answer {
    /// The counts in the catalog's slots. A slice has its share of its version's count, and a patch
    /// has nothing here.
    pub timeline: Timeline,
    /// The patches that have an occurrence, in order of slot.
    patches: Vec<PatchCount>,
    /// Whether the counts are exact, or only tell presence.
    pub detail: Detail,
}

struct PatchCount {
    slot: Slot,
    /// How many more occurrences its version has than its base.
    difference: i64,
}

/// An excerpt with an occurrence, and the counts in its two texts.
pub(super) struct ExcerptHit {
    pub id: ExcerptId,
    pub added: u64,
    pub taken: u64,
}

/// The excerpts in which a timeline over all of a segment's slots has occurrences, in order.
pub(super) fn excerpt_hits(segment: &Segment, timeline: &Timeline) -> Vec<ExcerptHit> {
    let mut hits = Vec::new();
    for run in timeline.runs_in(Slot(segment.catalog.slots())..Slot(segment.blocks.slots())) {
        for slot in (run.start.0..run.end.0).map(Slot) {
            match segment.excerpts.at(slot) {
                Some((id, true)) => hits.push(ExcerptHit { id, added: run.count, taken: 0 }),
                Some((id, false)) => hits.push(ExcerptHit { id, added: 0, taken: run.count }),
                None => {}
            }
        }
    }
    // All added texts come before all taken ones, and the sort is stable.
    hits.sort_by_key(|hit| hit.id);
    hits.dedup_by(|second, first| {
        let is_same = second.id == first.id;
        if is_same {
            first.taken = second.taken;
        }
        is_same
    });
    hits
}

impl Answer {
    pub fn empty() -> Answer {
        Answer { timeline: Timeline::default(), patches: Vec::new(), detail: Detail::Counts }
    }

    pub fn is_empty(&self) -> bool {
        self.timeline.is_empty() && self.patches.is_empty()
    }

    /// Searches a segment.
    #[inline]
    pub fn of(segment: &Segment, pattern: &Pattern, detail: Detail) -> Checked<Answer> {
        let excerpts = &segment.excerpts;
        // Patches and slices subtract counts, so presence would not do for them.
        let detail = if excerpts.census.differences > 0 { Detail::Counts } else { detail };
        let timeline = pattern.timeline(segment, detail)?;
        let mut patches = Vec::new();
        let versions = Slot(0)..Slot(segment.catalog.slots());
        if timeline.runs().last().is_none_or(|last| last.end <= versions.end) {
            return Ok(Answer { timeline, patches, detail });
        }
        let mut in_excerpts = Timeline::default();
        let mut next_slot = Slot(0);
        for ExcerptHit { id, added, taken } in excerpt_hits(segment, &timeline) {
            let slot = excerpts.owner(id)?;
            ensure(slot >= next_slot)?;
            next_slot = Slot(slot.0 + 1);
            match excerpts.get(id)? {
                Excerpt::Patch { .. } => {
                    patches.push(PatchCount { slot, difference: added.wrapping_sub(taken) as i64 })
                }
                // That version will be scanned.
                Excerpt::Legible if !pattern.is_exact_in_noise() => {}
                _ => in_excerpts.push(slot..next_slot, added.saturating_sub(taken)),
            }
        }
        let timeline = timeline.cut(versions).combine(&in_excerpts, u64::max);
        Ok(Answer { timeline, patches, detail })
    }

    /// How many more occurrences a patched slot has than its base; `None` if the patch has none.
    pub fn difference(&self, slot: Slot) -> Option<i64> {
        let index = self.patches.binary_search_by_key(&slot, |patch| patch.slot).ok()?;
        Some(self.patches[index].difference)
    }

    /// The first patch with an occurrence, from a slot on.
    #[inline]
    pub fn next_patch(&self, from: Slot) -> Option<Slot> {
        let index = self.patches.partition_point(|patch| patch.slot < from);
        self.patches.get(index).map(|patch| patch.slot)
    }

    /// Drops all that lies outside these slots.
    pub fn keep_within(&mut self, slots: &Timeline) {
        self.timeline = self.timeline.within(slots);
        self.patches.retain(|patch| slots.count_at(patch.slot) > 0);
    }
}
