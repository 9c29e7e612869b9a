//! Finds the frequent short strings and their answers. A sample names the candidates, and one pass
//! over the blocks then finds every occurrence of them.

use std::ops::Range;

use crate::blocks::{Block, BlockSet};
use crate::grammar::frequent::{Entry, Gram, MAX_LEN};
use crate::stop::{Stop, Stopped};
use crate::timeline::{Slot, Timeline, TimelineTableBuilder};

const SAMPLES: usize = 1 << 18;
/// A string is a candidate if so many samples start with it.
const MIN_SAMPLES: usize = 32;
/// A string with fewer places is found in a few microseconds anyway.
const MIN_PLACES: u64 = 128;
/// A timeline is kept only if its string has this many places for each of its bytes.
const PLACES_PER_BYTE: u64 = 4;
/// All timelines together take at most this share of the distinct text.
const SPACE_DIVISOR: usize = 10;
/// How far a short string can reach past a boundary.
const REACH: usize = MAX_LEN - 1;

/// Shows each stretch of text in which strings can start whose lowest block is a given one.
struct Windows<'a> {
    set: &'a BlockSet,
    /// Each block's text without all but its first and last `REACH` bytes.
    outlines: Vec<([u8; 2 * REACH], u8)>,
    joined: Vec<u8>,
}

impl<'a> Windows<'a> {
    fn new(set: &'a BlockSet) -> Windows<'a> {
        let mut windows =
            Windows { set, outlines: Vec::with_capacity(set.len()), joined: Vec::new() };
        for block in set.pieces().chain(set.groups()) {
            let text =
                if set.is_piece(block) { set.bytes(block) } else { windows.join_children(block) };
            let (mut outline, len) = ([0; 2 * REACH], text.len().min(2 * REACH));
            outline[..len / 2].copy_from_slice(&text[..len / 2]);
            outline[len / 2..len].copy_from_slice(&text[text.len() - len.div_ceil(2)..]);
            windows.outlines.push((outline, len as u8));
        }
        windows
    }

    fn join_children(&mut self, group: Block) -> &[u8] {
        self.joined.clear();
        for child in self.set.children(group) {
            let (outline, len) = &self.outlines[child.index()];
            self.joined.extend(&outline[..usize::from(*len)]);
        }
        &self.joined
    }

    /// `visit` gets the text from each start on, and the shortest length that counts there.
    #[inline]
    fn starts(&mut self, block: Block, mut visit: impl FnMut(&[u8], usize)) {
        if self.set.is_piece(block) {
            let text = self.set.bytes(block);
            return (0..text.len()).for_each(|start| visit(&text[start..], 1));
        }
        self.join_children(block);
        let (children, mut boundary) = (self.set.children(block), 0);
        for child in &children[..children.len() - 1] {
            let len = usize::from(self.outlines[child.index()].1);
            boundary += len;
            (1..=len.min(REACH))
                .for_each(|before| visit(&self.joined[boundary - before..], before + 1));
        }
    }
}

/// The candidates. Node 0 is the root, and stands for no edge; row 0 is that of every leaf.
struct Trie {
    rows: Vec<[Edge; 256]>,
    grams: Vec<Gram>,
}

#[derive(Clone, Copy, Default)]
struct Edge {
    node: u16,
    row: u16,
}

const ROOT_ROW: u16 = 1;

impl Trie {
    fn from_sample(windows: &mut Windows) -> Trie {
        let set = windows.set;
        let starts =
            set.text.len() + set.groups().map(|it| set.children(it).len() * REACH).sum::<usize>();
        // Odd, so that it does not keep step with lines of one length.
        let stride = (starts / SAMPLES).max(2) | 1;
        let (mut sample, mut countdown) = (Vec::new(), 0);
        for block in set.pieces().chain(set.groups()) {
            windows.starts(block, |text, _| {
                if countdown == 0 {
                    sample.push(Gram::of(text));
                    countdown = stride;
                }
                countdown -= 1;
            });
        }
        sample.sort_unstable();
        let mut trie = Trie { rows: vec![[Edge::default(); 256]], grams: vec![Gram::default()] };
        if trie.grow(&sample, 0) == 0 {
            trie.rows.push([Edge::default(); 256]);
        }
        trie
    }

