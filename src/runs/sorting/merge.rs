//! Turns the sorted tails of phrases and the phrases' uses into the rows of the suffix array.

use super::dictionary::{Dictionary, Tail};
use super::uses::{Use, Uses};
use super::{Parse, Row, Symbol, capped};
use crate::parallel;
use crate::runs::memory::Abandoned;
use crate::stop::Stop;

/// Rows are handed on so many at a time: enough to be worth a thread, few enough for the cache.
const BATCH: usize = 1 << 17;

pub(in crate::runs) struct SortedSuffixes {
    dictionary: Dictionary,
    phrase_starts: Vec<u32>,
    uses: Uses,
}

/// Collects equal tails, and hands on the rows of their uses.
struct Merger<'a, F> {
    uses: &'a Uses,
    equal: Vec<Tail>,
    /// For each use of an equal tail: its rank, its tail and its index among that tail's uses.
    interleaved: Vec<(u32, u32, u32)>,
    batch: Batch<F>,
}

struct Batch<F> {
    rows: Vec<Row>,
    visit: F,
}

impl SortedSuffixes {
    /// The parse must not be empty.
    pub fn new(parse: Parse, stop: &Stop) -> Result<SortedSuffixes, Abandoned> {
        let Parse { phrases, sequence, slot_starts } = parse;
        let (dictionary, uses) = parallel::join(
            sequence.len(),
            || Dictionary::sort(&phrases),
            || Uses::sort(&phrases, sequence, &slot_starts, stop),
        );
        Ok(SortedSuffixes { dictionary: dictionary?, uses: uses?, phrase_starts: phrases.starts })
    }

    /// The bytes that it holds.
    pub fn memory(&self) -> usize {
        self.dictionary.memory() + self.uses.memory() + size_of_val(&self.phrase_starts[..])
    }

    /// Visits all rows in order, some at a time.
    pub fn for_each_batch(
        self,
        visit: impl FnMut(&[Row]) -> Result<(), Abandoned>,
    ) -> Result<(), Abandoned> {
        let batch = Batch { rows: Vec::new(), visit };
        let mut merger =
            Merger { uses: &self.uses, equal: Vec::new(), interleaved: Vec::new(), batch };
        self.dictionary.for_each_tail(&self.phrase_starts, |tails| {
            for &tail in tails {
                if tail.shared.is_some() {
                    merger.emit_equal_tails()?;
                }
                merger.equal.push(tail);
            }
            Ok::<_, Abandoned>(())
        })?;
        merger.emit_equal_tails()?;
        merger.batch.flush()
    }
}

impl<F: FnMut(&[Row]) -> Result<(), Abandoned>> Merger<'_, F> {
    fn emit_equal_tails(&mut self) -> Result<(), Abandoned> {
        let Merger { uses, equal, interleaved, batch } = self;
        let Some(&Tail { phrase, len, before, shared }) = equal.first() else { return Ok(()) };
        let bytes = len as usize - usize::from(uses.ends_version(&uses.of(phrase)[0]));
        let (first_shared, in_tail) = (shared.unwrap_or(0), capped(bytes));
        let row = |place: &Use, before: Symbol, shared: u8| Row {
            position: place.end - len,
            slot: place.slot,
            before,
            shared,
        };

        if equal.len() == 1 {
            let (first, rest) = uses.of(phrase).split_at(1);
            batch.rows.push(row(&first[0], before, first_shared));
            for rest in rest.chunks(BATCH) {
                let next = |place: &Use| row(place, before, in_tail.saturating_add(place.shared));
                batch.rows.extend(rest.iter().map(next));
                batch.flush_if_full()?;
            }
        } else {
            interleaved.clear();
            for (tail, Tail { phrase, .. }) in (0..).zip(&*equal) {
                interleaved.extend((0..).zip(uses.of(*phrase)).map(|(at, it)| (it.rank, tail, at)));
            }
            // The stable sort merges the sorted lists that it finds.
            interleaved.sort_by_key(|entry| entry.0);
            let mut previous = None;
            for &(_, index, at) in &*interleaved {
                let tail = &equal[index as usize];
                let place = &uses.of(tail.phrase)[at as usize];
                let shared = match previous.replace((index, place)) {
                    None => first_shared,
                    Some((same, _)) if same == index => in_tail.saturating_add(place.shared),
                    Some((_, above)) => in_tail.saturating_add(uses.shared_after(above, place)),
                };
                batch.rows.push(row(place, tail.before, shared));
                batch.flush_if_full()?;
            }
        }
        equal.clear();
        batch.flush_if_full()
    }
}

impl<F: FnMut(&[Row]) -> Result<(), Abandoned>> Batch<F> {
    #[inline]
    fn flush_if_full(&mut self) -> Result<(), Abandoned> {
        if self.rows.len() < BATCH { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<(), Abandoned> {
        (self.visit)(&self.rows)?;
        self.rows.clear();
        Ok(())
    }
}
