//! Works out a document's timeline for each pattern.
//!
//! Usually the indexes have all its counts. Otherwise the counts of slices add up, a patched version
//! has those of its base plus a difference, and the remaining versions are scanned in the log.

use std::collections::BTreeSet;
use std::ops::Range;

use super::cursor::CursorId;
use super::document::{Derived, Document, Patch, Source};
use super::frontier::Frontier;
use super::mask;
use crate::log::Text;
use crate::query::corpus::Holding;
use crate::query::plan::{Request, Scope};
use crate::segment::{Excerpt, Extent, Segment};
use crate::succinct::{Checked, ensure};
use crate::timeline::{Detail, Timeline};
use crate::{Result, Version};

/// Fills in `document.timelines` and `document.derived`.
#[inline(always)]
pub(super) fn timelines(
    document: &mut Document,
    cursors: &mut Frontier,
    request: &Request,
) -> Result<()> {
    let is_indexed =
        |(id, holding): &(CursorId, Holding)| cursors[*id].has_all_counts(&holding.extent);
    if document.has_overlaps() || !document.holdings.iter().all(is_indexed) {
        return derive_timelines(document, cursors, request);
    }
    for (leaf, timeline) in document.timelines.iter_mut().enumerate() {
        timeline.clear();
        for (id, holding) in &document.holdings {
            cursors[*id].searches[leaf].push_counts(&holding.extent, timeline);
        }
    }
    Ok(())
}

fn derive_timelines(
    document: &mut Document,
    cursors: &mut Frontier,
    request: &Request,
) -> Result<()> {
    list_derived(document, cursors)?;
    drop_unneeded(document, request)?;

    let leaves = &request.plan.leaves;
    let mut indexed = Vec::with_capacity(leaves.len());
    for leaf in 0..leaves.len() {
        // Whether a patch removed the last occurrence depends on how many its base had.
        let mut patches = document.derived.iter().filter_map(|derived| derived.as_patch());
        if patches.any(|patch| difference(cursors, patch, leaf) < 0) {
            for (id, _) in &document.holdings {
                cursors[*id].count_exactly(&request.plan, leaf)?;
            }
        }
        indexed.push(indexed_counts(document, cursors, leaf));
        document.timelines[leaf].clear();
    }

    // A scanned version may be the base of a patch, which needs its exact count.
    let has_patches = document.derived.iter().any(|derived| derived.as_patch().is_some());
    // The timelines grow in order of version, so a patch finds its base's count there already.
    let mut done = Version::FIRST;
    for index in 0..document.derived.len() {
        let Derived { version, source } = document.derived[index];
        let text = match source {
            Source::Scan { record } => document.scan(version, record)?,
            Source::Patch(_) => Text::default(),
        };
        for (leaf, timeline) in document.timelines.iter_mut().enumerate() {
            copy_counts(&indexed[leaf], done..version, timeline);
            let count = match source {
                Source::Scan { .. } => {
                    let leaf = &leaves[leaf];
                    let detail =
                        if has_patches { Detail::Counts } else { leaf.detail(request.detail) };
                    leaf.pattern.count(&text, detail)
                }
                Source::Patch(patch) => {
                    let inherited = timeline.count_at(patch.base);
                    inherited.saturating_add_signed(difference(cursors, patch, leaf))
                }
            };
            timeline.push(version..version.next(), count);
        }
        done = version.next();
    }
    for (timeline, indexed) in document.timelines.iter_mut().zip(&indexed) {
        copy_counts(indexed, done..Version::MAX.next(), timeline);
    }
    Ok(())
}

/// How many more occurrences of a pattern a patched version has than its base.
fn difference(cursors: &Frontier, patch: Patch, leaf: usize) -> i64 {
    cursors[patch.cursor].searches[leaf].answer.difference(patch.slot).unwrap_or(0)
}

