//! A document's counts, split by the pattern whose occurrences they are.

use std::borrow::Cow;

use crate::Version;
use crate::timeline::Timeline;

/// The occurrences of one pattern that count as the query's.
pub(crate) struct Share {
    pub leaf: usize,
    pub counts: Timeline<Version>,
}

#[derive(Default)]
pub(crate) struct Shares(pub Vec<Share>);

impl Shares {
    /// The count in each version.
    pub fn total(&self) -> Cow<'_, Timeline<Version>> {
        let Some((first, others)) = self.0.split_first() else { return Cow::default() };
        let mut sum = Cow::Borrowed(&first.counts);
        for share in others {
            sum = Cow::Owned(sum.combine(&share.counts, u64::saturating_add));
        }
        sum
    }

    /// Keeps only the versions of a mask.
    pub(super) fn within(mut self, mask: &Timeline<Version>) -> Shares {
        for share in &mut self.0 {
            share.counts = share.counts.within(mask);
        }
        self
    }
}
