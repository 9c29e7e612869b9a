//! Works out the answers for the frequent short strings, and chooses which to keep.
//!
//! It goes through the runs of the blocks' timelines in order of their first slots, and reads the
//! blocks of each. So every string's ranges of slots come in order, and are coded as they come. Where
//! branches alternate, a timeline has many runs, and the strings of its blocks are listed once for all.

use std::cmp::Reverse;
use std::ops::Range;

use foldhash::HashMap;

use super::candidates::{self, Candidate, Candidates};
use crate::index::grammar::frequent::ShortAnswer;
use crate::model::cancellation::{self, Cancelled};
use crate::text::blocks::{Block, BlockSet, Load};
use crate::timeline::{CodedTimeline, Run, Slot, TimelineId, TimelineTableBuilder};

/// A string with fewer places is found in a few microseconds anyway.
const MIN_PLACES: u64 = 96;
/// A timeline is kept only if its string has this many places for each of its bytes.
const PLACES_PER_BYTE: usize = 4;
/// While they are gathered, the timelines may take so many times the space that is kept.
const GATHERED_PER_KEPT: usize = 3;

/// How much an index spends on short strings.
#[derive(Clone, Copy)]
pub(crate) struct AnswerLimits {
    /// The most bytes that all timelines take, for so many of distinct text.
    pub room: fn(usize) -> usize,
    /// About the fewest places of a candidate. In a large text the sample sees only commoner ones.
    pub min_places: usize,
}

/// What every occurrence of a candidate touches. Until the end, the counts leave out the
/// occurrences of the candidates that end in this one.
#[derive(Clone, Copy, Default)]
struct Tally {
    total: u64,
    places: u32,
    /// Where the last range of slots that hold the candidate ends so far.
    end: u32,
}

/// The slots that hold a candidate, up to its last range.
#[derive(Clone)]
struct Presence {
    last_start: Slot,
    /// `None` once it has grown too large to be kept.
    earlier: Option<CodedTimeline>,
}

struct Answers<'a> {
    candidates: &'a Candidates<'a>,
    tallies: Vec<Tally>,
    presences: Vec<Presence>,
    /// The bytes of all timelines, and how many they may take.
    gathered: usize,
    room: usize,
    /// A timeline is given up once its string has fewer places than this for each byte.
    places_per_byte: usize,
}

impl Answers<'_> {
    /// Counts a place that stands for `uses` occurrences, unless both are zero, and notes that the
    /// slots hold the candidate.
    #[inline]
    fn add(&mut self, found: Candidate, (places, uses): (u32, u64), slots: &Range<Slot>) {
        let tally = &mut self.tallies[usize::from(found)];
        tally.places = tally.places.wrapping_add(places);
        tally.total = tally.total.wrapping_add(uses);
        self.cover(found.into(), slots);
    }

    /// A suffix is wherever its string is, so this stops at the first that is known to be there.
    #[inline(always)]
    fn cover(&mut self, mut found: usize, slots: &Range<Slot>) {
        while self.tallies[found].end < slots.end.0 {
            let end = Slot(std::mem::replace(&mut self.tallies[found].end, slots.end.0));
            if end < slots.start {
                self.close(found, end);
                self.presences[found].last_start = slots.start;
            }
            found = self.candidates.suffixes[found].into();
        }
    }

    /// Ends a candidate's last range.
    #[inline(never)]
    fn close(&mut self, found: usize, end: Slot) {
        let Presence { last_start, earlier: Some(earlier) } = &mut self.presences[found] else {
            return;
        };
        let before = earlier.size();
        if *last_start < end {
            earlier.push(Run { start: *last_start, end, count: 1 });
        }
        self.gathered += earlier.size() - before;
        self.give_up_if_large(found);
        while self.gathered > self.room {
            self.places_per_byte += self.places_per_byte.div_ceil(4);
            (0..self.presences.len()).for_each(|candidate| self.give_up_if_large(candidate));
        }
    }

    #[inline]
    fn give_up_if_large(&mut self, candidate: usize) {
        let places = self.candidates.expected_places[candidate];
        let is_large = |it: &mut CodedTimeline| it.size() * self.places_per_byte > places;
        self.gathered -=
            self.presences[candidate].earlier.take_if(is_large).map_or(0, |it| it.size());
    }
}

