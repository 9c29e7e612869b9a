//! How much matched at each time.
//!
//! On the way from a head to its root, a version stands for its document from its own time until the
//! earliest time of those after it. So each run of the timeline is one span of time, which is added to
//! its first period and taken from the one after its last.
//!
//! Dates can be wrong, as when a clock was reset to 1970. No text can be older than what it was made
//! from, so a version that is dated before its ancestors counts from their time. An ancestor's date
//! can be the wrong one too, so it is believed only up to the head's.

use std::convert::Infallible;
use std::ops::{ControlFlow, Range, RangeInclusive};

use crate::query::corpus::Lineage;
use crate::query::spec::TrendPoint;
use crate::query::walk::Walker;
use crate::{Period, Result, Timestamp, Version};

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

/// Consecutive versions on the way to a head, whose times do not fall.
struct DatedStretch {
    versions: Range<Version>,
    /// None of them counts before this time of an ancestor.
    not_before: Timestamp,
}

/// Fills `line` with the stretches from the head to its root.
fn read_line(lineage: &Lineage, head: Version, line: &mut Vec<DatedStretch>) -> Result<()> {
    line.clear();
    lineage.visit_line(head, |versions| {
        line.push(DatedStretch { versions, not_before: Timestamp::MIN });
        Ok(ControlFlow::<Infallible>::Continue(()))
    })?;
    let [_, .., oldest] = &line[..] else { return Ok(()) };
    let mut believed_until = lineage.time(head)?;
    if believed_until < lineage.time(oldest.versions.start)? {
        // The head's own date is in doubt, so only the future is ruled out.
        believed_until = believed_until.max(Timestamp::now());
    }
    let mut latest = Timestamp::MIN;
    for DatedStretch { versions, not_before } in line.iter_mut().rev() {
        *not_before = latest;
        let end = lineage.partition_by_time(versions.clone(), |made| made <= believed_until)?;
        if end > versions.start {
            latest = latest.max(lineage.time(end.previous())?);
        }
    }
    Ok(())
}

/// One point for each period that overlaps both the span and the times that the query allows.
pub(super) fn points(
    mut walker: Walker,
    period: Period,
    span: RangeInclusive<Timestamp>,
) -> Result<Vec<TrendPoint>> {
    let allowed = walker.plan().times();
    let first = period.number(*span.start().max(allowed.start()));
    let last = period.number(*span.end().min(allowed.end()));
    if span.is_empty() || allowed.is_empty() || last < first {
        return Ok(Vec::new());
    }
    let periods = (last - first + 1) as usize;
    let period_of = |time| ((period.number(time) - first).max(0) as usize).min(periods);
    let mut steps = vec![Step::default(); periods + 1];
    let mut line = Vec::new();
    while walker.advance()? {
        let counts = walker.allowed_counts()?;
        if counts.is_empty() {
            continue;
        }
        let Some(head) = walker.document.head()? else { continue };
        let lineage = walker.document.lineage()?;
        // The first period in which a version nearer to the head stands for the document.
        let mut replaced = periods;
        read_line(lineage, head, &mut line)?;
        for DatedStretch { versions, not_before } in &line {
            let first_period =
                |version| lineage.time(version).map(|it| period_of(it.max(*not_before)));
            for run in counts.runs_in(versions.clone()) {
                let mut end = replaced;
                if run.end < versions.end {
                    end = end.min(first_period(run.end)?);
                }
                add(&mut steps, first_period(run.start)?.min(end)..end, run.count);
            }
            replaced = replaced.min(first_period(versions.start)?);
        }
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
