//! The versions whose count differs from that of every parent.

use std::ops::ControlFlow;

use crate::query::graph::{CountChange, Shape};
use crate::query::spec::{Change, Follow};
use crate::query::walk::Walker;
use crate::timeline::Timeline;
use crate::{Result, Version};

/// The rows of the walker's current document.
pub(super) fn rows(walker: &mut Walker) -> Result<Vec<Change>> {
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
    let row = |CountChange { version, before, after }| {
        let key = walker.document.key.to_vec();
        Ok(Change { key, version, time: lineage.time(version)?, before, after })
    };
    changes.into_iter().map(row).collect()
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
