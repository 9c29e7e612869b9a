//! The short strings that a sample shows to be frequent, and an Aho-Corasick automaton that finds
//! all their occurrences in the distinct text with one step for each byte.

use crate::index::grammar::frequent::{Gram, MAX_LEN};
use crate::text::blocks::{Block, BlockSet};

const SAMPLES: usize = 1 << 18;
/// A string is a candidate if so many samples start with it.
const MIN_SAMPLES: usize = 32;
/// How far a short string can reach past a boundary.
const REACH: usize = MAX_LEN - 1;

/// A candidate, by its place in the list. Number 0 is the empty string.
pub(super) type Candidate = u16;

/// Each block's text without all but its first and last `REACH` bytes, which is all of it that a
/// string across a boundary can touch.
struct Outlines(Vec<([u8; 2 * REACH], u8)>);

impl Outlines {
    fn new(set: &BlockSet) -> Outlines {
        let (mut outlines, mut joined) = (Outlines(Vec::with_capacity(set.len())), Vec::new());
        for block in set.pieces().chain(set.groups()) {
            joined.clear();
            let text = if set.is_piece(block) {
                set.bytes(block)
            } else {
                set.children(block).iter().for_each(|&child| joined.extend(outlines.of(child)));
                &joined
            };
            let (mut outline, len) = ([0; 2 * REACH], text.len().min(2 * REACH));
            outline[..len / 2].copy_from_slice(&text[..len / 2]);
            outline[len / 2..len].copy_from_slice(&text[text.len() - len.div_ceil(2)..]);
            outlines.0.push((outline, len as u8));
        }
        outlines
    }

    fn of(&self, block: Block) -> &[u8] {
        let (outline, len) = &self.0[block.index()];
        &outline[..usize::from(*len)]
    }
}

pub(super) struct Candidates<'a> {
    set: &'a BlockSet,
    outlines: Outlines,
    /// By length. Every prefix of a candidate is one too.
    pub grams: Vec<Gram>,
    /// For each candidate and byte: the longest candidate that ends the two together.
    steps: Vec<[Candidate; 256]>,
    /// For each candidate: the longest other one that ends it.
    pub suffixes: Vec<Candidate>,
}

/// Strings from evenly spaced places in the pieces and before the groups' boundaries, sorted.
fn sample(set: &BlockSet, outlines: &Outlines) -> Vec<Gram> {
    let boundaries = || set.groups().flat_map(|group| set.children(group).windows(2));
    // Odd, so that it does not keep step with lines of one length.
    let stride = ((set.text.len() + boundaries().count() * REACH) / SAMPLES).max(2) | 1;
    let mut sample: Vec<Gram> =
        (0..set.text.len()).step_by(stride).map(|at| Gram::of(&set.text[at..])).collect();
    for pair in boundaries().step_by(stride) {
        let (left, joined) =
            (outlines.of(pair[0]).len(), [outlines.of(pair[0]), outlines.of(pair[1])].concat());
        sample.extend((left.saturating_sub(REACH)..left).map(|at| Gram::of(&joined[at..])));
    }
    sample.sort_unstable();
    sample
}

impl<'a> Candidates<'a> {
    pub fn new(set: &'a BlockSet) -> Candidates<'a> {
        let outlines = Outlines::new(set);
        let sample = sample(set, &outlines);
        let (mut grams, mut suffixes, mut samples) =
            (vec![Gram::default()], vec![0], vec![&sample[..]]);
        let mut steps: Vec<[Candidate; 256]> = Vec::new();
        // Breadth first, so that a candidate's suffix has its steps when the candidate needs them.
        while let Some(&sample) = samples.get(steps.len()) {
            let (len, suffix) = (grams[steps.len()].len, suffixes[steps.len()]);
            let mut row = steps.get(usize::from(suffix)).copied().unwrap_or([0; 256]);
            let longer = &sample[sample.iter().take_while(|gram| gram.len <= len).count()..];
            let prefix = |gram: &Gram| gram.bytes >> (56 - 8 * len);
            for same in
                longer.chunk_by(|a, b| prefix(a) == prefix(b)).filter(|it| it.len() >= MIN_SAMPLES)
            {
                let Ok(candidate) = Candidate::try_from(grams.len()) else { break };
                grams.push(Gram { bytes: prefix(&same[0]) << (56 - 8 * len), len: len + 1 });
                suffixes
                    .push(std::mem::replace(&mut row[prefix(&same[0]) as u8 as usize], candidate));
                samples.push(same);
            }
            steps.push(row);
        }
        Candidates { set, outlines, grams, steps, suffixes }
    }

    #[inline]
    fn step(&self, from: Candidate, byte: u8) -> Candidate {
        self.steps[usize::from(from)][usize::from(byte)]
    }

    /// Visits the longest candidate that ends at each byte of a piece. Its suffixes end there too.
    #[inline]
    pub fn longest_in(&self, piece: Block, mut visit: impl FnMut(Candidate)) {
        self.set.bytes(piece).iter().fold(0, |state, &byte| {
            let state = self.step(state, byte);
            visit(state);
            state
        });
    }

    /// Visits every occurrence in a group that lies in none of its children.
    #[inline]
    pub fn all_across(&self, group: Block, mut visit: impl FnMut(Candidate)) {
        let mut state = 0;
        for &child in self.set.children(group) {
            for (inside, &byte) in (1..).zip(self.outlines.of(child)) {
                state = self.step(state, byte);
                let mut found = state;
                while self.grams[usize::from(found)].len > inside {
                    visit(found);
                    found = self.suffixes[usize::from(found)];
                }
            }
        }
    }
}
