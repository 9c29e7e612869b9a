//! The versions for which a segment's [answer](super::Answer) may be wrong, because their excerpts
//! leave out text that the pattern needs. They are scanned in the log.
//!
//! | Excerpt | Exact for | Otherwise scanned |
//! |---|---|---|
//! | Legible stretches | Literals of six or more legible bytes | The versions that hold a legible part of the pattern; all, if it has none |
//! | A patch | Literals of up to 65 bytes; other patterns, if it has whole lines | For a longer literal, the versions whose edits hold a part of it; for other patterns, all that cut a line |
//! | A slice | The same | For a longer literal, the versions whose overlaps hold a part of it; for other patterns, those that cut a line and hold a required literal |

use super::answer::{ExcerptHit, excerpt_hits};
use super::{InNoise, Pattern};
use crate::segment::{Excerpt, Segment};
use crate::succinct::Checked;
use crate::text::excerpt;
use crate::text::needle::Needle;
use crate::timeline::{Detail, Slot};

/// Adds the slots that have to be scanned for a pattern, in any order and perhaps more than once.
#[inline]
pub(crate) fn add_doubts(
    segment: &Segment,
    pattern: &Pattern,
    doubts: &mut Vec<Slot>,
) -> Checked<()> {
    if segment.excerpts.len() == 0 {
        return Ok(());
    }
    add_for_long_literal(segment, pattern, doubts)?;
    add_inexact_excerpts(segment, pattern, doubts)
}

/// A long literal is counted right unless it reaches into an edit, or over the end of a slice.
fn add_for_long_literal(
    segment: &Segment,
    pattern: &Pattern,
    doubts: &mut Vec<Slot>,
) -> Checked<()> {
    if segment.excerpts.census.differences == 0 {
        return Ok(());
    }
    let may_cross_edge = |excerpt, hit: &ExcerptHit| match excerpt {
        Excerpt::Patch { .. } => true,
        // A slice's taken text is its overlap with the next.
        Excerpt::Slice { .. } => hit.taken > 0,
        Excerpt::Legible | Excerpt::Empty => false,
    };
    for probe in pattern.long_literal_probes() {
        add_holders_of(segment, probe, may_cross_edge, doubts)?;
    }
    Ok(())
}

/// Patterns other than needles need whole lines, and a pattern in noise needs to be legible. Where
/// that fails, a version still needs no scan if it lacks every literal that a match requires.
fn add_inexact_excerpts(
    segment: &Segment,
    pattern: &Pattern,
    doubts: &mut Vec<Slot>,
) -> Checked<()> {
    let excerpts = &segment.excerpts;
    let census = excerpts.census;
    let is_inexact = |excerpt: Excerpt| match excerpt {
        Excerpt::Legible => !pattern.is_exact_in_noise(),
        Excerpt::Empty => true,
        Excerpt::Patch { .. } | Excerpt::Slice { .. } => !pattern.fits(excerpt),
    };
    let has_inexact_noise = census.legible > 0 && is_inexact(Excerpt::Legible);
    let has_cut_lines = pattern.as_needle().is_none()
        && (census.cutting_lines > 0 || (census.differences > 0 && pattern.crosses_lines()));

    let mut probes_cover_noise = false;
    let mut probes_cover_slices = false;
    if (has_inexact_noise || has_cut_lines)
        && let InNoise::Requires(probes) = pattern.in_noise()
    {
        for probe in probes {
            probe.for_each_needle(segment, |needle| {
                add_holders_of(segment, needle, |excerpt, _| is_inexact(excerpt), doubts)
            })?;
        }
        probes_cover_noise = true;
        // A longer probe could itself lie across the end of a slice.
        probes_cover_slices = probes.iter().all(|probe| probe.longest() <= excerpt::CONTEXT);
    }

    if census.empty > 0 || has_cut_lines || (has_inexact_noise && !probes_cover_noise) {
        for id in excerpts.all() {
            let excerpt = excerpts.get(id)?;
            let is_covered = match excerpt {
                Excerpt::Legible => probes_cover_noise,
                Excerpt::Slice { .. } => probes_cover_slices,
                // These leave out text in which a probe may be.
                Excerpt::Empty | Excerpt::Patch { .. } => false,
            };
            if is_inexact(excerpt) && !is_covered {
                doubts.push(excerpts.owner(id)?);
            }
        }
    }
    Ok(())
}

/// Adds the slots of the excerpts that hold a probe and pass a test.
fn add_holders_of(
    segment: &Segment,
    probe: &Needle,
    is_doubtful: impl Fn(Excerpt, &ExcerptHit) -> bool,
    doubts: &mut Vec<Slot>,
) -> Checked<()> {
    let timeline = segment.index.timeline(&segment.blocks, probe, Detail::Presence)?;
    for hit in excerpt_hits(segment, &timeline) {
        if is_doubtful(segment.excerpts.get(hit.id)?, &hit) {
            doubts.push(segment.excerpts.owner(hit.id)?);
        }
    }
    Ok(())
}
