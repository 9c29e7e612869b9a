//! Counts rows by slot. Every row of a build passes through here once.

use crate::timeline::{Slot, Timeline};

pub(super) struct Tally {
    counts: Vec<u32>,
    /// A bit for each count above zero, and the words with any, so a few rows cost only a few steps.
    is_counted: Vec<u64>,
    touched_words: Vec<u32>,
}

impl Tally {
    pub fn new(slots: u32) -> Tally {
        let (counts, is_counted) = (vec![0; slots as usize], vec![0; slots.div_ceil(64) as usize]);
        Tally { counts, is_counted, touched_words: Vec::new() }
    }

    pub fn timeline_of(&mut self, slots: &[Slot]) -> Timeline {
        for slot in slots {
            self.counts[slot.index()] += 1;
            let word = &mut self.is_counted[slot.index() / 64];
            if *word == 0 {
                self.touched_words.push(slot.0 / 64);
            }
            *word |= 1 << (slot.0 % 64);
        }
        self.touched_words.sort_unstable();
        let mut timeline = Timeline::default();
        for index in self.touched_words.drain(..) {
            let mut word = std::mem::take(&mut self.is_counted[index as usize]);
            while word != 0 {
                let slot = index * 64 + word.trailing_zeros();
                let count = std::mem::take(&mut self.counts[slot as usize]);
                timeline.push(Slot(slot)..Slot(slot + 1), count.into());
                word &= word - 1;
            }
        }
        timeline
    }
}
