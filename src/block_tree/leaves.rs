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
/// Stretches that are decoded in one go, on the stack.
const BATCH: usize = 32;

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

    pub fn read(&self, range: Range<usize>, out: &mut Vec<u8>) -> Checked<()> {
        let unpack =
            || dictionary::unpack(self.stored_phrases.bytes(0..self.stored_phrases.len())?);
        let phrases = self.phrases.get_or_init(unpack).as_deref().map_err(|&damage| damage)?;
        if range.len() <= 3 * STRETCH {
            return self.read_batch::<{ 4 * STRETCH + PHRASE_ROOM }>(phrases, range, out);
        }
        let mut at = range.start;
        while at < range.end {
            let end = range.end.min((at / STRETCH + BATCH) * STRETCH);
            self.read_batch::<{ BATCH * STRETCH + PHRASE_ROOM }>(phrases, at..end, out)?;
            at = end;
        }
        Ok(())
    }

    #[inline]
    fn read_batch<const ROOM: usize>(
        &self,
        phrases: &[Phrase],
        range: Range<usize>,
        out: &mut Vec<u8>,
    ) -> Checked<()> {
        let stretches = range.start / STRETCH..range.end.div_ceil(STRETCH);
        let codes = match stretches.len() {
            1 => self.first_codes.span(stretches.start)?,
            _ => {
                self.first_codes.offset(stretches.start)?..self.first_codes.offset(stretches.end)?
            }
        };
        let wanted = range.start % STRETCH..range.start % STRETCH + range.len();
        let mut buffer = [0; ROOM];
        let filled = with_bit_instructions(
            #[inline(always)]
            || {
                let mut filled = 0;
                for code in self.codes.slice(codes)? {
                    // Copying the whole entry is one instruction; the next phrase overwrites the excess.
                    // Only damage can reach past the batch, and then the remainder keeps it in the buffer.
                    let phrase = phrases.get(code as usize).ok_or(Damage::Shape)?;
                    buffer[filled % (ROOM - PHRASE_ROOM)..][..PHRASE_ROOM]
                        .copy_from_slice(phrase.padded());
                    filled += phrase.len();
                }
                Ok(filled)
            },
        )?;
        ensure(filled >= wanted.end)?;
        out.extend_from_slice(&buffer[wanted]);
        Ok(())
    }
}
