//! The timeline: how often something occurs, as a step function over versions.
//!
//! It is kept as its runs, so it costs what changed, not how many versions there are. In a segment
//! it runs over slots, and in one document over version numbers.

mod ledger;
mod sum;
mod table;
mod union;

use std::ops::Range;

pub(crate) use ledger::Ledger;
pub(crate) use sum::{Gathered, TimelineSum};
pub(crate) use table::{CodedTimeline, TimelineId, TimelineTable, TimelineTableBuilder};
use union::SlotUnion;

use crate::{Version, VersionRange};

/// A version's place in a segment, whose versions stand in (key, version) order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Slot(pub u32);

impl Slot {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a caller needs from a timeline. Presence alone can be far cheaper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    /// Only whether the count is above zero has to be right.
    Presence,
    Counts,
}

/// The same count, above zero, from `start` up to but not including `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Run<P> {
    pub start: P,
    pub end: P,
    pub count: u64,
}

impl Run<Slot> {
    /// The occurrences in all its slots.
    fn total(&self) -> u64 {
        u64::from(self.end.0 - self.start.0).wrapping_mul(self.count)
    }
}

impl Run<Version> {
    pub fn versions(&self) -> VersionRange {
        VersionRange::new(self.start, self.end.previous())
    }
}

/// Runs in order. They do not overlap, and neighbours that touch have different counts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Timeline<P = Slot> {
    runs: Vec<Run<P>>,
}

impl<P> Default for Timeline<P> {
    fn default() -> Self {
        Timeline { runs: Vec::new() }
    }
}

impl<P: Copy + Ord> Timeline<P> {
    /// A count of one over `range`.
    pub fn over(range: Range<P>) -> Self {
        let mut timeline = Timeline::default();
        timeline.push(range, 1);
        timeline
    }

    pub fn runs(&self) -> &[Run<P>] {
        &self.runs
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    pub fn clear(&mut self) {
        self.runs.clear();
    }

    /// Sets the count over a range that lies past all runs so far.
    #[inline]
    pub fn push(&mut self, Range { start, end }: Range<P>, count: u64) {
        if count == 0 || start >= end {
            return;
        }
        match self.runs.last_mut() {
            Some(last) if last.end == start && last.count == count => last.end = end,
            _ => self.runs.push(Run { start, end, count }),
        }
    }

    pub fn count_at(&self, position: P) -> u64 {
        let run = self.runs.get(self.runs.partition_point(|run| run.end <= position));
        run.filter(|run| run.start <= position).map_or(0, |run| run.count)
    }

    /// The runs that reach into a range, cut to it.
    #[inline]
    pub fn runs_in(&self, Range { start, end }: Range<P>) -> impl Iterator<Item = Run<P>> {
        let rest = self.runs[self.runs.partition_point(|run| run.end <= start)..].iter();
        let cut =
            rest.map(move |run| Run { start: run.start.max(start), end: run.end.min(end), ..*run });
        cut.take_while(|run| run.start < run.end)
    }

    /// The part of this timeline in a range.
    pub fn cut(&self, range: Range<P>) -> Self {
        Timeline { runs: self.runs_in(range).collect() }
    }

    /// Applies `change` to each count above zero.
    pub fn map(&self, change: impl Fn(u64) -> u64) -> Self {
        let mut mapped = Timeline::default();
        self.runs.iter().for_each(|run| mapped.push(run.start..run.end, change(run.count)));
        mapped
    }

    pub fn presence(&self) -> Self {
        self.map(|_| 1)
    }

    /// Merges two timelines point by point. `merge(0, 0)` is taken to be 0.
    pub fn combine(&self, other: &Self, merge: impl Fn(u64, u64) -> u64) -> Self {
        let mut merged = Timeline::default();
        let mut sides = [self.runs(), other.runs()];
        let Some(mut at) = sides.iter().filter_map(|runs| Some(runs.first()?.start)).min() else {
            return merged;
        };
        loop {
            // For each side: its count here, and where that next changes.
            let [left, right] = sides.each_mut().map(|runs| {
                if runs.first().is_some_and(|run| run.end <= at) {
                    *runs = &runs[1..];
                }
                runs.first()
                    .map(|run| if run.start <= at { (run.count, run.end) } else { (0, run.start) })
            });
            let Some(next) = left.iter().chain(&right).map(|side| side.1).min() else {
                return merged;
            };
            match (left.map_or(0, |side| side.0), right.map_or(0, |side| side.0)) {
                (0, 0) => {}
                (left, right) => merged.push(at..next, merge(left, right)),
            }
            at = next;
        }
    }

    /// The part of this timeline where `mask` is above zero.
    pub fn within(&self, mask: &Self) -> Self {
        self.combine(mask, |count, allowed| if allowed > 0 { count } else { 0 })
    }

    /// A count of one wherever any of the ranges lies. Sorts them.
    pub fn union_of(ranges: &mut [Range<P>]) -> Self {
        ranges.sort_unstable_by_key(|range| range.start);
        let mut union = Timeline::<P> { runs: Vec::with_capacity(ranges.len()) };
        for range in ranges {
            let start = union.runs.last().map_or(range.start, |last| last.end.max(range.start));
            union.push(start..range.end, 1);
        }
        union
    }
}

impl Timeline<Slot> {
    /// The occurrences in all slots.
    pub fn total(&self) -> u64 {
        self.runs.iter().map(Run::total).fold(0, u64::wrapping_add)
    }
}

impl Timeline<Version> {
    /// The maximal ranges of versions with a count above zero.
    #[inline]
    pub fn ranges(&self) -> Vec<VersionRange> {
        let mut ranges: Vec<VersionRange> = Vec::with_capacity(self.runs.len());
        for run in &self.runs {
            match ranges.last_mut() {
                Some(last) if last.last.next() == run.start => last.last = run.end.previous(),
                _ => ranges.push(run.versions()),
            }
        }
        ranges
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub fn from_counts(counts: &[u64]) -> Timeline {
        let mut timeline = Timeline::default();
        (0..).zip(counts).for_each(|(at, &count)| timeline.push(Slot(at)..Slot(at + 1), count));
        timeline
    }

    pub fn random_counts(rng: &mut fastrand::Rng, len: usize) -> Vec<u64> {
        let mut count = 0;
        let mut next = |_| {
            count = if rng.u8(..4) == 0 { rng.u64(..3) } else { count };
            count
        };
        (0..len).map(&mut next).collect()
    }

    #[test]
    fn combining_equals_arithmetic_on_each_slot() {
        let mut rng = fastrand::Rng::with_seed(6);
        for _ in 0..300 {
            let (left, right) = (random_counts(&mut rng, 30), random_counts(&mut rng, 30));
            let expected: Vec<u64> = left.iter().zip(&right).map(|(l, r)| l.abs_diff(*r)).collect();
            let combined = from_counts(&left).combine(&from_counts(&right), u64::abs_diff);
            assert_eq!(combined, from_counts(&expected));
            assert!((0..30).all(|at| combined.count_at(Slot(at)) == expected[at as usize]));
        }
    }
}
