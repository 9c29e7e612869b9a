//! When some versions of a document were in force.

use std::ops::ControlFlow;

use crate::query::corpus::{Corpus, Lineage};
use crate::query::spec::{Follow, Lifetime};
use crate::timeline::Timeline;
use crate::{Result, Timestamp, Version, VersionRange};

/// Each version lasts until the latest one that was made from it, and the head still does.
pub(crate) fn lifetimes(
    corpus: &Corpus,
    key: &[u8],
    ranges: &[VersionRange],
) -> Result<Vec<Lifetime>> {
    let Some(document) = corpus.view().document(key)? else { return Ok(Vec::new()) };
    let lineage = Lineage::of(corpus, key)?;
    let mut ranges: Vec<_> = ranges.iter().map(|range| range.first..range.last.next()).collect();
    let chosen =
        Timeline::union_of(&mut ranges).within(&Timeline::over(Version::FIRST..lineage.end()));

    // Inside a stretch each version follows the one before. Any other link leads to one of these.
    let shape = &lineage.shape;
    let irregulars = shape.irregulars.iter().flat_map(|it| [it.version, it.version.next()]);
    let mut children: Vec<_> =
        irregulars.chain(shape.merges.iter().map(|&(merge, _)| merge)).collect();
    let mut spans = Vec::new();
    for run in chosen.runs() {
        lineage.visit_stretches(run.start..run.end, |stretch| {
            children.push(stretch.end);
            spans.push((lineage.time(stretch.start)?, lineage.time(stretch.end.previous())?));
            Ok(())
        })?;
    }
    for child in children.into_iter().filter(|&child| child < lineage.end()) {
        let mut parents = Vec::new();
        let _ = shape.visit_known_parents::<()>(child, Follow::AllParents, |parent| {
            parents.push(parent);
            ControlFlow::Continue(())
        });
        for parent in parents.into_iter().filter(|&parent| chosen.count_at(parent) > 0) {
            let since = lineage.time(parent)?;
            spans.push((since, lineage.time(child)?.max(since)));
        }
    }
    let head = document.head.filter(|&head| chosen.count_at(head) > 0);
    if let Some(head) = head {
        spans.push((lineage.time(head)?, Timestamp::MAX));
    }
    Ok(joined(spans, head.is_some()))
}

fn joined(mut spans: Vec<(Timestamp, Timestamp)>, lasts_until_now: bool) -> Vec<Lifetime> {
    spans.sort_unstable();
    let mut lifetimes = Vec::<Lifetime>::new();
    for (since, until) in spans {
        match lifetimes.last_mut() {
            Some(last) if Some(since) <= last.until => last.until = last.until.max(Some(until)),
            _ => lifetimes.push(Lifetime { since, until: Some(until) }),
        }
    }
    if let Some(last) = lifetimes.last_mut().filter(|_| lasts_until_now) {
        last.until = None;
    }
    lifetimes
}
