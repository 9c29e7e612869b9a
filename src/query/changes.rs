//! Where a count differs from that of the nearest ancestor whose text is known.

use super::Change;
use super::lineage::Lineage;
use super::walker::Walker;
use crate::timeline::Timeline;
use crate::{Result, Version};

/// The rows of the walker's current document.
pub(super) fn rows(walker: &mut Walker) -> Result<Vec<Change>> {
    let (key, counts) = (walker.document.key, walker.counts()?);
    let mut steps = steps(walker.lineage()?, &counts);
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

struct Step {
    pub version: Version,
    pub before: u64,
    pub after: u64,
}

/// A version that follows a known one can differ from it only at a breakpoint of the timeline, so
/// those and the irregular versions are all that we look at.
fn steps(lineage: &Lineage, counts: &Timeline<Version>) -> Vec<Step> {
    let mut candidates: Vec<Version> =
        counts.runs().iter().flat_map(|run| [run.start, run.end]).collect();
    if !lineage.irregulars.is_empty() {
        candidates.extend(lineage.irregulars.iter().flat_map(|it| [it.version, it.version.next()]));
        candidates.sort_unstable();
    }
    candidates.dedup();

    // What each withheld or purged version passes on from its own ancestors.
    let mut inherited: Vec<(Version, u64)> = Vec::new();
    let (mut steps, end) = (Vec::with_capacity(candidates.len()), lineage.end());
    for version in candidates.into_iter().take_while(|&version| version < end) {
        let before = lineage.parent(version).map_or(0, |parent| {
            let unknown = inherited.binary_search_by_key(&parent, |it| it.0);
            unknown.map_or_else(|_| counts.count_at(parent), |index| inherited[index].1)
        });
        let after = counts.count_at(version);
        if !lineage.state(version).is_known() {
            inherited.push((version, before));
        } else if before != after {
            steps.push(Step { version, before, after });
        }
    }
    steps
}
