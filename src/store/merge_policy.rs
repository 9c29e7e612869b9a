//! Which segments to merge.
//!
//! Each segment repeats the whole text of every document that it touches, and every query asks each
//! segment. So we merge eagerly: a span is merged with all newer ones once they reach a quarter of
//! its size. Sizes then fall geometrically, all but the oldest take a third of its space at most,
//! and a version is rebuilt a logarithmic number of times.

use crate::IndexKind;
use crate::log::Span;

/// A merge of up to this many bytes of segments takes about a second.
const QUICK_BYTES: u64 = 6 << 20;
/// Building runs takes as long for so many bytes of versions as a merge does for one of segments.
const RUNS_TEXT_PER_BYTE: u64 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effort {
    /// The due merges that are small.
    Quick,
    Due,
    /// Everything into one span.
    All,
}

/// The newer spans must have this share of a span's size, as a divisor.
fn ratio(index: IndexKind) -> u64 {
    match index {
        IndexKind::Grammar | IndexKind::Bounded | IndexKind::Hybrid => 4,
        // A merge of runs reads every version's bytes again.
        IndexKind::Runs => 1,
    }
}

/// The spans' sizes, which stand for the work of merging them.
pub(super) fn sizes(spans: &[Span], index: IndexKind) -> Vec<u64> {
    let mut text_before = 0;
    let size = |span: &Span| {
        let text_before = std::mem::replace(&mut text_before, span.end.text_bytes);
        let text = if index == IndexKind::Runs { span.end.text_bytes } else { 0 };
        span.bytes().max(text.saturating_sub(text_before) / RUNS_TEXT_PER_BYTE)
    };
    spans.iter().map(size).collect()
}

/// The oldest span to merge with all after it, given their sizes from oldest to newest.
pub(super) fn first_to_merge(sizes: &[u64], index: IndexKind, effort: Effort) -> Option<usize> {
    (0..sizes.len().saturating_sub(1)).find(|&first| {
        let newer: u64 = sizes[first + 1..].iter().sum();
        let is_due = newer.saturating_mul(ratio(index)) >= sizes[first];
        match effort {
            Effort::Quick => is_due && sizes[first] + newer <= QUICK_BYTES,
            Effort::Due => is_due,
            Effort::All => true,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_stay_few_and_rebuilds_logarithmic() {
        let (mut sizes, mut rebuilt) = (Vec::new(), 0);
        for _ in 0..10_000 {
            sizes.push(1);
            while let Some(first) = first_to_merge(&sizes, IndexKind::Grammar, Effort::Due) {
                let merged: u64 = sizes.drain(first..).sum();
                sizes.push(merged);
                rebuilt += merged;
            }
            assert!(sizes.len() <= 7 && sizes[1..].iter().sum::<u64>() * 3 <= sizes[0]);
        }
        assert!(rebuilt < 10_000 * 25, "{rebuilt}");
    }

    #[test]
    fn a_quick_merge_leaves_large_spans_alone() {
        let sizes = [QUICK_BYTES, QUICK_BYTES / 2, 100, 100];
        assert_eq!(first_to_merge(&sizes, IndexKind::Grammar, Effort::Due), Some(0));
        assert_eq!(first_to_merge(&sizes, IndexKind::Grammar, Effort::Quick), Some(2));
    }
}
