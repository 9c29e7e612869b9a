//! Merges the patterns' timelines in one document as the query's operators say.

use std::borrow::Cow;
use std::sync::Arc;

use super::walker::Walker;
use crate::query::plan::Node;
use crate::timeline::Timeline;
use crate::{Result, Version};

/// The occurrences that count, by the pattern that they belong to.
pub(crate) struct Shares(pub Vec<(usize, Timeline<Version>)>);

impl Shares {
    /// The count in each version.
    pub fn total(&self) -> Cow<'_, Timeline<Version>> {
        let mut shares = self.0.iter().map(|share| Cow::Borrowed(&share.1));
        let first = shares.next().unwrap_or_default();
        shares.fold(first, |sum, share| Cow::Owned(sum.combine(&share, u64::saturating_add)))
    }

    fn within(mut self, mask: &Timeline<Version>) -> Shares {
        self.0.iter_mut().for_each(|share| share.1 = share.1.within(mask));
        self
    }
}

impl Walker<'_> {
    /// The current document's counts, before the outermost filters. Call this or [`Self::shares`]
    /// once for a document.
    #[inline]
    pub fn counts(&mut self) -> Result<Timeline<Version>> {
        if let Node::Leaf(only) = self.plan.root {
            return Ok(std::mem::take(&mut self.document.timelines[only]));
        }
        let plan = Arc::clone(&self.plan);
        Ok(self.evaluate(&plan.root)?.total().into_owned())
    }

    /// Lends the current document's counts in the versions that the filters allow. For one pattern
    /// without filters that allocates nothing. Call it once for a document, in place of the above.
    #[inline]
    pub fn with_allowed_counts<T>(
        &mut self,
        work: impl FnOnce(&mut Self, &Timeline<Version>) -> Result<T>,
    ) -> Result<T> {
        let counts = self.counts()?;
        let counts = self.allowed(counts)?;
        let outcome = work(self, &counts);
        // The next document's counts take its room.
        self.document.timelines[0] = counts;
        outcome
    }

    /// The current document's occurrences, in the versions that the filters allow.
    pub fn shares(&mut self) -> Result<Shares> {
        let plan = Arc::clone(&self.plan);
        let shares = self.evaluate(&plan.root)?;
        if plan.filters.is_empty() {
            return Ok(shares);
        }
        let allowed = self.allowed(shares.total().into_owned())?;
        Ok(shares.within(&allowed))
    }

    /// The part of a timeline that the outermost filters allow.
    #[inline]
    pub fn allowed(&mut self, timeline: Timeline<Version>) -> Result<Timeline<Version>> {
        if self.plan.filters.is_empty() {
            return Ok(timeline);
        }
        let plan = Arc::clone(&self.plan);
        self.restrict(timeline, &plan.filters)
    }

    fn evaluate(&mut self, node: &Node) -> Result<Shares> {
        Ok(match node {
            Node::Leaf(leaf) => {
                Shares(vec![(*leaf, std::mem::take(&mut self.document.timelines[*leaf]))])
            }
            Node::AtLeast(needed, nodes) => {
                let (mut all, mut matching) = (Shares(Vec::new()), Timeline::default());
                for node in nodes {
                    let shares = self.evaluate(node)?;
                    if *needed > 1 {
                        matching = matching
                            .combine(&shares.total(), |so_far, count| so_far + count.min(1));
                    }
                    all.0.extend(shares.0.into_iter().filter(|share| !share.1.is_empty()));
                }
                if *needed > 1 {
                    all.within(&matching.map(|it| u64::from(it >= *needed as u64)))
                } else {
                    all
                }
            }
            Node::Guarded(main, guards) => {
                let shares = self.evaluate(main)?;
                let mut mask = shares.total().presence();
                for (guard, must_match) in guards {
                    let passes = |so_far, count| so_far * u64::from((count > 0) == *must_match);
                    mask = mask.combine(&self.evaluate(guard)?.total(), passes);
                }
                shares.within(&mask)
            }
            Node::MinCount(inner, least) => {
                let shares = self.evaluate(inner)?;
                let mask = shares.total().map(|count| u64::from(count >= *least));
                shares.within(&mask)
            }
            Node::Within(inner, distance) => {
                let (shares, mut mask) = (self.evaluate(inner)?, Timeline::default());
                for run in shares.total().runs().iter().filter(|run| run.count >= 2) {
                    for version in run.versions().iter() {
                        mask.push(
                            version..version.next(),
                            self.has_close_pair(&shares, version, *distance)?.into(),
                        );
                    }
                }
                shares.within(&mask)
            }
            Node::Filtered(inner, filters) => {
                let shares = self.evaluate(inner)?;
                let mask = self.restrict(shares.total().into_owned(), filters)?;
                shares.within(&mask)
            }
        })
    }
}