    /// Adds the children of the node that these samples share, and returns their row.
    fn grow(&mut self, sample: &[Gram], depth: u8) -> u16 {
        let longer = &sample[sample.iter().take_while(|gram| gram.len <= depth).count()..];
        let prefix = |gram: &Gram| gram.bytes >> (56 - 8 * depth);
        let mut row = 0;
        for same in
            longer.chunk_by(|a, b| prefix(a) == prefix(b)).filter(|it| it.len() >= MIN_SAMPLES)
        {
            let Ok(node) = u16::try_from(self.grams.len()) else { break };
            if row == 0 {
                row = self.rows.len() as u16;
                self.rows.push([Edge::default(); 256]);
            }
            self.grams.push(Gram { bytes: prefix(&same[0]) << (56 - 8 * depth), len: depth + 1 });
            let edge = Edge { node, row: self.grow(same, depth + 1) };
            self.rows[usize::from(row)][prefix(&same[0]) as u8 as usize] = edge;
        }
        row
    }
}

/// What is known of one candidate.
#[derive(Clone, Default)]
struct Answer {
    places: u64,
    total: u64,
    slots: Vec<Range<Slot>>,
    tidy_len: usize,
}

impl Answer {
    #[inline]
    fn cover(&mut self, slots: Range<Slot>) {
        match self.slots.last_mut() {
            Some(last) if last.start <= slots.start && slots.start <= last.end => {
                last.end = last.end.max(slots.end)
            }
            _ => self.slots.push(slots),
        }
        if self.slots.len() > 2 * self.tidy_len + 64 {
            self.slots = Timeline::union_of(&mut self.slots)
                .runs()
                .iter()
                .map(|run| run.start..run.end)
                .collect();
            self.tidy_len = self.slots.len();
        }
    }
}

fn answer_all(windows: &mut Windows, trie: &Trie, stop: &Stop) -> Result<Vec<Answer>, Stopped> {
    let set = windows.set;
    let mut blocks: Vec<_> =
        set.pieces().chain(set.groups()).map(|it| (set.timeline_ids[it.index()], it)).collect();
    blocks.sort_unstable();
    let mut answers = vec![Answer::default(); trie.grams.len()];
    let (mut places, mut touched, mut runs) = (vec![0u32; answers.len()], Vec::new(), Vec::new());
    for same in blocks.chunk_by(|a, b| a.0 == b.0) {
        stop.check()?;
        for &(_, block) in same {
            windows.starts(block, |text, shortest| {
                let mut row = ROOT_ROW;
                for (len, &byte) in (1..).zip(text) {
                    let edge = trie.rows[usize::from(row)][usize::from(byte)];
                    if len >= shortest {
                        if places[usize::from(edge.node)] == 0 {
                            touched.push(usize::from(edge.node));
                        }
                        places[usize::from(edge.node)] += 1;
                    }
                    row = edge.row;
                    if row == 0 {
                        break;
                    }
                }
            });
        }
        runs.clear();
        set.timelines.for_each_run(same[0].0, |run| runs.push(run.start..run.end));
        for node in touched.drain(..) {
            let (answer, found) =
                (&mut answers[node], u64::from(std::mem::take(&mut places[node])));
            answer.places += found;
            answer.total =
                answer.total.wrapping_add(found.wrapping_mul(set.timelines.total(same[0].0)));
            runs.iter().for_each(|run| answer.cover(run.clone()));
        }
    }
    Ok(answers)
}

/// The entries of the table. The timelines that it keeps are added to `timelines`.
pub(super) fn choose(
    set: &BlockSet,
    timelines: &mut TimelineTableBuilder,
    stop: &Stop,
) -> Result<Vec<Entry>, Stopped> {
    let mut windows = Windows::new(set);
    let trie = Trie::from_sample(&mut windows);
    let answers = answer_all(&mut windows, &trie, stop)?;
    let places_per_byte = |places: u64, size: usize| places / (size as u64 + 8);
    let mut ranked: Vec<_> = (trie.grams.into_iter().zip(answers).skip(1))
        .map(|(gram, mut answer)| {
            let presence = Timeline::union_of(&mut answer.slots);
            let size = TimelineTableBuilder::size_of(&presence);
            (answer.places, size, presence, Entry { gram, total: answer.total, presence: None })
        })
        .collect();
    ranked.retain(|candidate| candidate.0 >= MIN_PLACES);
    ranked.sort_by_key(|candidate| std::cmp::Reverse(places_per_byte(candidate.0, candidate.1)));
    let mut room = set.text.len() / SPACE_DIVISOR;
    let mut entries = Vec::with_capacity(ranked.len());
    for (places, size, presence, mut entry) in ranked {
        if places_per_byte(places, size) >= PLACES_PER_BYTE && size <= room {
            entry.presence = Some(timelines.intern(&presence));
            room -= size;
        }
        entries.push(entry);
    }
    Ok(entries)
}
