//! Re-Pair, one pair at a time: the most frequent pair becomes a rule, until none occurs twice.
//!
//! The grammar index replaces many pairs in a round, and so gets another size. Here a pair's
//! occurrences are listed once, when the later of its symbols is made. They can only vanish after
//! that, so the queue holds upper bounds, and a pair is counted again when it comes to the top.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

type Symbol = u32;
type Pair = [Symbol; 2];

const BYTE_PAIRS: usize = 1 << 16;

/// The symbols at their first positions. The first and last cell of a gap hold its length.
struct Sequence(Vec<u32>);

impl Sequence {
    const GAP: u32 = 1 << 31;

    fn gap_at(&self, at: usize) -> usize {
        self.0.get(at).map_or(0, |cell| cell.saturating_sub(Sequence::GAP) as usize)
    }

    fn next(&self, at: usize) -> usize {
        at + 1 + self.gap_at(at + 1)
    }

    fn previous(&self, at: usize) -> Option<usize> {
        let before = at.checked_sub(1)?;
        Some(before - self.gap_at(before))
    }

    /// In a gap this is no pair of symbols.
    fn pair_at(&self, at: u32) -> Option<Pair> {
        Some([self.0[at as usize], *self.0.get(self.next(at as usize))?])
    }

    fn replace(&mut self, at: usize, symbol: Symbol) {
        let second = self.next(at);
        let end = self.next(second);
        let gap = Sequence::GAP + (end - at - 1) as u32;
        (self.0[at], self.0[at + 1], self.0[second], self.0[end - 1]) = (symbol, gap, gap, gap);
    }

    /// How many of a pair's occurrences, in order, can be replaced from the left.
    fn count_apart(&self, [left, right]: Pair, positions: &[u32]) -> u32 {
        if left != right {
            return positions.len() as u32;
        }
        let (mut count, mut taken) = (0, usize::MAX);
        for &at in positions {
            if at as usize != taken {
                (count, taken) = (count + 1, self.next(at as usize));
            }
        }
        count
    }
}

/// Of equally frequent pairs, the smallest comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    count: u32,
    pair: Reverse<Pair>,
    start: u32,
    end: u32,
}

impl Candidate {
    fn list(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

struct RePair {
    sequence: Sequence,
    /// The candidates' lists, each in order.
    positions: Vec<u32>,
    queue: BinaryHeap<Candidate>,
}

/// Twice the rules, and the symbols that are left.
pub(super) fn grammar_size(text: &[u8]) -> usize {
    let (mut state, mut size, mut symbol) = (RePair::new(text), text.len(), 256);
    while let Some(candidate) = state.queue.pop() {
        let current = state.recount(candidate, candidate.start as usize);
        if current.count == candidate.count {
            state.replace(current, symbol);
            (size, symbol) = (size + 2 - current.count as usize, symbol + 1);
        } else if current.count >= 2 {
            state.queue.push(current);
        }
        // What the next pair can add must fit the memory that was promised.
        let count = state.queue.peek().map_or(0, |next| next.count as usize);
        if state.positions.len() + 2 * count > 2 * text.len()
            || state.queue.len() > text.len() / 2 + BYTE_PAIRS
        {
            state.sweep();
        }
    }
    size
}

impl RePair {
    fn new(text: &[u8]) -> RePair {
        let pairs = text.windows(2).map(|pair| usize::from(pair[0]) << 8 | usize::from(pair[1]));
        let mut starts = vec![0u32; BYTE_PAIRS + 1];
        pairs.clone().for_each(|pair| starts[pair + 1] += 1);
        (1..BYTE_PAIRS).for_each(|pair| starts[pair] += starts[pair - 1]);
        let mut positions = Vec::with_capacity(2 * text.len());
        positions.resize(pairs.len(), 0);
        for (at, pair) in (0..).zip(pairs) {
            positions[starts[pair] as usize] = at;
            starts[pair] += 1;
        }
        let sequence = Sequence(text.iter().map(|&byte| byte.into()).collect());
        let mut state = RePair { sequence, positions, queue: BinaryHeap::new() };
        state.enqueue(0);
        state
    }

    /// Makes candidates of the positions from `start` on, which are sorted by their pairs.
    fn enqueue(&mut self, mut start: usize) {
        let RePair { sequence, positions, queue } = self;
        for same in positions[start..].chunk_by(|&a, &b| sequence.pair_at(a) == sequence.pair_at(b))
        {
            let end = start + same.len();
            if let Some(pair) = sequence.pair_at(same[0])
                && let count @ 2.. = sequence.count_apart(pair, same)
            {
                let (start, end) = (start as u32, end as u32);
                queue.push(Candidate { count, pair: Reverse(pair), start, end });
            }
            start = end;
        }
    }

    /// Moves the occurrences that still exist to `start`, which is not after their list.
    fn recount(&mut self, candidate: Candidate, start: usize) -> Candidate {
        let (Reverse(pair), mut end) = (candidate.pair, start);
        for index in candidate.list() {
            let at = self.positions[index];
            self.positions[end] = at;
            end += usize::from(self.sequence.pair_at(at) == Some(pair));
        }
        let count = self.sequence.count_apart(pair, &self.positions[start..end]);
        Candidate { count, start: start as u32, end: end as u32, ..candidate }
    }

    fn replace(&mut self, candidate: Candidate, symbol: Symbol) {
        let RePair { sequence, positions, .. } = self;
        let first_new = positions.len();
        for index in candidate.list() {
            let at = positions[index];
            if sequence.pair_at(at) == Some(candidate.pair.0) {
                sequence.replace(at as usize, symbol);
                let before = sequence.previous(at as usize).map(|before| before as u32);
                let unlisted = before.filter(|&before| sequence.0[before as usize] != symbol);
                positions.extend(unlisted.into_iter().chain([at]));
            }
        }
        positions[first_new..].sort_unstable_by_key(|&at| (sequence.pair_at(at), at));
        self.enqueue(first_new);
    }

    /// Drops the occurrences and the candidates that have vanished.
    fn sweep(&mut self) {
        let (mut candidates, mut len) = (std::mem::take(&mut self.queue).into_vec(), 0);
        candidates.sort_unstable_by_key(|candidate| candidate.start);
        candidates.retain_mut(|candidate| {
            *candidate = self.recount(*candidate, len);
            len = if candidate.count >= 2 { candidate.end as usize } else { len };
            candidate.count >= 2
        });
        self.positions.truncate(len);
        self.queue = candidates.into();
    }
}
