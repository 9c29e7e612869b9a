//! Where a count differs from that of every parent.

use std::ops::ControlFlow;

use crate::query::graph::{Follow, Shape, Step};
use crate::query::spec::{Change, filter};
use crate::query::walk::Walker;
use crate::timeline::Timeline;
use crate::{Result, Version};

/// The rows of the walker's current document.
pub(crate) fn rows(walker: &mut Walker) -> Result<Vec<Change>> {
    let (key, counts) = (walker.document.key, walker.counts()?);
    let follow = filter::follow(&walker.plan.filters);
    let lineage = walker.lineage()?;
    let mut steps = lineage.shape.comparisons().steps(&counts, lineage.end());
    if follow == Follow::AllParents && !lineage.shape.merges.is_empty() {
        steps.retain(|step| !is_carried(&lineage.shape, &counts, step));
    }
    if !walker.plan.filters.is_empty() {
        let mut changed = Timeline::default();
        steps.iter().for_each(|step| changed.push(step.version..step.version.next(), 1));
        let allowed = walker.allowed(changed)?;
        steps.retain(|step| allowed.count_at(step.version) > 0);
    }
    let lineage = walker.lineage()?;
    let row = |Step { version, before, after }| {
        Ok(Change { key: key.to_vec(), version, time: lineage.time(version)?, before, after })
    };
    steps.into_iter().map(row).collect::<Result<Vec<_>>>()
}

/// Whether the new count came in by a merge, so that the row belongs to a version on that side.
fn is_carried(shape: &Shape, counts: &Timeline<Version>, step: &Step) -> bool {
    let has_same_count = |parent| match counts.count_at(parent) == step.after {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    shape.visit_known_parents(step.version, Follow::AllParents, has_same_count).is_break()
}
