//! Adds up many timelines.

use super::{Detail, Run, Slot, SlotUnion, Timeline};

/// Sorting the breakpoints beats a pass over all slots while they are this much rarer.
const SLOTS_PER_BREAKPOINT: usize = 12;

pub(crate) struct TimelineSum {
    slots: u32,
    /// Wrapping differences: in a list while they are few, then in an array over all slots.
    sparse: Vec<(u32, u64)>,
    dense: Vec<u64>,
}

impl TimelineSum {
    pub fn new(slots: u32) -> TimelineSum {
        TimelineSum { slots, sparse: Vec::with_capacity(64), dense: Vec::new() }
    }

    /// Adds `times` copies of a run, which must end within the slots.
    #[inline]
    pub fn add(&mut self, run: Run<Slot>, times: u64) {
        let count = run.count.wrapping_mul(times);
        let steps = [(run.start.0, count), (run.end.0, count.wrapping_neg())];
        if self.dense.is_empty() {
            self.sparse.extend(steps);
            if self.sparse.len() > 32 + self.slots as usize / SLOTS_PER_BREAKPOINT {
                self.dense = vec![0; self.slots as usize + 1];
                spread(&mut self.dense, self.sparse.drain(..));
            }
        } else {
            spread(&mut self.dense, steps);
        }
    }

    pub fn finish(mut self) -> Timeline {
        self.sparse.sort_unstable_by_key(|step| step.0);
        let dense = (0..).zip(self.dense).filter(|step| step.1 != 0);
        let mut timeline = Timeline { runs: Vec::with_capacity(self.sparse.len()) };
        let (mut since, mut count) = (0, 0u64);
        for (slot, difference) in self.sparse.into_iter().chain(dense) {
            timeline.push(Slot(since)..Slot(slot), count);
            (since, count) = (slot, count.wrapping_add(difference));
        }
        timeline
    }
}

/// Timelines that are being added up in as much detail as a caller needs.
pub(crate) enum Gathered {
    Presence(SlotUnion),
    Counts(TimelineSum),
}

impl Gathered {
    pub fn new(slots: u32, detail: Detail) -> Gathered {
        match detail {
            Detail::Presence => Gathered::Presence(SlotUnion::new(slots)),
            Detail::Counts => Gathered::Counts(TimelineSum::new(slots)),
        }
    }

    pub fn detail(&self) -> Detail {
        match self {
            Gathered::Presence(_) => Detail::Presence,
            Gathered::Counts(_) => Detail::Counts,
        }
    }

    /// Adds `times` copies of a run, which must end within the slots.
    #[inline(always)]
    pub fn add(&mut self, run: Run<Slot>, times: u64) {
        match self {
            Gathered::Presence(union) => union.add(run.start..run.end),
            Gathered::Counts(sum) => sum.add(run, times),
        }
    }

    pub fn finish(self) -> Timeline {
        match self {
            Gathered::Presence(union) => union.finish(),
            Gathered::Counts(sum) => sum.finish(),
        }
    }
}

/// What stored timelines can be added to.
pub(crate) trait AddRun {
    fn add_run(&mut self, run: Run<Slot>, times: u64);
}

impl AddRun for TimelineSum {
    #[inline]
    fn add_run(&mut self, run: Run<Slot>, times: u64) {
        self.add(run, times);
    }
}

impl AddRun for Gathered {
    #[inline(always)]
    fn add_run(&mut self, run: Run<Slot>, times: u64) {
        self.add(run, times);
    }
}

#[inline]
fn spread(dense: &mut [u64], steps: impl IntoIterator<Item = (u32, u64)>) {
    for (slot, difference) in steps {
        dense[slot as usize] = dense[slot as usize].wrapping_add(difference);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::timeline::tests::{from_counts, random_counts};

    #[test]
    fn few_and_many_timelines_add_up() {
        let mut rng = fastrand::Rng::with_seed(7);
        for timelines in [0, 1, 2, 50] {
            let (mut sum, mut expected) = (TimelineSum::new(40), vec![0; 40]);
            for times in 1..=timelines {
                let counts = random_counts(&mut rng, 40);
                from_counts(&counts).runs().iter().for_each(|&run| sum.add(run, times));
                expected.iter_mut().zip(counts).for_each(|(total, count)| *total += count * times);
            }
            assert_eq!(sum.finish(), from_counts(&expected));
        }
    }
}
