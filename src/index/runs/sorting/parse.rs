//! Cuts the versions into phrases, and keeps each distinct phrase once.
//!
//! A phrase runs from one trigger window through the next, so neighbours overlap by a window. A
//! version's first phrase starts with a boundary instead, and its last one ends with one.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{BOUNDARY, PHRASE_END, Symbol, symbol_of};
use crate::index::Abandoned;
use crate::index::runs::memory::{self, Limits};
use crate::text::blocks::{Block, BlockSet, Root};
use crate::text::rolling::GEAR;

/// The bytes that decide a cut. The rolling hash has forgotten all earlier ones.
pub(super) const WINDOW: usize = 10;
const SHIFT: usize = 64usize.div_ceil(WINDOW);
/// A version is read so many bytes at a time.
const STRETCH: usize = 1 << 18;

/// Follows a version's last phrase in the sequence.
pub(super) const VERSION_END: u32 = u32::MAX;

/// The distinct phrases, end to end in order of first appearance.
pub(super) struct Phrases {
    /// Each phrase is followed by [`PHRASE_END`].
    pub symbols: Vec<Symbol>,
    pub starts: Vec<u32>,
}

impl Phrases {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn get(&self, phrase: u32) -> &[Symbol] {
        let index = phrase as usize;
        &self.symbols[self.starts[index] as usize..self.starts[index + 1] as usize - 1]
    }
}

pub(in crate::index::runs) struct Parse {
    pub(super) phrases: Phrases,
    /// The text as phrase numbers.
    pub(super) sequence: Vec<u32>,
    /// Where each slot starts in the text, then the text's length. A slot without text takes none.
    pub slot_starts: Vec<u32>,
}

struct Parser {
    /// The phrase that is being read stands after the last whole one.
    phrases: Phrases,
    sequence: Vec<u32>,
    known: HashTable<u32>,
    hasher: RandomState,
    /// A window whose hash is below this is a trigger.
    threshold: u64,
}

impl Parse {
    /// Phrases have about `spacing` bytes.
    pub fn new(set: &BlockSet, spacing: u64, limits: &Limits) -> Result<Parse, Abandoned> {
        let mut parser = Parser {
            phrases: Phrases { symbols: Vec::new(), starts: vec![0] },
            sequence: Vec::new(),
            known: HashTable::new(),
            hasher: RandomState::default(),
            threshold: u64::MAX / spacing,
        };
        let (mut slot_starts, mut len) = (vec![0], 0);
        for root in &set.roots {
            if let Root::Block(root) = *root {
                len += set.size(root) as u64 + 1;
                if len > memory::MAX_TEXT {
                    return Err(Abandoned::TooLarge);
                }
                parser.add_version(set, root, limits)?;
            }
            slot_starts.push(len as u32);
        }
        Ok(Parse { phrases: parser.phrases, sequence: parser.sequence, slot_starts })
    }
}

impl Parser {
    fn add_version(
        &mut self,
        set: &BlockSet,
        root: Block,
        limits: &Limits,
    ) -> Result<(), Abandoned> {
        let (mut bytes, mut hash) = (Vec::new(), 0u64);
        self.phrases.symbols.push(BOUNDARY);
        for offset in (0..set.size(root)).step_by(STRETCH) {
            bytes.clear();
            set.read(&[root], offset..offset + STRETCH, &mut bytes);
            let mut taken = 0;
            for (at, &byte) in bytes.iter().enumerate() {
                hash = (hash << SHIFT).wrapping_add(GEAR[usize::from(byte)]);
                if hash < self.threshold && offset + at + 1 >= WINDOW {
                    self.extend(&bytes[taken..=at]);
                    taken = at + 1;
                    self.end_phrase(WINDOW);
                }
            }
            self.extend(&bytes[taken..]);
            limits.check_sorting(self.phrases.symbols.len(), self.sequence.len())?;
        }
        self.phrases.symbols.push(BOUNDARY);
        self.end_phrase(0);
        self.sequence.push(VERSION_END);
        Ok(())
    }

    fn extend(&mut self, bytes: &[u8]) {
        self.phrases.symbols.extend(bytes.iter().map(|&byte| symbol_of(byte)));
    }

    /// Ends the phrase that is being read, and starts the next with its last `overlap` symbols.
    fn end_phrase(&mut self, overlap: usize) {
        let Parser { phrases, known, hasher, sequence, .. } = self;
        let (start, end) = (phrases.starts[phrases.len()] as usize, phrases.symbols.len());
        let phrase = &phrases.symbols[start..];
        let hash = hasher.hash_one(phrase);
        if let Some(&same) = known.find(hash, |&other| phrases.get(other) == phrase) {
            phrases.symbols.drain(start..end - overlap);
            sequence.push(same);
        } else {
            let new = phrases.len() as u32;
            phrases.symbols.push(PHRASE_END);
            phrases.starts.push(end as u32 + 1);
            phrases.symbols.extend_from_within(end - overlap..end);
            known.insert_unique(hash, new, |&other| hasher.hash_one(phrases.get(other)));
            sequence.push(new);
        }
    }
}
