//! Re-Pair (Larsson and Moffat) in rounds: each replaces all pairs above a threshold that halves.
//!
//! Every position remembers the number of the pair that starts there, and counts are kept up to
//! date, so a round is one pass that hashes only the pairs which it creates. The pass goes a chunk
//! at a time through short loops that each do one thing, because nearly all of its time is cache
//! misses, and those overlap only where no unpredictable branch stands between them.

use super::pair_counts::{NO_PAIR, PairCounts, SEPARATOR};
use crate::model::cancellation::{self, Cancelled};
use crate::succinct::cpu::with_bit_instructions;

/// At the lowest threshold, rounds go on until one shortens the sequence by less than this share.
const LAST_ROUND_DIVISOR: usize = 200;
const CHUNK: usize = 2048;
/// With more terminals than these, they are blocks.
const BYTES: u32 = 256;

/// Bodies after pairing. Symbols from `terminals` up are rules.
pub(super) struct Paired {
    pub sequence: Vec<u32>,
    pub terminals: u32,
    pub rules: Vec<[u32; 2]>,
}

/// The pairs that a round replaces.
#[derive(Default)]
struct Chosen {
    /// A bit for each pair number, and how many are set before each word.
    words: Vec<u64>,
    before: Vec<u32>,
    /// For each chosen pair: its priority, and its symbol once it has one.
    pairs: Vec<(u32, u32)>,
}

/// A chosen pair in the sequence.
#[derive(Clone, Copy, Default)]
struct Site {
    at: usize,
    chosen: usize,
    priority: u32,
}

impl Chosen {
    fn new(counts: &[u32], threshold: u32) -> Chosen {
        let mut chosen = Chosen::default();
        for counts in counts.chunks(64) {
            let is_any = counts.iter().fold(0, |highest, &count| count.max(highest)) >= threshold;
            let mut word = 0;
            chosen.before.push(chosen.pairs.len() as u32);
            for (bit, &count) in counts.iter().take(if is_any { 64 } else { 0 }).enumerate() {
                if count >= threshold {
                    word |= 1 << bit;
                    // Scattered low bits break ties, so copies of a text pair alike wherever they start.
                    let scatter = (chosen.pairs.len() as u32).wrapping_mul(0x9e37_79b9) >> 24;
                    chosen.pairs.push((count.min(u32::MAX >> 8) << 8 | scatter, SEPARATOR));
                }
            }
            chosen.words.push(word);
        }
        chosen
    }

    /// Where to replace among `pairs`, which start at `start` of the sequence and end at a
    /// separator. Of two chosen pairs that overlap, the more frequent wins.
    #[inline(always)]
    fn winners<'s>(&self, pairs: &[u32], start: usize, sites: &'s mut Vec<Site>) -> &'s [Site] {
        sites.resize(sites.len().max(pairs.len() + 1), Site::default());
        let mut len = 0;
        for (at, &number) in (start..).zip(pairs) {
            sites[len].at = at;
            len += (self.words[number as usize / 64] >> (number % 64) & 1) as usize;
        }
        for site in &mut sites[..len] {
            let number = pairs[site.at - start] as usize;
            let lower = self.words[number / 64] & ((1 << (number % 64)) - 1);
            site.chosen = (self.before[number / 64] + lower.count_ones()) as usize;
            site.priority = self.pairs[site.chosen].0;
        }
        sites[len] = Site::default();
        let (mut winners, mut free_from) = (0, 0);
        for index in 0..len {
            let (site, next) = (sites[index], sites[index + 1]);
            let wins = (site.at >= free_from)
                & ((next.at != site.at + 1) | (site.priority >= next.priority));
            sites[winners] = site;
            winners += usize::from(wins);
            free_from = std::hint::select_unpredictable(wins, site.at + 2, free_from);
        }
        &sites[..winners]
    }
}

/// The end of the first body that reaches a chunk's length past `start`.
fn chunk_end(sequence: &[u32], start: usize) -> usize {
    let from = sequence.len().min(start + CHUNK) - 1;
    from + 1 + sequence[from..].iter().take_while(|&&symbol| symbol != SEPARATOR).count()
}

impl Paired {
    /// `sequence` is the bodies, each followed by [`SEPARATOR`].
    pub fn new(sequence: Vec<u32>, terminals: u32) -> Result<Paired, Cancelled> {
        let (mut counts, mut pairs) = (PairCounts::default(), vec![NO_PAIR; sequence.len()]);
        let (mut positions, last) = (Vec::new(), sequence.len().saturating_sub(1));
        if terminals > BYTES {
            counts.add_usual(&sequence, terminals as usize, &mut pairs);
        }
        for start in (0..last).step_by(CHUNK) {
            positions.clear();
            positions.extend((start..last.min(start + CHUNK)).filter(|&at| pairs[at] == NO_PAIR));
            counts.add_all(&sequence, &positions, &mut pairs);
        }

        let (mut paired, mut threshold) =
            (Paired { sequence, terminals, rules: Vec::new() }, u32::MAX);
        loop {
            cancellation::check()?;
            let counted = counts.end_round();
            threshold = (threshold.min(counted.iter().copied().max().unwrap_or(0)) / 2).max(2);
            let (chosen, before) = (Chosen::new(counted, threshold), paired.sequence.len());
            with_bit_instructions(
                #[inline(always)]
                || paired.replace(&mut pairs, &mut counts, chosen),
            );
            if threshold == 2 && before - paired.sequence.len() <= before / LAST_ROUND_DIVISOR {
                paired.sequence.shrink_to_fit();
                return Ok(paired);
            }
        }
    }

    /// One round, in place.
    #[inline(always)]
    fn replace(&mut self, pairs: &mut Vec<u32>, counts: &mut PairCounts, mut chosen: Chosen) {
        let sequence = &mut self.sequence;
        let (mut sites, mut is_gone, mut created) = (Vec::new(), Vec::new(), Vec::new());
        let (mut start, mut written) = (0, 0);
        while start < sequence.len() {
            let end = chunk_end(sequence, start);
            let winners = chosen.winners(&pairs[start..end], start, &mut sites);
            is_gone.clear();
            is_gone.resize(end - start, false);
            created.clear();
            for (earlier, &Site { at, chosen: index, .. }) in winners.iter().enumerate() {
                let symbol = &mut chosen.pairs[index].1;
                if *symbol == SEPARATOR {
                    *symbol = self.terminals + self.rules.len() as u32;
                    self.rules.push([sequence[at], sequence[at + 1]]);
                }
                sequence[at] = *symbol;
                is_gone[at + 1 - start] = true;
                // Taking them keeps a pair between two sites from being removed twice.
                for ended in &mut pairs[at.saturating_sub(1).max(start)..at + 2] {
                    counts.remove(std::mem::replace(ended, NO_PAIR));
                }
                let moved_to = written + (at - start - earlier);
                created.extend([moved_to.saturating_sub(1), moved_to]);
            }
            for (at, &is_gone) in (start..end).zip(&is_gone) {
                (sequence[written], pairs[written]) = (sequence[at], pairs[at]);
                written += usize::from(!is_gone);
            }
            created.dedup();
            counts.add_all(sequence, &created, pairs);
            start = end;
        }
        sequence.truncate(written);
        pairs.truncate(written);
    }
}
