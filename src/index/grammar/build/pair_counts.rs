//! Numbers and counts the pairs of symbols for Re-Pair.

use std::hash::BuildHasher;

/// Ends each body. No pair crosses it.
pub(super) const SEPARATOR: u32 = u32::MAX;
/// The pair number of a position next to a separator.
pub(super) const NO_PAIR: u32 = 0;

#[derive(Clone, Copy, Default)]
struct CountedPair {
    symbols: u64,
    /// `NO_PAIR` in a free entry.
    number: u32,
    count: u32,
}

pub(super) struct PairCounts {
    /// By pair number. Those of this round are still in the table.
    counts: Vec<u32>,
    /// The pairs of this round; each holds a new symbol, so no later round can create it. It is
    /// a table of our own so that entries can be fetched ahead.
    table: Vec<CountedPair>,
    in_table: usize,
    hasher: foldhash::fast::RandomState,
}

impl Default for PairCounts {
    fn default() -> PairCounts {
        PairCounts { counts: vec![0], table: Vec::new(), in_table: 0, hasher: Default::default() }
    }
}

impl PairCounts {
    #[inline(always)]
    fn home(&self, symbols: u64) -> usize {
        self.hasher.hash_one(symbols) as usize & (self.table.len() - 1)
    }

    /// The entry of a pair, or the free one where it belongs.
    #[inline(always)]
    fn entry(&mut self, symbols: u64) -> &mut CountedPair {
        let mut at = self.home(symbols);
        while self.table[at].symbols != symbols && self.table[at].number != NO_PAIR {
            at = (at + 1) & (self.table.len() - 1);
        }
        &mut self.table[at]
    }

    /// Counts the pairs of a new sequence that need no hashing, and leaves the others [`NO_PAIR`].
    ///
    /// Blocks are numbered as they first appear, and most have one older neighbour on each side. So a
    /// pair is looked for at its higher symbol, which also reads memory nearly in order.
    pub fn add_usual(&mut self, sequence: &[u32], symbols: usize, pairs: &mut [u32]) {
        let mut first_seen = vec![[(0, NO_PAIR); 2]; symbols];
        for (pair, number) in sequence.windows(2).zip(pairs) {
            let (lower, higher) = (pair[0].min(pair[1]), pair[0].max(pair[1]));
            let Some(sides) = first_seen.get_mut(higher as usize) else { continue };
            let seen = &mut sides[usize::from(pair[0] < pair[1])];
            if seen.1 == NO_PAIR {
                *seen = (lower, self.counts.len() as u32);
                self.counts.push(0);
            }
            if seen.0 == lower {
                *number = seen.1;
                self.counts[seen.1 as usize] += 1;
            }
        }
    }

    /// Counts the pairs that start at these positions, and notes their numbers in `pairs`.
    pub fn add_all(&mut self, sequence: &[u32], positions: &[usize], pairs: &mut [u32]) {
        let needed = (self.in_table + positions.len()) * 3 / 2 + 1;
        if needed > self.table.len() {
            let old = std::mem::replace(
                &mut self.table,
                vec![CountedPair::default(); needed.next_power_of_two()],
            );
            old.into_iter()
                .filter(|it| it.number != NO_PAIR)
                .for_each(|it| *self.entry(it.symbols) = it);
        }
        let symbols = |at: usize| u64::from(sequence[at]) << 32 | u64::from(sequence[at + 1]);
        for positions in positions.chunks(256) {
            let fetched =
                positions.iter().fold(0, |any, &at| any | self.table[self.home(symbols(at))].count);
            std::hint::black_box(fetched);
            for &at in
                positions.iter().filter(|&&at| sequence[at].max(sequence[at + 1]) != SEPARATOR)
            {
                let next_number = (self.counts.len() + self.in_table) as u32;
                let entry = self.entry(symbols(at));
                let is_new = entry.number == NO_PAIR;
                pairs[at] = if is_new { next_number } else { entry.number };
                *entry =
                    CountedPair { symbols: symbols(at), number: pairs[at], count: entry.count + 1 };
                self.in_table += usize::from(is_new);
            }
        }
    }

    /// Takes one off the count of a pair from an earlier round.
    #[inline(always)]
    pub fn remove(&mut self, number: u32) {
        let count = &mut self.counts[number as usize];
        *count = count.saturating_sub(1);
    }

    /// Empties the table, and returns all counts.
    pub fn end_round(&mut self) -> &[u32] {
        self.counts.resize(self.counts.len() + std::mem::take(&mut self.in_table), 0);
        for entry in &mut self.table {
            let CountedPair { number, count, .. } = std::mem::take(entry);
            self.counts[number as usize] = count;
        }
        &self.counts
    }
}