/// For the timelines that have more runs to come: the longest candidates in their blocks, each once.
struct Lists {
    by_timeline: HashMap<TimelineId, Box<[Candidate]>>,
    /// The bytes that more lists may take.
    room: usize,
    /// For each candidate: the last timeline that listed it, counted from 1.
    listed_for: Vec<u32>,
    scratch: Vec<Candidate>,
}

impl Lists {
    /// What a list takes beside its candidates.
    const OVERHEAD: usize = 64;

    fn new(candidates: usize, room: usize) -> Lists {
        let (listed_for, scratch) = (vec![0; candidates], vec![0; candidates + 1]);
        Lists { by_timeline: HashMap::default(), room, listed_for, scratch }
    }

    /// A timeline's list, which is made if there is room and `runs_left` will use it again.
    fn of(
        &mut self,
        id: TimelineId,
        runs_left: u32,
        (candidates, pieces, groups): (&Candidates, &[Block], &[Block]),
    ) -> Option<&[Candidate]> {
        let is_worth_it =
            runs_left > 0 && self.room >= Self::OVERHEAD + size_of_val(&self.scratch[..]);
        if is_worth_it && !self.by_timeline.contains_key(&id) {
            let mut len = 0;
            // Without a branch: a candidate that is listed already is overwritten by the next.
            let mut list = |found: Candidate| {
                self.scratch[len] = found;
                let last = std::mem::replace(&mut self.listed_for[usize::from(found)], id.0 + 1);
                len += usize::from(last != id.0 + 1);
            };
            candidates.longest_in(pieces, &mut list);
            groups.iter().for_each(|&it| candidates.longest_across(it, |found, _| list(found)));
            self.room -= Self::OVERHEAD + size_of_val(&self.scratch[..len]);
            self.by_timeline.insert(id, self.scratch[..len].into());
        }
        self.by_timeline.get(&id).map(|list| &list[..])
    }

    fn forget(&mut self, id: TimelineId) {
        let list = self.by_timeline.remove(&id);
        self.room += list.map_or(0, |list| Self::OVERHEAD + size_of_val(&*list));
    }
}

fn answer_all<'a>(
    set: &BlockSet,
    candidates: &'a Candidates,
    limits: AnswerLimits,
) -> Result<Answers<'a>, Cancelled> {
    let (firsts, blocks) = by_timeline(set);
    let mut runs = Vec::with_capacity(set.timelines.len());
    for id in (0..set.timelines.len() as u32).map(TimelineId) {
        set.timelines.for_each_run(id, |run| runs.push((run.start, Reverse(run.end), id)));
    }
    runs.sort_unstable();

    let count = candidates.grams.len();
    let nowhere = Presence { last_start: Slot(0), earlier: Some(CodedTimeline::default()) };
    let mut answers = Answers {
        candidates,
        tallies: vec![Tally::default(); count],
        presences: vec![nowhere; count],
        gathered: 0,
        room: (limits.room)(set.text.len()) * GATHERED_PER_KEPT,
        // Less than is asked in the end, as the sample may have fallen short.
        places_per_byte: PLACES_PER_BYTE - 1,
    };
    let mut runs_left = vec![0u32; set.timelines.len()];
    runs.iter().for_each(|run| runs_left[run.2.index()] += 1);
    let (mut is_counted, mut lists) =
        (vec![false; set.timelines.len()], Lists::new(count, answers.room));
    for (start, Reverse(end), id) in runs {
        cancellation::check()?;
        let is_new = !std::mem::replace(&mut is_counted[id.index()], true);
        runs_left[id.index()] -= 1;
        let (slots, left) = (start..end, runs_left[id.index()]);
        let blocks = &blocks[firsts[id.index()] as usize..firsts[id.index() + 1] as usize];
        let (pieces, groups) = blocks.split_at(blocks.partition_point(|&it| set.is_piece(it)));
        if !is_new && let Some(list) = lists.of(id, left, (candidates, pieces, groups)) {
            list.iter().for_each(|&found| answers.cover(found.into(), &slots));
            if left == 0 {
                lists.forget(id);
            }
            continue;
        }
        let weight = if is_new { (1, set.timelines.total(id)) } else { (0, 0) };
        candidates.longest_in(pieces, |found| answers.add(found, weight, &slots));
        for &group in groups {
            candidates.longest_across(group, |found, inside| {
                answers.add(found, weight, &slots);
                // The child has counted this suffix already.
                answers.add(inside, (weight.0.wrapping_neg(), weight.1.wrapping_neg()), &slots);
            });
        }
    }
    for candidate in (1..count).rev() {
        let Tally { total, places, end } = answers.tallies[candidate];
        answers.close(candidate, Slot(end));
        answers.add(candidates.suffixes[candidate], (places, total), &(Slot(0)..Slot(0)));
    }
    Ok(answers)
}

