//! The text below a block tree's last level, as fixed-width codes for a dictionary's phrases.
//!
//! No phrase crosses a multiple of 64 bytes, so decoding can start at any of them.

use std::ops::Range;
use std::sync::OnceLock;

use super::dictionary::{self, Encoder, PHRASE_ROOM, Phrase};
use crate::stop::{Stop, Stopped};
use crate::succinct::cpu::with_bit_instructions;
use crate::succinct::{Checked, Damage, LinearInts, PackedInts, Region, Sink, Source, ensure};

const STRETCH: usize = 64;
/// Bytes that are decoded in one go, on the stack.
const BATCH: usize = 512;

pub(super) struct Leaves {
    stored_phrases: Region,
    /// Unpacked on first use, which keeps opening cheap.
    phrases: OnceLock<Checked<Vec<Phrase>>>,
    first_codes: LinearInts,
    codes: PackedInts,
}

impl Leaves {
    pub fn write(sink: &mut Sink, text: &[u8], stop: &Stop) -> Result<(), Stopped> {
        let phrases = dictionary::train(text, STRETCH);
        let encoder = Encoder::new(&phrases);
        let (mut codes, mut first_codes) = (Vec::new(), vec![0]);
        for stretch in text.chunks(STRETCH) {
            stop.check()?;
            encoder.encode(stretch, &mut codes);
            first_codes.push(codes.len() as u64);
        }
        sink.bytes(dictionary::pack(&phrases));
        LinearInts::write(sink, first_codes);
        PackedInts::write(sink, codes.iter().map(|&code| code.into()));
        Ok(())
    }

    pub fn open(source: &mut Source) -> Checked<Leaves> {
        let (stored_phrases, first_codes) = (source.region()?, LinearInts::open(source)?);
        let codes = PackedInts::open(source)?;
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
        let unpack =
            || dictionary::unpack(self.stored_phrases.bytes(0..self.stored_phrases.len())?);
        let phrases = self.phrases.get_or_init(unpack).as_deref().map_err(|&damage| damage)?;
        Ok(Decoder { leaves: self, phrases, buffer: [0; BATCH + PHRASE_ROOM] })
    }
}

pub(super) struct Decoder<'a> {
    leaves: &'a Leaves,
    phrases: &'a [Phrase],
    buffer: [u8; BATCH + PHRASE_ROOM],
}

impl Decoder<'_> {
    pub fn read(&mut self, range: Range<usize>, out: &mut Vec<u8>) -> Checked<()> {
        with_bit_instructions(
            #[inline(always)]
            || {
                let Leaves { first_codes, codes, .. } = self.leaves;
                let first = first_codes.offset(range.start / STRETCH)?;
                let mut wanted = range.start % STRETCH..range.start % STRETCH + range.len();
                // A code stands for a byte at least, so these are enough.
                let (mut next, end) = (first, codes.len().min(first + wanted.end));
                while wanted.end > 0 {
                    let (mut filled, full) = (0, wanted.end.min(BATCH));
                    for code in codes.slice(next..end.min(next + full))? {
                        // Copying the whole entry is one instruction; the next phrase overwrites the excess.
                        let phrase = self.phrases.get(code as usize).ok_or(Damage::Shape)?;
                        self.buffer[filled % BATCH..][..PHRASE_ROOM]
                            .copy_from_slice(phrase.padded());
                        (filled, next) = (filled + phrase.len(), next + 1);
                        if filled >= full {
                            break;
                        }
                    }
                    ensure(filled >= full)?;
                    out.extend_from_slice(&self.buffer[wanted.start..wanted.end.min(filled)]);
                    wanted = 0..wanted.end.saturating_sub(filled);
                }
                Ok(())
            },
        )
    }
}
