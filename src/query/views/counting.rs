//! Counts: by walking the documents, or straight from the indexes where those can tell.

use std::sync::Arc;

use crate::Result;
use crate::index::Index;
use crate::query::corpus::Corpus;
use crate::query::pattern::Noise;
use crate::query::plan::{Node, Plan};
use crate::query::spec::Counts;
use crate::query::walk::{Scope, Tiles, Walker};
use crate::succinct::Checked;
use crate::text::blocks::Blocks;
use crate::text::needle::Needle;
use crate::timeline::Detail;

pub(crate) fn counts(mut walker: Walker) -> Result<Counts> {
    let mut all = Counts::default();
    while walker.advance()? {
        let counts = walker.counts()?;
        let counts = walker.allowed(counts)?;
        all.documents += u64::from(!counts.is_empty());
        for run in counts.runs() {
            let versions = run.versions().count();
            all.versions += versions;
            all.occurrences = all.occurrences.saturating_add(versions.saturating_mul(run.count));
        }
    }
    Ok(all)
}

/// One of the counts. For one literal without filters, it is `in_index` for each segment whose
/// versions depend on no other, and only the rest is walked.
pub(crate) fn total(
    corpus: &Corpus,
    plan: &Arc<Plan>,
    in_index: impl Fn(&Index, &Blocks, &Needle) -> Checked<u64>,
    pick: impl Fn(Counts) -> u64,
) -> Result<u64> {
    let only = match (&plan.root, &*plan.filters, &*plan.leaves) {
        (Node::Leaf(0), [], [leaf]) => leaf.pattern.as_needle().zip(Some(&leaf.pattern)),
        _ => None,
    };
    let Some((needle, pattern)) = only else {
        return counts(Walker::new(corpus, Arc::clone(plan), Detail::Counts, Scope::Allowed)?)
            .map(pick);
    };
    let (segments, mut total, mut rest) = (corpus.segments(), 0u64, Vec::new());
    for &tile in segments.by_first_key() {
        let stands_alone =
            !segments.tile(tile).is_clipped && segments.patches_over(tile).next().is_none();
        let segment = segments.segment(tile)?.filter(|segment| {
            let census = segment.excerpts.census;
            stands_alone
                && census.differences + census.empty == 0
                && (census.legible == 0 || matches!(pattern.in_noise(), Noise::Exact))
        });
        match segment.map(|it| it.check(in_index(&it.index, &it.blocks, needle))) {
            Some(Ok(count)) => total = total.saturating_add(count),
            // The walk scans a damaged segment's versions.
            _ => rest.push(tile),
        }
    }
    if !rest.is_empty() || corpus.backlog()?.next().is_some() {
        let rest = Tiles::Listed(&rest);
        let walker = Walker::over(corpus, rest, Arc::clone(plan), Detail::Counts, Scope::Allowed)?;
        total = total.saturating_add(pick(counts(walker)?));
    }
    Ok(total)
}
