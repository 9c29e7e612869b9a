//! The short strings that a sample shows to be frequent, and an Aho-Corasick automaton that finds
//! all their occurrences in the distinct text with one step for each byte.

use crate::index::grammar::frequent::{Gram, MAX_LEN};
use crate::text::blocks::{Block, BlockSet, Load};

const SAMPLES: usize = 1 << 18;
const MIN_STRIDE: usize = 5;
/// A string is a candidate if so many samples start with it, or in a small text about half as many.
const MIN_SAMPLES: usize = 32;
/// How far a short string can reach past a boundary.
const REACH: usize = MAX_LEN - 1;
/// The automaton has at most so many steps, and one for each place that could be sampled.
const MAX_STEPS: usize = 1 << 22;
/// A candidate counts for at least so many steps, which bounds their number where letters are few.
const MIN_WIDTH: usize = 64;
/// Pieces that are read side by side, so that their steps' cache misses overlap.
const LANES: usize = 4;

/// A candidate, by its place in the list. Number 0 is the empty string.
pub(super) type Candidate = u16;

/// A block's text without all but its first and last `REACH` bytes, which is all of it that a string
/// across a boundary can touch.
#[derive(Clone, Copy)]
struct Outline {
    bytes: [u8; 2 * REACH],
    len: u8,
}

impl Outline {
    fn of_all(set: &BlockSet) -> Vec<Outline> {
        let (mut outlines, mut joined) = (Vec::<Outline>::with_capacity(set.len()), Vec::new());
        for block in set.pieces().chain(set.groups()) {
            let text = if set.is_piece(block) {
                set.bytes(block)
            } else {
                joined.clear();
                set.children(block)
                    .iter()
                    .for_each(|it| joined.extend(outlines[it.index()].text()));
                &joined
            };
            let (mut bytes, len) = ([0; 2 * REACH], text.len().min(2 * REACH));
            bytes[..len / 2].copy_from_slice(&text[..len / 2]);
            bytes[len / 2..len].copy_from_slice(&text[text.len() - len.div_ceil(2)..]);
            outlines.push(Outline { bytes, len: len as u8 });
        }
        outlines
    }

    fn text(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }
}

pub(super) struct Candidates<'a> {
    set: &'a BlockSet,
    outlines: Vec<Outline>,
    /// For each block: the automaton's state after its text alone.
    last_states: Vec<Candidate>,
    /// By length. Every prefix of a candidate is one too.
    pub grams: Vec<Gram>,
    /// For each candidate: the longest other one that ends it.
    pub suffixes: Vec<Candidate>,
    /// For each candidate: how many places it has, by the sample.
    pub expected_places: Vec<usize>,
    /// Each byte's column among the steps. The bytes that are no candidates share the first.
    columns: [u16; 256],
    width: usize,
    /// For each candidate and byte: the longest candidate that ends the two together.
    steps: Vec<Candidate>,
}

