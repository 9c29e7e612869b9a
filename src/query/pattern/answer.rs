//! What one segment says about one pattern, its [excerpts](crate::text::excerpt) taken into account.

use super::{Noise, Pattern};
use crate::segment::{Excerpt, ExcerptId, Segment};
use crate::succinct::Checked;
use crate::text::excerpt;
use crate::text::needle::Needle;
use crate::timeline::{Detail, Slot, Timeline};

pub(crate) struct Answer {
    /// Over the catalog's slots. A slice has its share of its version's count, and a patch nothing.
    pub timeline: Timeline,
    /// Each patch that has an occurrence, with how many more its version has than its base.
    pub patches: Vec<(Slot, i64)>,
    pub detail: Detail,
}

/// Each excerpt with an occurrence, with the counts in its added and in its taken text.
fn hits(segment: &Segment, timeline: &Timeline) -> Vec<(ExcerptId, [u64; 2])> {
    let mut hits = Vec::new();
    for run in timeline.runs_in(Slot(segment.catalog.slots())..Slot(segment.blocks.slots())) {
        for (id, is_added) in
            (run.start.0..run.end.0).filter_map(|it| segment.excerpts.at(Slot(it)))
        {
            hits.push((id, if is_added { [run.count, 0] } else { [0, run.count] }));
        }
    }
    hits.sort_by_key(|hit| hit.0);
    hits.dedup_by(|later, first| {
        let is_same = later.0 == first.0;
        first.1[1] += if is_same { later.1[1] } else { 0 };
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

    #[inline]
    pub fn of(segment: &Segment, pattern: &Pattern, detail: Detail) -> Checked<Answer> {
        let excerpts = &segment.excerpts;
        let detail = if excerpts.census.differences > 0 { Detail::Counts } else { detail };
        let (timeline, mut patches) = (pattern.timeline(segment, detail)?, Vec::new());
        let slots = Slot(0)..Slot(segment.catalog.slots());
        if timeline.runs().last().is_none_or(|last| last.end <= slots.end) {
            return Ok(Answer { timeline, patches, detail });
        }
        let (mut shares, mut done) = (Timeline::default(), Slot(0));
        for (id, [added, taken]) in hits(segment, &timeline) {
            let owner = excerpts.owner(id)?;
            crate::succinct::ensure(std::mem::replace(&mut done, Slot(owner.0 + 1)) <= owner)?;
            match excerpts.get(id)? {
                Excerpt::Patch { .. } => patches.push((owner, added.wrapping_sub(taken) as i64)),
                Excerpt::Legible if !matches!(pattern.in_noise(), Noise::Exact) => {}
                _ => shares.push(owner..done, added.saturating_sub(taken)),
            }
        }
        Ok(Answer { timeline: timeline.cut(slots).combine(&shares, u64::max), patches, detail })
    }

    /// How many more occurrences a patched slot has than its base; `None` if the patch has none.
    pub fn difference(&self, slot: Slot) -> Option<i64> {
        let found = self.patches.binary_search_by_key(&slot, |it| it.0);
        found.ok().map(|at| self.patches[at].1)
    }

    pub fn keep_within(&mut self, live: &Timeline) {
        self.timeline = self.timeline.within(live);
        self.patches.retain(|patch| live.count_at(patch.0) > 0);
    }
}

/// Adds the slots for which the [`Answer`] may be wrong, so that they have to be scanned.
pub(crate) fn add_doubts(
    segment: &Segment,
    pattern: &Pattern,
    doubts: &mut Vec<Slot>,
) -> Checked<()> {
    let (excerpts, census) = (&segment.excerpts, segment.excerpts.census);
    if excerpts.len() == 0 {
        return Ok(());
    }
    let mut doubt_hits = |probe: &Needle, is_doubtful: &dyn Fn(Excerpt, u64) -> bool| {
        let timeline = segment.index.timeline(&segment.blocks, probe, Detail::Presence)?;
        for (id, [_, taken]) in hits(segment, &timeline) {
            if is_doubtful(excerpts.get(id)?, taken) {
                doubts.push(excerpts.owner(id)?);
            }
        }
        Ok(())
    };

    // A long literal is counted right unless it reaches into an edit, or over the end of a slice.
    if census.differences > 0 {
        for probe in pattern.probes_of_a_long_literal() {
            doubt_hits(probe, &|excerpt, taken| match excerpt {
                Excerpt::Patch { .. } => true,
                Excerpt::Slice { .. } => taken > 0,
                Excerpt::Legible | Excerpt::Empty => false,
            })?;
        }
    }
    // Other patterns need whole lines, and a pattern in noise needs to be legible. Where that fails, a
    // version without any part of the pattern still needs no scan. A patch does not show that.
    let is_inexact = |excerpt: Excerpt| match excerpt {
        Excerpt::Legible => !matches!(pattern.in_noise(), Noise::Exact),
        Excerpt::Empty => true,
        _ => !pattern.fits(excerpt),
    };
    let has_inexact_noise = census.legible > 0 && is_inexact(Excerpt::Legible);
    let has_cut_lines = pattern.as_needle().is_none()
        && (census.cutting_lines > 0 || (census.differences > 0 && pattern.crosses_lines()));
    let (mut is_probed, mut are_probes_short) = (false, false);
    if let (true, Noise::Holds(probes)) = (has_inexact_noise || has_cut_lines, pattern.in_noise()) {
        for probe in probes {
            probe
                .for_each_needle(segment, |it| doubt_hits(it, &|excerpt, _| is_inexact(excerpt)))?;
        }
        is_probed = true;
        are_probes_short = probes.iter().all(|probe| probe.lengths().1 <= excerpt::CONTEXT);
    }
    if census.empty > 0 || has_cut_lines || (has_inexact_noise && !is_probed) {
        for id in excerpts.all() {
            let excerpt = excerpts.get(id)?;
            let is_ruled_out = match excerpt {
                Excerpt::Legible => is_probed,
                Excerpt::Slice { .. } => are_probes_short,
                Excerpt::Empty | Excerpt::Patch { .. } => false,
            };
            if is_inexact(excerpt) && !is_ruled_out {
                doubts.push(excerpts.owner(id)?);
            }
        }
    }
    Ok(())
}
