//! How much matched at each time.
//!
//! On the way from a head to its root, a version stands for its document from its own time until the
//! earliest time of those after it. So each run of the timeline is one span of time, which is added to
//! its first period and taken from the one after its last.

use std::convert::Infallible;
use std::ops::{ControlFlow, Range, RangeInclusive};

use crate::query::spec::TrendPoint;
use crate::query::walk::Walker;
use crate::{Period, Result, Timestamp};

/// By how much a period's numbers differ from those of the period before. They wrap, so that a
/// decrease needs no sign.
#[derive(Clone, Copy, Default)]
struct Step {
    documents: u64,
    occurrences: u64,
}

/// Counts one document with so many occurrences in a range of periods.
fn add(steps: &mut [Step], periods: Range<usize>, occurrences: u64) {
    let first = &mut steps[periods.start];
    first.documents = first.documents.wrapping_add(1);
    first.occurrences = first.occurrences.wrapping_add(occurrences);
    let after = &mut steps[periods.end];
    after.documents = after.documents.wrapping_sub(1);
    after.occurrences = after.occurrences.wrapping_sub(occurrences);
}

/// One point for each period that overlaps the span.
pub(super) fn points(
    mut walker: Walker,
    period: Period,
    span: RangeInclusive<Timestamp>,
) -> Result<Vec<TrendPoint>> {
    if span.is_empty() {
        return Ok(Vec::new());
    }
    let first = period.number(*span.start());
    let periods = (period.number(*span.end()) - first + 1) as usize;
    let period_of = |time| ((period.number(time) - first).max(0) as usize).min(periods);
    let mut steps = vec![Step::default(); periods + 1];
    while walker.advance()? {
        let counts = walker.allowed_counts()?;
        if counts.is_empty() {
            continue;
        }
        let Some(head) = walker.document.head()? else { continue };
        let lineage = walker.document.lineage()?;
        // The first period in which a version nearer to the head stands for the document.
        let mut replaced = periods;
        lineage.visit_line(head, |stretch| {
            for run in counts.runs_in(stretch.clone()) {
                let mut end = replaced;
                if run.end < stretch.end {
                    end = end.min(period_of(lineage.time(run.end)?));
                }
                let start = period_of(lineage.time(run.start)?).min(end);
                add(&mut steps, start..end, run.count);
            }
            replaced = replaced.min(period_of(lineage.time(stretch.start)?));
            Ok(ControlFlow::<Infallible>::Continue(()))
        })?;
    }

    let mut documents = 0u64;
    let mut occurrences = 0u64;
    let mut points = Vec::with_capacity(periods);
    for (number, step) in (first..).zip(&steps[..periods]) {
        documents = documents.wrapping_add(step.documents);
        occurrences = occurrences.wrapping_add(step.occurrences);
        points.push(TrendPoint { time: period.start(number), documents, occurrences });
    }
    Ok(points)
}