fn copy_counts(from: &Timeline<Version>, versions: Range<Version>, to: &mut Timeline<Version>) {
    for run in from.runs_in(versions) {
        to.push(run.start..run.end, run.count);
    }
}

/// The sum of the counts that the indexes have for a pattern.
fn indexed_counts(document: &Document, cursors: &Frontier, leaf: usize) -> Timeline<Version> {
    let mut sum = Timeline::<Version>::default();
    for (id, Holding { extent, .. }) in &document.holdings {
        let search = &cursors[*id].searches[leaf];
        if sum.runs().last().is_none_or(|last| last.end <= extent.first) {
            search.push_counts(extent, &mut sum);
        } else {
            let mut overlapping = Timeline::default();
            search.push_counts(extent, &mut overlapping);
            sum = sum.combine(&overlapping, u64::saturating_add);
        }
    }
    sum
}

/// Lists the versions that have no index, that an index is in doubt about, or that are patches.
fn list_derived(document: &mut Document, cursors: &Frontier) -> Result<()> {
    let derived = &mut document.derived;
    for (id, Holding { part, extent }) in &document.holdings {
        let scan = |slot, record| Derived {
            version: extent.version(slot),
            source: Source::Scan { record },
        };
        let unindexed = part.unindexed_in(extent.slots.clone());
        derived.extend(unindexed.iter().map(|text| scan(text.slot, Some(text.record))));
        let doubts = cursors[*id].doubts_in(extent.slots.clone());
        derived.extend(doubts.iter().map(|&slot| scan(slot, None)));
        if let Some(segment) = part.segment()
            && segment.excerpts.census.differences > 0
        {
            segment.check(list_patches(segment, extent, *id, derived))?;
        }
    }
    // If a version is listed both as a scan and as a patch, the scan is kept.
    derived.sort_by_key(|it| (it.version, it.as_patch().is_some()));
    derived.dedup_by_key(|it| it.version);
    Ok(())
}

fn list_patches(
    segment: &Segment,
    extent: &Extent,
    cursor: CursorId,
    derived: &mut Vec<Derived>,
) -> Checked<()> {
    for excerpt in segment.excerpts.within(extent.slots.clone())? {
        if let Excerpt::Patch { base, has_whole_lines } = segment.excerpts.get(excerpt)? {
            let slot = segment.excerpts.owner(excerpt)?;
            ensure(extent.slots.contains(&slot) && base < extent.version(slot))?;
            let patch = Patch { cursor, slot, excerpt, base, has_whole_lines };
            derived.push(Derived { version: extent.version(slot), source: Source::Patch(patch) });
        }
    }
    Ok(())
}

/// Applies the filters before anything is scanned: keeps only the derived versions in the request's
/// scope, and the bases that those need.
fn drop_unneeded(document: &mut Document, request: &Request) -> Result<()> {
    let filters = request.filters();
    let has_scans = document.derived.iter().any(|derived| derived.as_patch().is_none());
    if !has_scans || filters.is_empty() {
        return Ok(());
    }
    let in_scope = if request.scope == Scope::AllowedAndPredecessors {
        let lineage = document.lineage()?;
        let all = Timeline::over(Version::FIRST..lineage.end());
        lineage.with_predecessors(&mask::apply(filters, document, all)?)
    } else {
        let mut candidates = Timeline::default();
        for derived in &document.derived {
            candidates.push(derived.version..derived.version.next(), 1);
        }
        mask::apply(filters, document, candidates)?
    };
    let mut also_needed = BTreeSet::new();
    if request.scope == Scope::AllowedAndHead {
        also_needed.extend(document.head()?);
    }
    // From the last version down, so that each patch is seen before its base.
    document.derived.reverse();
    document.derived.retain(|derived| {
        let is_needed =
            also_needed.remove(&derived.version) || in_scope.count_at(derived.version) > 0;
        if is_needed && let Some(patch) = derived.as_patch() {
            also_needed.insert(patch.base);
        }
        is_needed
    });
    document.derived.reverse();
    Ok(())
}
