//! Counts: by walking the documents, or straight from the indexes where those can tell.

use std::sync::Arc;

use crate::Result;
use crate::index::Index;
use crate::query::corpus::Corpus;
use crate::query::pattern::Pattern;
use crate::query::plan::{Node, Plan, Request, Scope};
use crate::query::spec::Counts;
use crate::query::walk::{Tiles, Walker};
use crate::segment::{Segment, SegmentSet, TileId};
use crate::succinct::Checked;
use crate::text::blocks::Blocks;
use crate::text::needle::Needle;
use crate::timeline::Detail;

pub(super) fn counts(mut walker: Walker) -> Result<Counts> {
    let mut all = Counts::default();
    while walker.advance()? {
        let counts = walker.allowed_counts()?;
        all.documents += u64::from(!counts.is_empty());
        for run in counts.runs() {
            let versions = run.versions().count();
            all.versions += versions;
            all.occurrences = all.occurrences.saturating_add(versions.saturating_mul(run.count));
        }
    }
    Ok(all)
}

/// The one of the [`counts`] that `pick` takes. For one literal without filters, each segment that
/// can count by itself is asked with `in_index`, and only the others are walked.
pub(super) fn total(
    corpus: &Corpus,
    plan: &Arc<Plan>,
    in_index: impl Fn(&(dyn Index + 'static), &Blocks, &Needle) -> Checked<u64>,
    pick: impl Fn(Counts) -> u64,
) -> Result<u64> {
    let Some((pattern, needle)) = lone_literal(plan) else {
        let walker = Walker::new(corpus, Arc::clone(plan), Detail::Counts, Scope::Allowed)?;
        return Ok(pick(counts(walker)?));
    };
    let segments = corpus.segments();
    let mut total = 0u64;
    let mut to_walk = Vec::new();
    for &tile in segments.by_first_key() {
        // A segment that fails here is walked too, which scans its versions.
        if let Some(segment) = segments.segment(tile)?
            && counts_by_itself(segments, tile, segment, pattern)
            && let Ok(count) = segment.check(in_index(&*segment.index, &segment.blocks, needle))
        {
            total = total.saturating_add(count);
        } else {
            to_walk.push(tile);
        }
    }
    if !to_walk.is_empty() || corpus.backlog()?.next().is_some() {
        let request =
            Request { plan: Arc::clone(plan), detail: Detail::Counts, scope: Scope::Allowed };
        let walker = Walker::over(corpus, Tiles::Listed(&to_walk), request)?;
        total = total.saturating_add(pick(counts(walker)?));
    }
    Ok(total)
}

/// The pattern and its needle, if the plan is one plain literal without filters.
fn lone_literal(plan: &Plan) -> Option<(&Pattern, &Needle)> {
    match (&plan.root, &*plan.filters, &*plan.leaves) {
        (Node::Leaf(_), [], [leaf]) => Some((&leaf.pattern, leaf.pattern.as_needle()?)),
        _ => None,
    }
}

/// Whether a segment's index has the exact count of all its versions, and no other segment needs them.
fn counts_by_itself(
    segments: &SegmentSet,
    tile: TileId,
    segment: &Segment,
    pattern: &Pattern,
) -> bool {
    let census = segment.excerpts.census;
    !segments.tile(tile).is_clipped
        && segments.patches_over(tile).next().is_none()
        && census.differences == 0
        && census.empty == 0
        && (census.legible == 0 || pattern.is_exact_in_noise())
}
