//! Top-k (Navarro, "Spaces, trees and colors", §6 and §9). Versions are offered a run at a time, and
//! a run that cannot beat the k-th best so far is passed over whole.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::Arc;

use crate::query::corpus::Corpus;
use crate::query::plan::Plan;
use crate::query::spec::{Bm25Statistics, Ranked};
use crate::query::walk::{Scope, Shares, Walker};
use crate::timeline::{Detail, Timeline};
use crate::{Error, Result, Version};

const BM25_SATURATION: f64 = 1.2;
const BM25_LENGTH_WEIGHT: f64 = 0.75;

/// What [`Matches::top`](crate::Matches::top) ranks by.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ranking {
    /// The number of occurrences.
    #[default]
    Count,
    /// Okapi BM25 over the query's patterns, with k₁ = 1.2 and b = 0.75. Each version with text
    /// counts as a document, and its length is in bytes. Filters do not change a score.
    Bm25,
    /// The same with the sums of several stores' [statistics](crate::Matches::bm25_statistics), so
    /// that their rows can be merged by score.
    Bm25With(Bm25Statistics),
    /// The number in this item of metadata. Versions without one are left out.
    Meta(String),
}

/// Greater is better: a higher score, then an earlier key, then an earlier version.
#[derive(Clone, Copy, PartialEq)]
struct Candidate<'a> {
    score: f64,
    key: &'a [u8],
    version: Version,
    count: u64,
}

impl Eq for Candidate<'_> {}

impl Ord for Candidate<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.score
            .total_cmp(&other.score)
            .then_with(|| (other.key, other.version).cmp(&(self.key, self.version)))
    }
}

impl PartialOrd for Candidate<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The best so far.
struct Best<'a> {
    room: usize,
    worst_first: BinaryHeap<Reverse<Candidate<'a>>>,
}

impl<'a> Best<'a> {
    fn new(room: usize) -> Best<'a> {
        Best { room, worst_first: BinaryHeap::new() }
    }

    /// Returns whether the candidate is among the best so far.
    fn offer(&mut self, candidate: Candidate<'a>) -> bool {
        if self.worst_first.len() < self.room {
            self.worst_first.push(Reverse(candidate));
            return true;
        }
        let worst = self.worst_first.peek_mut().filter(|worst| worst.0 < candidate);
        worst.map(|mut worst| worst.0 = candidate).is_some()
    }

    /// Offers versions with one score, as long as they are taken.
    fn offer_run(&mut self, key: &'a [u8], versions: Range<Version>, count: u64, score: f64) {
        let mut version = versions.start;
        while version < versions.end && self.offer(Candidate { score, key, version, count }) {
            version = version.next();
        }
    }
}

struct Bm25 {
    /// For each pattern.
    rarity: Vec<f64>,
    mean_size: f64,
}

/// The same patterns without the filters, which must not change a score.
pub(crate) fn statistics(corpus: &Corpus, plan: &Arc<Plan>) -> Result<Bm25Statistics> {
    let mut all = Walker::new(corpus, Arc::clone(plan), Detail::Presence, Scope::Unfiltered)?;
    let mut holders = vec![0; plan.leaves.len()];
    while all.advance()? {
        for (holders, timeline) in holders.iter_mut().zip(&all.document.timelines) {
            *holders += timeline.runs().iter().map(|run| run.versions().count()).sum::<u64>();
        }
    }
    let totals = corpus.view().totals();
    Ok(Bm25Statistics::new(totals.versions_with_text, totals.end.text_bytes, holders))
}

impl Bm25 {
    fn new(statistics: &Bm25Statistics, plan: &Plan) -> Result<Bm25> {
        if statistics.holders.len() != plan.leaves.len() {
            return Err(Error::invalid("the statistics for BM25 are those of another query"));
        }
        let versions = statistics.versions as f64;
        let rarity = |&holders: &u64| {
            (1.0 + (versions - holders as f64 + 0.5) / (holders as f64 + 0.5)).ln()
        };
        Ok(Bm25 {
            rarity: statistics.holders.iter().map(rarity).collect(),
            mean_size: statistics.text_bytes as f64 / versions,
        })
    }