/// Where each timeline's blocks start, and the blocks by timeline, in order.
fn by_timeline(set: &BlockSet) -> (Vec<u32>, Vec<Block>) {
    let mut firsts = vec![0; set.timelines.len() + 1];
    set.timeline_ids.iter().for_each(|id| firsts[id.index()] += 1);
    let mut end = 0;
    for first in &mut firsts {
        end += *first;
        *first = end;
    }
    let mut blocks = vec![Block(0); set.len()];
    for (block, id) in set.timeline_ids.iter().enumerate().rev() {
        firsts[id.index()] -= 1;
        blocks[firsts[id.index()] as usize] = Block(block as u32);
    }
    (firsts, blocks)
}

/// The entries of the table. The timelines that it keeps are added to `timelines`.
pub(super) fn choose(
    set: &BlockSet,
    limits: AnswerLimits,
    timelines: &mut TimelineTableBuilder,
) -> Result<Vec<ShortAnswer>, Cancelled> {
    let candidates = Candidates::new(set, limits.min_places);
    let Answers { tallies, presences, .. } = answer_all(set, &candidates, limits)?;
    let places_per_byte = |candidate: usize| {
        let size = presences[candidate].earlier.as_ref().map(CodedTimeline::size);
        size.map_or(0, |size| tallies[candidate].places as usize / (size + 8))
    };
    let is_frequent = |&it: &usize| u64::from(tallies[it].places) >= MIN_PLACES;
    let mut ranked: Vec<usize> = (1..tallies.len()).filter(is_frequent).collect();
    ranked.sort_by_key(|&candidate| Reverse(places_per_byte(candidate)));
    let mut room = (limits.room)(set.text.len());
    let entry = |candidate: usize| {
        let pays = |it: &&CodedTimeline| {
            places_per_byte(candidate) >= PLACES_PER_BYTE && it.size() <= room
        };
        let presence = presences[candidate].earlier.as_ref().filter(pays).map(|timeline| {
            room -= timeline.size();
            timelines.intern_coded(timeline)
        });
        ShortAnswer { gram: candidates.grams[candidate], total: tallies[candidate].total, presence }
    };
    Ok(ranked.into_iter().map(entry).collect())
}

/// The most bytes that [`choose`] takes.
pub(super) fn memory(load: Load, limits: AnswerLimits) -> usize {
    // A growing list holds up to twice its length, and a change starts at most one run.
    let timelines = (limits.room)(load.items - load.children) * (GATHERED_PER_KEPT + 1) * 2;
    let lists = (limits.room)(load.items - load.children) * GATHERED_PER_KEPT;
    candidates::memory(load) + timelines + lists + load.blocks * 13 + load.changes * 12
}
