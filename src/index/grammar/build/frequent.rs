//! Works out the answers for the frequent short strings, and chooses which to keep.

use std::ops::Range;

use super::candidates::{Candidate, Candidates};
use crate::index::grammar::frequent::Entry;
use crate::support::stop::{Stop, Stopped};
use crate::text::blocks::BlockSet;
use crate::timeline::{Slot, Timeline, TimelineTableBuilder};

/// A string with fewer places is found in a few microseconds anyway.
const MIN_PLACES: u64 = 128;
/// A timeline is kept only if its string has this many places for each of its bytes.
const PLACES_PER_BYTE: u64 = 4;
/// All timelines together take at most this share of the distinct text.
const SPACE_DIVISOR: usize = 10;
const MANY_RANGES: usize = 1 << 10;

/// What is known of one candidate.
#[derive(Clone)]
struct Answer {
    places: u64,
    total: u64,
    /// The slots that hold it: those that may still grow, and the others.
    open: Range<Slot>,
    closed: Vec<Range<Slot>>,
    /// Its timeline will not be kept, so it is not gathered either. Among many small documents, all
    /// timelines together would take a range for each place.
    is_scattered: bool,
}

impl Answer {
    #[inline]
    fn cover(&mut self, slots: &Range<Slot>) {
        if self.open.start <= slots.start && slots.start <= self.open.end {
            self.open.end = self.open.end.max(slots.end);
            return;
        }
        if self.closed.len() == self.closed.capacity() && self.closed.len() >= MANY_RANGES {
            self.tidy();
        }
        if self.is_scattered {
            return;
        }
        self.closed.push(std::mem::replace(&mut self.open, slots.clone()));
    }

    #[cold]
    fn tidy(&mut self) {
        let union = Timeline::union_of(&mut self.closed);
        let ranges = union.runs().len();
        // A range takes two bytes or more, so this is well short of what is needed.
        self.is_scattered = ranges >= MANY_RANGES && ranges as u64 * PLACES_PER_BYTE > self.places;
        self.closed = Vec::new();
        if !self.is_scattered {
            self.closed.reserve(3 * ranges);
            self.closed.extend(union.runs().iter().map(|run| run.start..run.end));
        }
    }
}

/// How often each candidate was seen, and which were seen at all.
struct Tally {
    counts: Vec<u32>,
    seen: Vec<Candidate>,
    len: usize,
}

impl Tally {
    fn new(candidates: usize) -> Tally {
        Tally { counts: vec![0; candidates], seen: vec![0; candidates + 1], len: 0 }
    }

    #[inline]
    fn add(&mut self, candidate: Candidate, times: u32) {
        // Without a branch, which would be a coin toss.
        let count = &mut self.counts[usize::from(candidate)];
        self.seen[self.len] = candidate;
        self.len += usize::from(*count == 0);
        *count += times;
    }

    fn drain(&mut self) -> impl Iterator<Item = (Candidate, u32)> {
        let seen = &self.seen[..std::mem::take(&mut self.len)];
        seen.iter().map(|&it| (it, std::mem::take(&mut self.counts[usize::from(it)])))
    }
}

/// Goes through the blocks timeline by timeline, which is roughly in the order of their slots.
fn answer_all(
    set: &BlockSet,
    candidates: &Candidates,
    stop: &Stop,
) -> Result<Vec<Answer>, Stopped> {
    let mut blocks: Vec<_> =
        set.pieces().chain(set.groups()).map(|it| (set.timeline_ids[it.index()], it)).collect();
    blocks.sort_unstable();
    let count = candidates.grams.len();
    let mut answers = vec![
        Answer {
            places: 0,
            total: 0,
            open: Slot(0)..Slot(0),
            closed: Vec::new(),
            is_scattered: false
        };
        count
    ];
    let (mut longest, mut all, mut runs) = (Tally::new(count), Tally::new(count), Vec::new());
    for same in blocks.chunk_by(|a, b| a.0 == b.0) {
        stop.check()?;
        for &(_, block) in same {
            match set.is_piece(block) {
                true => candidates.longest_in(block, |found| longest.add(found, 1)),
                false => candidates.all_across(block, |found| all.add(found, 1)),
            }
        }
        for (mut found, times) in longest.drain() {
            while found != 0 {
                all.add(found, times);
                found = candidates.suffixes[usize::from(found)];
            }
        }
        runs.clear();
        set.timelines.for_each_run(same[0].0, |run| runs.push(run.start..run.end));
        let uses = set.timelines.total(same[0].0);
        for (found, places) in all.drain() {
            let answer = &mut answers[usize::from(found)];
            answer.places += u64::from(places);
            answer.total = answer.total.wrapping_add(uses.wrapping_mul(places.into()));
            runs.iter().for_each(|run| answer.cover(run));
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
    let candidates = Candidates::new(set);
    let answers = answer_all(set, &candidates, stop)?;
    let places_per_byte = |places: u64, size: usize| places / (size as u64 + 8);
    let mut ranked: Vec<_> = (candidates.grams.into_iter().zip(answers).skip(1))
        .map(|(gram, mut answer)| {
            answer.closed.push(answer.open);
            let presence = Timeline::union_of(&mut answer.closed);
            let size = if answer.is_scattered {
                u32::MAX as usize
            } else {
                TimelineTableBuilder::size_of(&presence)
            };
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
