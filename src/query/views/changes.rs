//! The versions whose count differs from that of every parent, and those whose matching lines do.

use std::ops::ControlFlow;

use super::line_changes::LineComparer;
use crate::log::{DocumentLinks, Renames};
use crate::query::corpus::Lineage;
use crate::query::graph::{CountChange, Shape, VersionId};
use crate::query::spec::{Change, Follow};
use crate::query::walk::Walker;
use crate::timeline::Timeline;
use crate::{Result, Version};

/// What makes a version differ from a parent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Compare {
    /// Another count.
    Counts,
    /// Another count, or a matching line in their diff.
    Lines,
}

/// The rows of the walker's current document.
pub(super) fn rows(
    walker: &mut Walker,
    renames: &Renames,
    compare: Compare,
) -> Result<Vec<Change>> {
    let counts = walker.counts()?;
    let filters = &walker.plan().filters;
    let lineage = walker.document.lineage()?;
    let mut changes = lineage.shape.comparisons().changes(&counts, lineage.end());
    if Follow::of(filters) == Follow::AllParents && !lineage.shape.merges.is_empty() {
        changes.retain(|change| !came_by_merge(&lineage.shape, &counts, change));
    }
    if !filters.is_empty() {
        let mut changed = Timeline::default();
        for change in &changes {
            changed.push(change.version..change.version.next(), 1);
        }
        let allowed = walker.allowed(changed)?;
        changes.retain(|change| allowed.count_at(change.version) > 0);
    }
    if compare == Compare::Lines {
        add_line_changes(walker, &counts, &mut changes)?;
    }
    if changes.is_empty() {
        return Ok(Vec::new());
    }
    let key = walker.document.key;
    let links = renames.of_document(key)?;
    changes.into_iter().map(|change| row(key, lineage, &links, change)).collect()
}

#[inline]
pub(super) fn row(
    key: &[u8],
    lineage: &Lineage,
    links: &DocumentLinks,
    change: CountChange,
) -> Result<Change> {
    let CountChange { version, before, after } = change;
    let links = links.get(&version);
    Ok(Change {
        key: key.to_vec(),
        version,
        time: lineage.time(version)?,
        before,
        after,
        renamed_from: links.and_then(|it| it.parents.rename.as_ref()).map(|it| it.key.clone()),
        renamed_to: links.and_then(|it| it.renamed_to.as_ref()).map(|it| it.key.clone()),
    })
}

/// Adds the versions that have the count of some parents, and differ from each of those in a
/// matching line. `changes` stays in order.
fn add_line_changes(
    walker: &Walker,
    counts: &Timeline<Version>,
    changes: &mut Vec<CountChange>,
) -> Result<()> {
    let shape = &walker.document.lineage()?.shape;
    let follow = Follow::of(&walker.plan().filters);
    let mut comparer = LineComparer::new(walker.document.corpus, walker.plan());
    let first = VersionId::new(walker.document.key, Version::FIRST);
    let mut added = Vec::new();
    for run in walker.allowed(counts.clone())?.runs() {
        for version in run.versions().iter() {
            if changes.binary_search_by_key(&version, |change| change.version).is_ok() {
                continue;
            }
            // Stops at the first parent from which the version does not differ.
            let differs = |parent| {
                if counts.count_at(parent) != run.count {
                    return ControlFlow::Continue(());
                }
                match comparer.differ(&first.sibling(parent), &first.sibling(version)) {
                    Ok(true) => ControlFlow::Continue(()),
                    outcome => ControlFlow::Break(outcome),
                }
            };
            if shape
                .visit_known_parents(version, follow, differs)
                .break_value()
                .unwrap_or(Ok(true))?
            {
                let parent =
                    shape.visit_known_parents(version, Follow::FirstParent, ControlFlow::Break);
                let before = parent.break_value().map_or(0, |parent| counts.count_at(parent));
                added.push(CountChange { version, before, after: run.count });
            }
        }
    }
    changes.append(&mut added);
    changes.sort_by_key(|change| change.version);
    Ok(())
}

/// Whether a merged parent had the new count already, so that the row belongs to a version on that side.
fn came_by_merge(shape: &Shape, counts: &Timeline<Version>, change: &CountChange) -> bool {
    let has_same_count = |parent| {
        if counts.count_at(parent) == change.after {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    shape.visit_known_parents(change.version, Follow::AllParents, has_same_count).is_break()
}
