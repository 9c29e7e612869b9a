//! Top-k (Navarro, "Spaces, trees and colors", §6 and §9). Versions are offered a run at a time, and
//! a run that cannot beat the k-th best so far is passed over whole.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::Arc;

use crate::query::corpus::{Corpus, Holding};
use crate::query::plan::{Plan, Scope};
use crate::query::spec::{Bm25Statistics, Ranked, Ranking};
use crate::query::walk::{Document, Share, Shares, Walker};
use crate::timeline::Detail;
use crate::{Error, Metadata, Result, Version};

/// BM25's k₁.
const BM25_SATURATION: f64 = 1.2;
/// BM25's b.
const BM25_LENGTH_WEIGHT: f64 = 0.75;

/// Which versions may be among the best.
#[derive(Clone, Copy)]
pub(super) enum Keep {
    AnyVersions,
    BestOfEachDocument,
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

/// The best candidates so far, up to a number.
struct Best<'a> {
    capacity: usize,
    worst_first: BinaryHeap<Reverse<Candidate<'a>>>,
}

impl<'a> Best<'a> {
    fn new(capacity: usize) -> Best<'a> {
        Best { capacity, worst_first: BinaryHeap::new() }
    }

    /// Returns whether the candidate is among the best so far.
    fn offer(&mut self, candidate: Candidate<'a>) -> bool {
        if self.worst_first.len() < self.capacity {
            self.worst_first.push(Reverse(candidate));
            return true;
        }
        match self.worst_first.peek_mut() {
            Some(mut worst) if worst.0 < candidate => {
                *worst = Reverse(candidate);
                true
            }
            _ => false,
        }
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
    /// For each pattern, its inverse document frequency.
    rarity: Vec<f64>,
    mean_size: f64,
}

/// Counts the versions that hold each pattern. It ignores the filters, which must not change a score.
pub(super) fn statistics(corpus: &Corpus, plan: &Arc<Plan>) -> Result<Bm25Statistics> {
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
        let term = |share: &Share| {
            let count = share.counts.count_at(version) as f64;
            self.rarity[share.leaf] * count * (BM25_SATURATION + 1.0)
                / (count + BM25_SATURATION * length)
        };
        shares.0.iter().map(term).sum()
    }

    /// Offers a document's versions without scoring each of them.
    ///
    /// While the counts stay the same, the shortest version scores highest. So each such range is
    /// represented by its shortest version. If that is taken, the range is split around it.
    fn offer<'a>(
        &self,
        document: &Document<'a>,
        shares: &Shares,
        best: &mut Best<'a>,
    ) -> Result<()> {
        let runs = shares.0.iter().flat_map(|share| share.counts.runs());
        let mut cuts: Vec<Version> = runs.flat_map(|run| [run.start, run.end]).collect();
        cuts.sort_unstable();
        cuts.dedup();
        let total = shares.total();
        // The lineage has each version once, but costs more to read.
        let holdings: Vec<&Holding> = if document.has_overlaps() {
            document.lineage()?.holdings.iter().collect()
        } else {
            document.holdings.iter().map(|(_, holding)| holding).collect()
        };
        for Holding { part, extent } in holdings {
            let best_in = |start: Version, end: Version| -> Result<Option<RangeBest<'a>>> {
                let count = total.count_at(start);
                if start >= end || count == 0 {
                    return Ok(None);
                }
                let shortest = part.catalog.shortest(extent.slot(start)..extent.slot(end));
                let (slot, size) = part.check(shortest)?;
                let version = extent.version(slot);
                let score = self.score(shares, version, size);
                let candidate = Candidate { score, key: document.key, version, count };
                Ok(Some(RangeBest { candidate, start, end }))
            };
            let held = extent.versions();
            let mut ranges = BinaryHeap::new();
            for &[start, end] in cuts.array_windows() {
                ranges.extend(best_in(start.max(held.start), end.min(held.end))?);
            }
            while let Some(RangeBest { candidate, start, end }) = ranges.pop()
                && best.offer(candidate)
            {
                ranges.extend(best_in(start, candidate.version)?);
                ranges.extend(best_in(candidate.version.next(), end)?);
            }
        }
        Ok(())
    }
}

/// The best candidate in a range of versions with the same counts.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct RangeBest<'a> {
    candidate: Candidate<'a>,
    start: Version,
    end: Version,
}

/// A [`Ranking`], ready to score versions.
enum Scorer<'r> {
    Count,
    Bm25(Bm25),
    Meta(&'r str),
}

impl Scorer<'_> {
    /// Offers the matching versions of the walker's current document.
    fn offer<'a>(&self, walker: &mut Walker<'a>, best: &mut Best<'a>) -> Result<()> {
        let key = walker.document.key;
        match self {
            Scorer::Count => {
                for run in walker.allowed_counts()?.runs() {
                    best.offer_run(key, run.start..run.end, run.count, run.count as f64);
                }
            }
            Scorer::Bm25(bm25) => {
                let shares = walker.shares()?;
                bm25.offer(&walker.document, &shares, best)?;
            }
            Scorer::Meta(name) => {
                let counts = walker.allowed_counts()?;
                let score_of = |meta: &Metadata| parse_score(meta.get(*name)?);
                for (versions, score) in walker.document.metadata_runs(&counts, score_of)? {
                    for run in counts.runs_in(versions) {
                        best.offer_run(key, run.start..run.end, run.count, score);
                    }
                }
            }
        }
        Ok(())
    }
}

fn parse_score(text: &str) -> Option<f64> {
    let score: f64 = text.trim().parse().ok()?;
    // Adding zero turns -0 into 0, so that the two tie.
    score.is_finite().then_some(score + 0.0)
}

/// The `k` best versions, best first.
pub(super) fn top(
    corpus: &Corpus,
    plan: &Arc<Plan>,
    k: usize,
    ranking: &Ranking,
    keep: Keep,
) -> Result<Vec<Ranked>> {
    let scorer = match ranking {
        Ranking::Count => Scorer::Count,
        Ranking::Bm25 => Scorer::Bm25(Bm25::new(&statistics(corpus, plan)?, plan)?),
        Ranking::Bm25With(statistics) => Scorer::Bm25(Bm25::new(statistics, plan)?),
        Ranking::Meta(name) => Scorer::Meta(name),
    };
    let mut walker = Walker::new(corpus, Arc::clone(plan), Detail::Counts, Scope::Allowed)?;
    let mut overall = Best::new(k);
    let mut in_document = Best::new(1);
    while walker.advance()? {
        match keep {
            Keep::AnyVersions => scorer.offer(&mut walker, &mut overall)?,
            Keep::BestOfEachDocument => {
                scorer.offer(&mut walker, &mut in_document)?;
                if let Some(Reverse(winner)) = in_document.worst_first.pop() {
                    overall.offer(winner);
                }
            }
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
