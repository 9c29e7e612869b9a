//! Re-Pair (Larsson and Moffat) in rounds: each replaces all pairs above a threshold that halves.
//!
//! Every position remembers the number of the pair that starts there, and counts are kept up to
//! date, so a round is one sequential pass that hashes only the pairs which it creates.

use foldhash::HashMap;

use crate::stop::{Stop, Stopped};

/// Ends each body. No pair crosses it.
pub(super) const SEPARATOR: u32 = u32::MAX;
/// The pair number of a position next to a separator.
const NO_PAIR: u32 = 0;
/// At the lowest threshold, rounds go on until one shortens the sequence by less than this share.
const LAST_ROUND_DIVISOR: usize = 200;

/// Bodies after pairing. Symbols from `terminals` up are rules.
pub(super) struct Paired {
    pub sequence: Vec<u32>,
    pub terminals: u32,
    pub rules: Vec<[u32; 2]>,
}

struct Counts {
    /// By pair number.
    counts: Vec<u32>,
    /// The pairs of this round. Each holds a new symbol, so no later round can create it.
    numbers: HashMap<u64, u32>,
}

impl Counts {
    #[inline]
    fn add(&mut self, left: u32, right: u32) -> u32 {
        if left == SEPARATOR || right == SEPARATOR {
            return NO_PAIR;
        }
        let number =
            *self.numbers.entry(u64::from(left) << 32 | u64::from(right)).or_insert_with(|| {
                self.counts.push(0);
                self.counts.len() as u32 - 1
            });
        self.counts[number as usize] += 1;
        number
    }

    #[inline]
    fn remove(&mut self, number: u32) {
        let count = &mut self.counts[number as usize];
        *count = count.saturating_sub(1);
    }
}

/// The pairs that a round replaces.
struct Chosen {
    /// A bit for each pair number, and how many are set before each word.
    words: Vec<(u64, u32)>,
    /// For each chosen pair: its priority, and its symbol once it has one.
    pairs: Vec<(u32, u32)>,
}

impl Chosen {
    fn new(counts: &[u32], threshold: u32) -> Chosen {
        let mut chosen =
            Chosen { words: Vec::with_capacity(counts.len() / 64 + 1), pairs: Vec::new() };
        for counts in counts.chunks(64) {
            let mut word = (0, chosen.pairs.len() as u32);
            for (bit, &count) in counts.iter().enumerate().filter(|it| *it.1 >= threshold) {
                word.0 |= 1 << bit;
                // Scattered low bits break ties, so copies of a text pair alike wherever they start.
                let scatter = (chosen.pairs.len() as u32).wrapping_mul(0x9e37_79b9) >> 24;
                chosen.pairs.push((count.min(u32::MAX >> 8) << 8 | scatter, SEPARATOR));
            }
            chosen.words.push(word);
        }
        chosen
    }

    #[inline]
    fn index(&self, number: u32) -> Option<usize> {
        let ((word, before), bit) = (self.words[number as usize / 64], 1 << (number % 64));
        (word & bit != 0).then(|| (before + (word & (bit - 1)).count_ones()) as usize)
    }
}

impl Paired {
    /// `sequence` is the bodies, each followed by [`SEPARATOR`].
    pub fn new(sequence: Vec<u32>, terminals: u32, stop: &Stop) -> Result<Paired, Stopped> {
        let mut counts = Counts { counts: vec![0], numbers: HashMap::default() };
        let mut pairs = Vec::with_capacity(sequence.len());
        pairs.extend(sequence.windows(2).map(|pair| counts.add(pair[0], pair[1])));
        pairs.resize(sequence.len(), NO_PAIR);

        let mut paired = Paired { sequence, terminals, rules: Vec::new() };
        let mut threshold = u32::MAX;
        loop {
            stop.check()?;
            let highest = counts.counts.iter().copied().max().unwrap_or(0);
            threshold = (threshold.min(highest) / 2).max(2);
            let before = paired.sequence.len();
            paired.replace(&mut pairs, &mut counts, threshold);
            if threshold == 2 && before - paired.sequence.len() <= before / LAST_ROUND_DIVISOR {
                paired.sequence.shrink_to_fit();
                return Ok(paired);
            }
        }
    }

    /// One round, in place. Of two chosen pairs that overlap, the more frequent wins.
    fn replace(&mut self, pairs: &mut Vec<u32>, counts: &mut Counts, threshold: u32) {
        let mut chosen = Chosen::new(&counts.counts, threshold);
        counts.numbers.clear();
        let sequence = &mut self.sequence;
        let (mut read, mut written, mut after_new) = (0, 0, false);
        while read < sequence.len() {
            let wins = |index: &usize| {
                let rival = chosen.index(pairs[read + 1]);
                rival.is_none_or(|rival| chosen.pairs[*index].0 >= chosen.pairs[rival].0)
            };
            let winner = chosen.index(pairs[read]).filter(wins);
            let (mut symbol, pair) = (sequence[read], pairs[read]);
            if let Some(index) = winner {
                let rule = &mut chosen.pairs[index].1;
                if *rule == SEPARATOR {
                    *rule = self.terminals + self.rules.len() as u32;
                    self.rules.push([symbol, sequence[read + 1]]);
                }
                symbol = *rule;
                if written > 0 && !after_new {
                    counts.remove(pairs[written - 1]);
                }
                counts.remove(pair);
                counts.remove(pairs[read + 1]);
                read += 1;
            }
            if (winner.is_some() || after_new) && written > 0 {
                pairs[written - 1] = counts.add(sequence[written - 1], symbol);
            }
            (sequence[written], pairs[written]) = (symbol, pair);
            (read, written, after_new) = (read + 1, written + 1, winner.is_some());
        }
        sequence.truncate(written);
        pairs.truncate(written);
    }
}