    fn score(&self, shares: &Shares, version: Version, size: u32) -> f64 {
        let length =
            1.0 - BM25_LENGTH_WEIGHT + BM25_LENGTH_WEIGHT * f64::from(size) / self.mean_size;
        let term = |(leaf, timeline): &(usize, Timeline<Version>)| {
            let count = timeline.count_at(version) as f64;
            self.rarity[*leaf] * count * (BM25_SATURATION + 1.0)
                / (count + BM25_SATURATION * length)
        };
        shares.0.iter().map(term).sum()
    }

    /// While the counts stay the same, the shortest version scores highest. If it is taken, the
    /// versions on each side of it have their turn.
    fn offer<'a>(
        &self,
        walker: &mut Walker<'a>,
        shares: &Shares,
        best: &mut Best<'a>,
    ) -> Result<()> {
        let mut cuts: Vec<Version> = shares
            .0
            .iter()
            .flat_map(|it| it.1.runs())
            .flat_map(|run| [run.start, run.end])
            .collect();
        cuts.sort_unstable();
        cuts.dedup();
        let total = shares.total();
        let extents = if walker.document.has_overlaps() {
            walker.lineage()?.extents.clone()
        } else {
            let held = walker.document.extents.iter();
            held.map(|(id, extent)| (walker.cursors[*id].part, extent.clone())).collect()
        };
        for (part, extent) in &extents {
            let held = extent.versions();
            let entry = |versions: Range<Version>| -> Result<_> {
                let count = total.count_at(versions.start);
                if versions.is_empty() || count == 0 {
                    return Ok(None);
                }
                let (slot, size) = part.check(
                    part.catalog.shortest(extent.slot(versions.start)..extent.slot(versions.end)),
                )?;
                let (key, version) = (walker.document.key, extent.version(slot));
                Ok(Some((
                    Candidate { score: self.score(shares, version, size), key, version, count },
                    versions.start,
                    versions.end,
                )))
            };
            let mut open = BinaryHeap::new();
            for pair in cuts.windows(2) {
                open.extend(entry(pair[0].max(held.start)..pair[1].min(held.end))?);
            }
            while let Some((candidate, start, end)) = open.pop().filter(|next| best.offer(next.0)) {
                open.extend(entry(start..candidate.version)?);
                open.extend(entry(candidate.version.next()..end)?);
            }
        }
        Ok(())
    }
}

pub(crate) fn top(
    corpus: &Corpus,
    plan: Arc<Plan>,
    k: usize,
    ranking: &Ranking,
    per_document: bool,
) -> Result<Vec<Ranked>> {
    let bm25 = match ranking {
        Ranking::Bm25 => Some(Bm25::new(&statistics(corpus, &plan)?, &plan)?),
        Ranking::Bm25With(statistics) => Some(Bm25::new(statistics, &plan)?),
        Ranking::Count | Ranking::Meta(_) => None,
    };
    let mut walker = Walker::new(corpus, plan, Detail::Counts, Scope::Allowed)?;
    let (mut overall, mut in_document) = (Best::new(k), Best::new(1));
    while walker.advance()? {
        let (key, best) =
            (walker.document.key, if per_document { &mut in_document } else { &mut overall });
        if let Some(bm25) = &bm25 {
            let shares = walker.shares()?;
            bm25.offer(&mut walker, &shares, best)?;
        } else {
            let counts = walker.counts()?;
            let counts = walker.allowed(counts)?;
            if let Ranking::Meta(name) = ranking {
                // Adding zero makes -0 equal to 0.
                let weight = |text: &String| {
                    text.trim().parse::<f64>().ok().filter(|it| it.is_finite()).map(|it| it + 0.0)
                };
                for (versions, weight) in
                    walker.metadata_runs(&counts, |meta| meta.get(name).and_then(weight))?
                {
                    counts
                        .runs_in(versions)
                        .for_each(|run| best.offer_run(key, run.start..run.end, run.count, weight));
                }
            } else {
                counts.runs().iter().for_each(|run| {
                    best.offer_run(key, run.start..run.end, run.count, run.count as f64)
                });
            }
        }
        if let Some(Reverse(winner)) = in_document.worst_first.pop() {
            overall.offer(winner);
        }
    }
    let row = |Reverse(Candidate { score, key, version, count })| Ranked {
        key: key.to_vec(),
        version,
        count,
        score,
    };
    Ok(overall.worst_first.into_sorted_vec().into_iter().map(row).collect())
}
