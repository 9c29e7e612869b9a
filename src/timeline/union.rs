//! The slots that any of many ranges covers.

use std::ops::Range;

use super::{Run, Slot, Timeline};
use crate::succinct::cpu::with_bit_instructions;

/// A bit for each slot beats sorting the ranges once there is a range for so many words of bits.
const WORDS_PER_RANGE: usize = 16;
/// With more slots than this, filling the bits of a long range would cost more than sorting it.
const MAX_DENSE_SLOTS: u32 = 1 << 17;

pub(crate) struct SlotUnion {
    slots: u32,
    /// The ranges while they are few, then a bit for each slot.
    sparse: Vec<Range<Slot>>,
    dense: Vec<u64>,
}

impl SlotUnion {
    pub fn new(slots: u32) -> SlotUnion {
        SlotUnion { slots, sparse: Vec::new(), dense: Vec::new() }
    }

    /// Adds a range, which must not be empty and must end within the slots.
    #[inline(always)]
    pub fn add(&mut self, range: Range<Slot>) {
        if self.dense.is_empty() {
            self.add_sparse(range);
        } else {
            fill(&mut self.dense, range);
        }
    }

    fn add_sparse(&mut self, range: Range<Slot>) {
        if self.sparse.is_empty() {
            self.sparse.reserve(24);
        }
        self.sparse.push(range);
        // One word more, so that the last run ends at a zero.
        let words = self.slots as usize / 64 + 1;
        if self.sparse.len() > 4 + words / WORDS_PER_RANGE && self.slots <= MAX_DENSE_SLOTS {
            self.dense = vec![0; words];
            self.sparse.drain(..).for_each(|range| fill(&mut self.dense, range));
        }
    }

    pub fn finish(mut self) -> Timeline {
        if self.dense.is_empty() {
            return Timeline::union_of(&mut self.sparse);
        }
        with_bit_instructions(
            #[inline(always)]
            || Timeline { runs: runs_of(&mut self.dense) },
        )
    }
}

/// The runs of ones in bits that end with a zero.
#[inline(always)]
fn runs_of(words: &mut [u64]) -> Vec<Run<Slot>> {
    // Each word turns into the slots at which presence changes, which start and end runs in turn.
    let (mut carry, mut changes) = (0, 0);
    for word in &mut *words {
        (*word, carry) = (*word ^ (*word << 1 | carry), *word >> 63);
        changes += word.count_ones() as usize;
    }
    let (mut runs, mut start) = (Vec::with_capacity(changes / 2), None);
    for (index, chunk) in words.chunks(64).enumerate() {
        // Which words have a change is a coin toss to the branch predictor, so they are listed first.
        let mut changed = chunk.iter().rev().fold(0, |bits, &it| bits << 1 | u64::from(it != 0));
        while changed != 0 {
            let at = changed.trailing_zeros() as usize;
            let (first, mut word) = ((index * 64 + at) as u32 * 64, chunk[at]);
            while word != 0 {
                let slot = Slot(first + word.trailing_zeros());
                match start.take() {
                    Some(start) => runs.push(Run { start, end: slot, count: 1 }),
                    None => start = Some(slot),
                }
                word &= word - 1;
            }
            changed &= changed - 1;
        }
    }
    runs
}

#[inline(always)]
fn fill(words: &mut [u64], range: Range<Slot>) {
    let (first, last) = (range.start.index(), range.end.index() - 1);
    let (from, up_to) = (u64::MAX << (first % 64), u64::MAX >> (63 - last % 64));
    if first / 64 == last / 64 {
        words[first / 64] |= from & up_to;
    } else {
        words[first / 64] |= from;
        words[first / 64 + 1..last / 64].fill(u64::MAX);
        words[last / 64] |= up_to;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_and_many_ranges_unite() {
        let mut rng = fastrand::Rng::with_seed(60);
        for slots in [1, 63, 64, 128, 1000, MAX_DENSE_SLOTS + 1] {
            for count in [0, 1, 5, 40, 400] {
                let mut range = |_| {
                    let (start, longest) = (rng.u32(..slots), 1 << rng.u32(..9));
                    Slot(start)..Slot(slots.min(start + rng.u32(1..=longest)))
                };
                let mut ranges: Vec<_> = (0..count).map(&mut range).collect();
                let mut union = SlotUnion::new(slots);
                ranges.iter().for_each(|range| union.add(range.clone()));
                assert_eq!(union.finish(), Timeline::union_of(&mut ranges));
            }
        }
    }
}