/// Strings from one in `stride` places in the pieces and before the groups' boundaries, sorted.
fn sample(set: &BlockSet, outlines: &[Outline], stride: usize) -> Vec<Gram> {
    let mut sample = Vec::with_capacity(places(set) / stride + 2 * REACH);
    // Each is moved by chance, or the sample could keep step with lines of one length.
    let scatter =
        |at: usize| ((at as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize % stride;
    let starts = (0..set.text.len() / stride).map(|index| index * stride + scatter(index));
    sample.extend(starts.map(|at| Gram::of(&set.text[at..])));
    for pair in set.groups().flat_map(|group| set.children(group).windows(2)).step_by(stride) {
        let [left, right] = [pair[0], pair[1]].map(|block| outlines[block.index()].text());
        let joined = [left, right].concat();
        let starts = left.len().saturating_sub(REACH)..left.len();
        sample.extend(starts.map(|at| Gram::of(&joined[at..])));
    }
    sample.sort_unstable();
    sample
}

/// The places at which a short string can start.
fn places(set: &BlockSet) -> usize {
    set.text.len() + (set.child_count() - set.groups().len()) * REACH
}

/// The most bytes that the candidates take.
pub(super) fn memory(load: Load) -> usize {
    let places = load.items + load.children * (REACH - 1);
    let sample = (places / MIN_STRIDE).min(SAMPLES + SAMPLES / MIN_STRIDE) * size_of::<Gram>();
    let steps = places.min(MAX_STEPS) * size_of::<Candidate>();
    // Their answers, which take about as much again, are made once the sample has been freed.
    let each = (places / MIN_WIDTH).min(1 << Candidate::BITS) * 72;
    sample.max(each) + each + steps + load.blocks * (size_of::<Outline>() + size_of::<Candidate>())
}

impl<'a> Candidates<'a> {
    pub fn new(set: &'a BlockSet, min_places: usize) -> Candidates<'a> {
        let outlines = Outline::of_all(set);
        // Odd, so that it does not keep step with groups of one length.
        let stride = (places(set) / SAMPLES).max(MIN_STRIDE) | 1;
        let sample = sample(set, &outlines, stride);
        let mut min_samples = (min_places / stride).max(2 * stride).min(MIN_SAMPLES);
        let (mut columns, mut width) = ([0; 256], 1);
        for (last, _) in longer_by_one(&sample, 0, min_samples) {
            (columns[last as usize], width) = (width as u16, width + 1);
        }
        // If there are too many, the rarest must go, and not the longest.
        let most =
            (places(set).min(MAX_STEPS) / width.max(MIN_WIDTH)).clamp(1, 1 << Candidate::BITS);
        let mut count = count_candidates(&sample, 0, min_samples);
        while count > most {
            min_samples += min_samples / 8 + 1;
            count = count_candidates(&sample, 0, min_samples);
        }

        let (mut grams, mut suffixes) = (vec![Gram::default()], vec![0]);
        // Breadth first, so that a candidate's suffix has its steps when the candidate needs them.
        let (mut samples, mut steps) = (vec![&sample[..]], Vec::with_capacity(count * width));
        steps.resize(width, 0);
        for parent in 0.. {
            let Some(&sample) = samples.get(parent) else { break };
            if parent > 0 {
                let suffix = usize::from(suffixes[parent]);
                steps.extend_from_within(suffix * width..(suffix + 1) * width);
            }
            let len = grams[parent].len;
            for (prefix, same) in longer_by_one(sample, len, min_samples) {
                let column = usize::from(columns[prefix as u8 as usize]);
                if column > 0 {
                    let step = &mut steps[parent * width + column];
                    suffixes.push(std::mem::replace(step, grams.len() as Candidate));
                    grams.push(Gram { bytes: prefix << (56 - 8 * len), len: len + 1 });
                    samples.push(same);
                }
            }
        }
        let expected_places = samples.iter().map(|same| same.len() * stride).collect();
        let last_states = Vec::new();
        let mut this = Candidates {
            set,
            outlines,
            last_states,
            grams,
            suffixes,
            expected_places,
            columns,
            width,
            steps,
        };
        let last_state = |outline: &Outline| {
            let tail = &outline.text()[usize::from(outline.len).saturating_sub(REACH)..];
            tail.iter().fold(0, |state, &byte| this.step(state, byte))
        };
        this.last_states = this.outlines.iter().map(last_state).collect();
        this
    }

    #[inline]
    fn step(&self, from: Candidate, byte: u8) -> Candidate {
        self.steps[usize::from(from) * self.width + usize::from(self.columns[usize::from(byte)])]
    }

    /// Visits the longest candidate that ends at each byte of the pieces, in no order. Its suffixes
    /// end there too.
    #[inline]
    pub fn longest_in(&self, pieces: &[Block], mut visit: impl FnMut(Candidate)) {
        let mut pieces = pieces.iter().map(|&piece| self.set.bytes(piece));
        let mut lanes: [(Candidate, &[u8]); LANES] = [(0, &[]); LANES];
        let mut found = [[0; LANES]; 64];
        loop {
            for lane in lanes.iter_mut().filter(|lane| lane.1.is_empty()) {
                *lane = (0, pieces.next().unwrap_or_default());
            }
            let len = lanes.iter().fold(found.len(), |len, lane| len.min(lane.1.len()));
            if len == 0 {
                break;
            }
            for (at, found) in found[..len].iter_mut().enumerate() {
                for ((state, text), found) in lanes.iter_mut().zip(found) {
                    *state = self.step(*state, text[at]);
                    *found = *state;
                }
            }
            found[..len].as_flattened().iter().for_each(|&state| visit(state));
            lanes.iter_mut().for_each(|lane| lane.1 = &lane.1[len..]);
        }
        for (mut state, text) in lanes {
            for &byte in text {
                state = self.step(state, byte);
                visit(state);
            }
        }
    }

    /// Visits the occurrences in a group that lie in none of its children. At each byte where some
    /// end, it shows the longest of them, and its longest suffix that does lie in the child.
    #[inline]
    pub fn longest_across(&self, group: Block, mut visit: impl FnMut(Candidate, Candidate)) {
        let mut state = 0;
        for child in self.set.children(group) {
            let (text, mut inside) = (self.outlines[child.index()].text(), 0);
            let mut is_behind = text.len() >= REACH;
            for &byte in text.iter().take(REACH) {
                (state, inside) = (self.step(state, byte), self.step(inside, byte));
                if state == inside {
                    is_behind = true;
                    break;
                }
                visit(state, inside);
            }
            // Once what came before the child no longer counts, the rest of its steps are known.
            if is_behind {
                state = self.last_states[child.index()];
            }
        }
    }
}

/// The candidates that start with the `len` bytes which some samples share, these among them.
fn count_candidates(sample: &[Gram], len: u8, min_samples: usize) -> usize {
    let longer = longer_by_one(sample, len, min_samples);
    1 + longer.map(|(_, same)| count_candidates(same, len + 1, min_samples)).sum::<usize>()
}

/// Of samples that share `len` bytes: the frequent ways to go on, each with its bytes and samples.
fn longer_by_one(
    sample: &[Gram],
    len: u8,
    min_samples: usize,
) -> impl Iterator<Item = (u64, &[Gram])> {
    let longer = &sample[sample.iter().take_while(|gram| gram.len <= len).count()..];
    let prefix = move |gram: &Gram| gram.bytes >> (56 - 8 * len);
    let same = longer.chunk_by(move |a, b| prefix(a) == prefix(b));
    same.filter(move |it| it.len() >= min_samples).map(move |it| (prefix(&it[0]), it))
}
