//! Turns the sorted tails of phrases and the phrases' uses into the rows of the suffix array.

use std::iter::Peekable;

use super::dictionary::{Dictionary, Tail};
use super::uses::{Use, Uses};
use super::{Parse, Row, capped};
use crate::index::Abandoned;
use crate::support::parallel;

/// Tails are taken so many at a time, so that the cache misses on their uses overlap.
const LOOKAHEAD: usize = 256;

pub(in crate::index::runs) struct SortedSuffixes {
    dictionary: Dictionary,
    phrase_starts: Vec<u32>,
    uses: Uses,
}

impl SortedSuffixes {
    /// The parse must not be empty.
    pub fn new(parse: Parse) -> Result<SortedSuffixes, Abandoned> {
        let Parse { phrases, sequence, slot_starts } = parse;
        let (dictionary, uses) = parallel::join(
            sequence.len(),
            || Dictionary::sort(&phrases),
            || Uses::sort(&phrases, sequence, &slot_starts),
        );
        Ok(SortedSuffixes { dictionary: dictionary?, uses: uses?, phrase_starts: phrases.starts })
    }

    /// The bytes that it holds.
    pub fn memory(&self) -> usize {
        self.dictionary.memory() + self.uses.memory() + size_of_val(&self.phrase_starts[..])
    }

    pub fn rows(&self) -> Rows<'_, impl Iterator<Item = Source<'_>>> {
        let mut tails = self.dictionary.tails(&self.phrase_starts);
        let next_sources = move || {
            let with_uses = |tail: Tail| {
                let uses = self.uses.of(tail.phrase);
                Source { tail, uses, ends_version: self.uses.ends_version(&uses[0]) }
            };
            let sources: Vec<Source> = tails.by_ref().take(LOOKAHEAD).map(with_uses).collect();
            (!sources.is_empty()).then_some(sources)
        };
        Rows {
            uses: &self.uses,
            sources: std::iter::from_fn(next_sources).flatten().peekable(),
            equal: Vec::new(),
            interleaved: Vec::new(),
            len: 0,
            done: 0,
        }
    }
}

/// A tail with its uses, each of which makes a row.
pub(in crate::index::runs) struct Source<'a> {
    tail: Tail,
    uses: &'a [Use],
    ends_version: bool,
}

impl Source<'_> {
    #[inline]
    fn row(&self, place: &Use, shared: u8) -> Row {
        let Tail { len, before, .. } = self.tail;
        Row { position: place.end - len, slot: place.slot, before, shared }
    }
}

/// One use of one of several equal tails.
#[derive(Clone, Copy)]
struct Turn {
    rank: u32,
    source: u32,
    index: u32,
}

/// The rows in order. They come in groups: the uses of all phrases that end in the same tail.
pub(in crate::index::runs) struct Rows<'a, S: Iterator> {
    uses: &'a Uses,
    sources: Peekable<S>,
    equal: Vec<Source<'a>>,
    /// The group's uses in order, if it has more than one source.
    interleaved: Vec<Turn>,
    /// The group's rows, and those that have been handed out.
    len: usize,
    done: usize,
}

impl<'a, S: Iterator<Item = Source<'a>>> Rows<'a, S> {
    /// Replaces `rows` by the next `count`, or by as many as are left.
    pub fn fill(&mut self, rows: &mut Vec<Row>, count: usize) {
        rows.clear();
        while rows.len() < count && (self.done < self.len || self.next_group()) {
            let end = self.len.min(self.done + count - rows.len());
            self.emit(end, rows);
            self.done = end;
        }
    }

    /// The bytes that it has held at most, with the room that sorting takes.
    pub fn memory(&self) -> usize {
        2 * self.interleaved.capacity() * size_of::<Turn>()
            + self.equal.capacity() * size_of::<Source>()
    }

    fn next_group(&mut self) -> bool {
        let Some(first) = self.sources.next() else { return false };
        (self.len, self.done) = (first.uses.len(), 0);
        self.equal.clear();
        self.equal.push(first);
        while let Some(next) = self.sources.next_if(|next| next.tail.shared.is_none()) {
            self.len += next.uses.len();
            self.equal.push(next);
        }
        self.interleaved.clear();
        if self.equal.len() > 1 {
            self.interleaved.reserve_exact(self.len);
            for (source, Source { uses, .. }) in (0..).zip(&self.equal) {
                let turn = |(place, index): (&Use, u32)| Turn { rank: place.rank, source, index };
                self.interleaved.extend(uses.iter().zip(0..u32::MAX).map(turn));
            }
            // The stable sort merges the sorted lists that it finds.
            self.interleaved.sort_by_key(|turn| turn.rank);
        }
        true
    }

    fn emit(&self, end: usize, rows: &mut Vec<Row>) {
        let (first, first_row) = (&self.equal[0], rows.len());
        let in_tail = capped(first.tail.len as usize - usize::from(first.ends_version));
        if self.interleaved.is_empty() {
            let row = |place: &Use| first.row(place, in_tail.saturating_add(place.shared));
            rows.extend(first.uses[self.done..end].iter().map(row));
        } else {
            let place_of = |turn: Turn| &self.equal[turn.source as usize].uses[turn.index as usize];
            let mut above = self.interleaved[self.done.saturating_sub(1)];
            rows.extend(self.interleaved[self.done..end].iter().map(|&turn| {
                let (above, place) = (std::mem::replace(&mut above, turn), place_of(turn));
                let after = if above.source == turn.source {
                    place.shared
                } else {
                    self.uses.shared_between(above.rank, turn.rank)
                };
                self.equal[turn.source as usize].row(place, in_tail.saturating_add(after))
            }));
        }
        if let (0, Some(shared)) = (self.done, first.tail.shared) {
            rows[first_row].shared = shared;
        }
    }
}
