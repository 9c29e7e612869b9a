//! How much matched at each time.
//!
//! On the way from a head to its root, a version stands for its document from its own time until the
//! earliest time of those after it. So each run of the timeline is one span of time, which is added to
//! its first period and taken from the one after its last.

use std::ops::RangeInclusive;

use crate::query::spec::TrendPoint;
use crate::query::walk::Walker;
use crate::{Period, Result, Timestamp};

pub(crate) fn points(
    mut walker: Walker,
    period: Period,
    span: RangeInclusive<Timestamp>,
) -> Result<Vec<TrendPoint>> {
    if span.is_empty() {
        return Ok(Vec::new());
    }
    let first = period.number(*span.start());
    let count = (period.number(*span.end()) - first + 1) as usize;
    let index = |time| ((period.number(time) - first).max(0) as usize).min(count);
    // For each period, by how much the documents and the occurrences differ from the one before.
    let mut steps = vec![[0u64; 2]; count + 1];
    while walker.advance()? {
        let counts = walker.counts()?;
        let counts = walker.allowed(counts)?;
        let Some(head) = (if counts.is_empty() { None } else { walker.head()? }) else { continue };
        let (lineage, mut replaced) = (walker.lineage()?, count);
        lineage.visit_line(head, |stretch| {
            for run in counts.runs_in(stretch.clone()) {
                let next = (run.end < stretch.end).then(|| lineage.time(run.end)).transpose()?;
                let end = next.map_or(count, index).min(replaced);
                let start = index(lineage.time(run.start)?).min(end);
                for (field, amount) in [1, run.count].into_iter().enumerate() {
                    steps[start][field] = steps[start][field].wrapping_add(amount);
                    steps[end][field] = steps[end][field].wrapping_sub(amount);
                }
            }
            replaced = replaced.min(index(lineage.time(stretch.start)?));
            Ok(true)
        })?;
    }
    let (mut documents, mut occurrences) = (0u64, 0u64);
    let point = |(number, step): (i64, &[u64; 2])| {
        (documents, occurrences) =
            (documents.wrapping_add(step[0]), occurrences.wrapping_add(step[1]));
        TrendPoint { time: period.start(number), documents, occurrences }
    };
    Ok((first..).zip(&steps[..count]).map(point).collect())
}
