//! The slots that any of many ranges covers.

use std::ops::Range;

use super::{Slot, Timeline};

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
    #[inline]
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
        // Each word turns into the slots at which presence changes, which start and end runs in turn.
        let (mut carry, mut changes) = (0, 0);
        for word in &mut self.dense {
            (*word, carry) = (*word ^ (*word << 1 | carry), *word >> 63);
            changes += word.count_ones() as usize;
        }
        let (mut runs, mut open) = (Vec::with_capacity(changes / 2), None);
        for (first, mut word) in (0..).step_by(64).zip(self.dense) {
            while word != 0 {
                let slot = Slot(first + word.trailing_zeros());
                match open.take() {
                    Some(start) => runs.push(super::Run { start, end: slot, count: 1 }),
                    None => open = Some(slot),
                }
                word &= word - 1;
            }
        }
        Timeline { runs }
    }
}

#[inline]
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
