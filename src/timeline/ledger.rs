//! Adds up timelines again and again, as a build does.
//!
//! It keeps a difference for every slot, and bits for those in use. So once it is made, a sum costs
//! its runs: it neither sorts them nor passes over all slots.

use super::{Detail, Run, Slot, Timeline};

pub(crate) struct Ledger {
    /// They wrap.
    differences: Vec<u64>,
    /// A bit for each difference that was changed, and one for each word of those that is not zero.
    changed: [Vec<u64>; 2],
}

/// Takes the ones out of a word, lowest first, and gives their places among all words.
fn drain(words: &mut [u64], index: usize) -> impl Iterator<Item = usize> + use<> {
    let rests = std::iter::successors(Some(std::mem::take(&mut words[index])), |it| {
        Some(it & it.wrapping_sub(1))
    });
    rests.take_while(|&rest| rest != 0).map(move |rest| index * 64 + rest.trailing_zeros() as usize)
}

impl Ledger {
    pub fn new(slots: u32) -> Ledger {
        let len = slots as usize + 1;
        Ledger {
            differences: vec![0; len],
            changed: [64, 64 * 64].map(|it| vec![0; len.div_ceil(it)]),
        }
    }

    /// Adds `times` copies of a run, which must end within the slots.
    #[inline]
    pub fn add(&mut self, run: Run<Slot>, times: u64) {
        let count = run.count.wrapping_mul(times);
        for (at, difference) in
            [(run.start.index(), count), (run.end.index(), count.wrapping_neg())]
        {
            self.differences[at] = self.differences[at].wrapping_add(difference);
            self.changed[0][at / 64] |= 1 << (at % 64);
            self.changed[1][at / 64 / 64] |= 1 << (at / 64 % 64);
        }
    }

    /// The sum of all runs since the last call.
    pub fn take(&mut self, detail: Detail) -> Timeline {
        let most = if detail == Detail::Presence { 1 } else { u64::MAX };
        let (mut timeline, mut since, mut count) = (Timeline::default(), Slot(0), 0u64);
        let [slots, words] = &mut self.changed;
        for word in (0..words.len()).flat_map(|index| drain(words, index)) {
            for at in drain(slots, word) {
                timeline.push(since..Slot(at as u32), count.min(most));
                since = Slot(at as u32);
                count = count.wrapping_add(std::mem::take(&mut self.differences[at]));
            }
        }
        timeline
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::timeline::tests::{from_counts, random_counts};

    #[test]
    fn each_sum_starts_from_nothing() {
        let mut rng = fastrand::Rng::with_seed(131);
        for slots in [0, 1, 63, 64, 4096, 5000] {
            let mut ledger = Ledger::new(slots as u32);
            for (timelines, detail) in
                [(3, Detail::Counts), (0, Detail::Counts), (2, Detail::Presence)]
            {
                let mut expected = vec![0; slots];
                for times in 1..=timelines {
                    let counts = random_counts(&mut rng, slots);
                    from_counts(&counts).runs().iter().for_each(|&run| ledger.add(run, times));
                    expected.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count * times);
                }
                let expected = from_counts(&expected);
                let expected =
                    if detail == Detail::Presence { expected.presence() } else { expected };
                assert_eq!(ledger.take(detail), expected);
            }
        }
    }
}
