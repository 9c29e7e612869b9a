//! The text below a block tree's last level, as fixed-width codes for a dictionary's phrases.
//!
//! Distinct lines seldom repeat for 32 bytes, so the tree's pointers alone save about a tenth. Coding
//! saves more than half of the rest.
//!
//! No phrase crosses a multiple of 64 bytes, so decoding can start at any of them.

use std::ops::Range;
use std::sync::OnceLock;

use super::dictionary;
use super::encoder::Encoder;
use super::phrase::{PHRASE_ROOM, Phrase};
use crate::model::cancellation::{self, Cancelled};
use crate::succinct::cpu::with_bit_instructions;
use crate::succinct::{
    Checked, Damage, LinearInts, PackedInts, PackedIntsBuilder, Region, Sink, Source, ensure,
};

const STRETCH: usize = 64;
/// Bytes that are decoded in one go, on the stack.
const BATCH: usize = 256;
/// Codes have 14 bits at most, so this many lie in any eight bytes that start with one.
const CODES_PER_LOAD: usize = 4;
const BUFFER: usize = BATCH + CODES_PER_LOAD * PHRASE_ROOM;

pub(super) struct Leaves {
    stored_phrases: Region,
    /// Unpacked on first use, which keeps opening cheap.
    phrases: OnceLock<Checked<Vec<Phrase>>>,
    first_codes: LinearInts,
    codes: PackedInts,
}

impl Leaves {
    pub fn write(sink: &mut Sink, text: &[u8]) -> Result<(), Cancelled> {
        let phrases = dictionary::train(text, STRETCH);
        let encoder = Encoder::new(&phrases);
        let mut packed = PackedIntsBuilder::new(text.len() / 4, phrases.len() as u64 - 1);
        let (mut codes, mut first_codes) =
            (Vec::new(), Vec::with_capacity(text.len() / STRETCH + 2));
        first_codes.push(0);
        for stretch in text.chunks(STRETCH) {
            cancellation::check()?;
            encoder.encode(stretch, &mut codes);
            first_codes.push(first_codes[first_codes.len() - 1] + codes.len() as u32);
            codes.drain(..).for_each(|code| packed.push(code.into()));
        }
        sink.bytes(dictionary::pack(&phrases));
        LinearInts::write(sink, first_codes.into_iter().map(u64::from));
        packed.write(sink);
        Ok(())
    }

    pub fn open(source: &mut Source) -> Checked<Leaves> {
        let (stored_phrases, first_codes) = (source.region()?, LinearInts::open(source)?);
        let codes = PackedInts::open(source)?;
        ensure(codes.width() as usize * CODES_PER_LOAD <= 56)?;
        Ok(Leaves { stored_phrases, phrases: OnceLock::new(), first_codes, codes })
    }

    /// Brings the first code of each range into the cache.
    pub fn fetch(&self, ranges: &[Range<usize>]) -> Checked<()> {
        let mut fetched = 0;
        for range in ranges {
            fetched |= self.codes.get(self.first_codes.offset(range.start / STRETCH)?)?;
        }
        std::hint::black_box(fetched);
        Ok(())
    }

    #[inline]
    pub fn decoder(&self) -> Checked<Decoder<'_>> {
        let unpack = || {
            let mut phrases =
                dictionary::unpack(self.stored_phrases.bytes(0..self.stored_phrases.len())?)?;
            // With an entry for every code, decoding needs no check. Only damage has the extra ones.
            phrases.resize(1 << self.codes.width(), phrases[0]);
            Ok(phrases)
        };
        let phrases = self.phrases.get_or_init(unpack).as_deref().map_err(|&damage| damage)?;
        Ok(Decoder { leaves: self, phrases, buffer: [0; BUFFER] })
    }
}

pub(super) struct Decoder<'a> {
    leaves: &'a Leaves,
    phrases: &'a [Phrase],
    buffer: [u8; BUFFER],
}

impl Decoder<'_> {
    pub fn read(&mut self, range: Range<usize>, out: &mut Vec<u8>) -> Checked<()> {
        with_bit_instructions(
            #[inline(always)]
            || {
                let Leaves { first_codes, codes, .. } = self.leaves;
                let mut next = first_codes.offset(range.start / STRETCH)?;
                let mut wanted = range.start % STRETCH..range.start % STRETCH + range.len();
                while wanted.end > 0 {
                    // A code stands for a byte at least, so these are enough.
                    let full = wanted.end.min(BATCH);
                    let (filled, used) =
                        self.fill(codes.raw(next..codes.len().min(next + full))?, full)?;
                    out.extend_from_slice(&self.buffer[wanted.start..wanted.end.min(filled)]);
                    (wanted, next) = (0..wanted.end.saturating_sub(filled), next + used);
                }
                Ok(())
            },
        )
    }

    /// Decodes at least `full` bytes into the buffer. Returns their number, and that of the codes.
    #[inline(always)]
    fn fill(&mut self, (bytes, mut bit): (&[u8], usize), full: usize) -> Checked<(usize, usize)> {
        let (width, mask) = (self.leaves.codes.width() as usize, self.phrases.len().max(1) - 1);
        let (phrases, mut filled, mut used) =
            (self.phrases.get(..=mask).ok_or(Damage::Shape)?, 0, 0);
        while filled < full.min(BATCH) {
            let word = bytes.get(bit / 8..).and_then(<[u8]>::first_chunk).ok_or(Damage::Shape)?;
            let mut word = u64::from_le_bytes(*word) >> (bit % 8);
            for _ in 0..CODES_PER_LOAD {
                // Copying the whole entry is one instruction; the next phrase overwrites the excess.
                let phrase = &phrases[word as usize & mask];
                self.buffer[filled..filled + PHRASE_ROOM].copy_from_slice(phrase.padded());
                (filled, word) = (filled + phrase.len(), word >> width);
            }
            (bit, used) = (bit + CODES_PER_LOAD * width, used + CODES_PER_LOAD);
        }
        Ok((filled, used))
    }
}
