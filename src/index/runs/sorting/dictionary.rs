//! The suffixes of the distinct phrases, in order.

use libsais::{LibsaisError, SuffixArrayConstruction};

use super::parse::{Phrases, WINDOW};
use super::{BOUNDARY, MAX_DEPTH, PHRASE_END, Symbol, capped};

/// Phrases are numbered afresh in each stretch of so many symbols, so that a note fits 32 bits.
const STRETCH: usize = 1 << 13;
/// Notes are fetched so many at a time, so that their cache misses overlap.
const BATCH: usize = 512;

/// The rest of a phrase from some symbol on. Each use of the phrase makes it a suffix of the text.
#[derive(Clone, Copy)]
pub(super) struct Tail {
    pub phrase: u32,
    pub len: u32,
    pub before: Symbol,
    /// The bytes that it shares with the previous tail, or `None` if the two are equal.
    pub shared: Option<u8>,
}

/// All that is needed of the suffix at one symbol, in the place of its entry in the LCP array.
#[derive(Clone, Copy)]
struct Note(i32);

impl Note {
    const IS_TAIL: i32 = 1 << 8;
    const EQUALS_PREVIOUS: i32 = 1 << 9;
    const BEFORE_SHIFT: u32 = 10;
    const PHRASE_SHIFT: u32 = 19;

    fn shared(self) -> u8 {
        self.0 as u8
    }

    fn has(self, flag: i32) -> bool {
        self.0 & flag != 0
    }

    fn before(self) -> Symbol {
        (self.0 >> Note::BEFORE_SHIFT & 0x1ff) as Symbol
    }

    fn phrases_into_stretch(self) -> u32 {
        self.0 as u32 >> Note::PHRASE_SHIFT
    }
}

pub(super) struct Dictionary {
    order: Vec<i32>,
    notes: Vec<i32>,
    /// The phrase in which each stretch starts.
    first_phrases: Vec<u32>,
}

impl Dictionary {
    pub fn sort(phrases: &Phrases) -> Result<Dictionary, LibsaisError> {
        let sorted = SuffixArrayConstruction::for_text(&phrases.symbols[..])
            .in_owned_buffer32()
            .single_threaded()
            .run()?;
        let (order, mut notes, _) =
            sorted.plcp_construction().single_threaded().run()?.into_parts();

        let (mut first_phrases, mut first_phrase, mut before) = (Vec::new(), 0, PHRASE_END);
        for (phrase, ends) in (0..).zip(phrases.starts.windows(2)) {
            let (start, end) = (ends[0] as usize, ends[1] as usize - 1);
            // The first symbol and the end of the last window belong to the neighbouring phrases.
            let shortest = if phrases.symbols[end - 1] == BOUNDARY { 1 } else { WINDOW };
            for (at, note) in (start..).zip(&mut notes[start..=end]) {
                if at % STRETCH == 0 {
                    first_phrase = phrase;
                    first_phrases.push(phrase);
                }
                let (shared, len) = (*note as usize, end - at);
                *note = i32::from(capped(shared))
                    | (i32::from(at > start && len >= shortest) * Note::IS_TAIL)
                    | (i32::from(shared > len) * Note::EQUALS_PREVIOUS)
                    | i32::from(before) << Note::BEFORE_SHIFT
                    | ((phrase - first_phrase) as i32) << Note::PHRASE_SHIFT;
                before = phrases.symbols[at];
            }
        }
        Ok(Dictionary { order, notes, first_phrases })
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.order[..]) + size_of_val(&self.notes[..])
    }

    /// The tails in order. `starts` are those of the phrases that were sorted.
    pub fn tails(&self, starts: &[u32]) -> impl Iterator<Item = Tail> {
        let mut shared = 0;
        self.order.chunks(BATCH).flat_map(move |batch| {
            let notes: Vec<Note> = batch.iter().map(|&at| Note(self.notes[at as usize])).collect();
            let mut tails = Vec::with_capacity(batch.len());
            for (&at, note) in batch.iter().zip(notes) {
                shared = note.shared().min(shared);
                if note.has(Note::IS_TAIL) {
                    let phrase =
                        self.first_phrases[at as usize / STRETCH] + note.phrases_into_stretch();
                    tails.push(Tail {
                        phrase,
                        len: starts[phrase as usize + 1] - 1 - at as u32,
                        before: note.before(),
                        shared: (!note.has(Note::EQUALS_PREVIOUS)).then_some(shared),
                    });
                    shared = MAX_DEPTH;
                }
            }
            tails
        })
    }
}
