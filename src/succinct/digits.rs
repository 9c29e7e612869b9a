//! A sequence of digits from 0 to 3 that counts, in one cache line, those like any digit before it.
//!
//! A line holds four *chunks* of 56 digits, each as 7 bytes of low bits and 7 of high bits, and then
//! how often each digit occurs before the line's middle. A rank counts from the middle outwards, so
//! it needs two population counts. Counts wrap at 65,536: only differences between near ranks mean
//! something.

use super::cpu::with_bit_instructions;
use super::{Checked, Region, Sink, Source};

const CHUNK: usize = 56;
const CHUNK_BYTES: usize = 14;
const CHUNK_MASK: u64 = (1 << CHUNK) - 1;
const LINE: usize = 64;
const COUNTS_AT: usize = 4 * CHUNK_BYTES;

/// A position, split for reading: `chunk << 6 | digit in the chunk`.
#[derive(Clone, Copy, Default)]
pub(crate) struct DigitPlace(u64);

impl DigitPlace {
    #[inline(always)]
    pub fn new(position: u64) -> DigitPlace {
        DigitPlace(position + position / CHUNK as u64 * (64 - CHUNK as u64))
    }

    #[inline(always)]
    fn line_start(self) -> usize {
        (self.0 >> 8) as usize * LINE
    }
}

/// The low and the high bits of a chunk, with a stray byte above each.
#[inline(always)]
fn planes(line: &[u8; LINE], chunk: usize) -> [u64; 2] {
    let word = |at: usize| line[at..].first_chunk().map_or(0, |it| u64::from_le_bytes(*it));
    [word(chunk % 4 * CHUNK_BYTES), word(chunk % 4 * CHUNK_BYTES + CHUNK_BYTES / 2)]
}

/// A one for each digit of a chunk that is `digit`.
#[inline(always)]
fn equal([low, high]: [u64; 2], digit: usize) -> u64 {
    (low ^ (digit as u64 & 1).wrapping_sub(1)) & (high ^ (digit as u64 >> 1 & 1).wrapping_sub(1))
}

#[inline(always)]
fn rank_in(line: &[u8; LINE], place: DigitPlace, digit: usize) -> u16 {
    /// By chunk: what turns the digits before a place into those between it and the middle, and
    /// which digits of the chunk beside it lie there too.
    static MASKS: [[u64; 2]; 4] = [[CHUNK_MASK; 2], [CHUNK_MASK, 0], [0, 0], [0, CHUNK_MASK]];
    let (chunk, before) = ((place.0 >> 6 & 3) as usize, (1u64 << (place.0 & 63)) - 1);
    let own = equal(planes(line, chunk), digit) & (before ^ MASKS[chunk][0]);
    let beside = equal(planes(line, chunk ^ 1), digit) & MASKS[chunk][1];
    let between = (own.count_ones() + beside.count_ones()) as u16;
    let middle = u16::from_le_bytes(line[COUNTS_AT..].as_chunks().0[digit % 4]);
    let sign = MASKS[chunk][0] as u16;
    middle.wrapping_add((between ^ sign).wrapping_sub(sign))
}

pub(crate) struct RankDigits {
    lines: Region,
}

impl RankDigits {
    pub fn open(source: &mut Source) -> Checked<RankDigits> {
        Ok(RankDigits { lines: source.region()? })
    }

    /// No fewer than there are digits.
    pub fn capacity(&self) -> u64 {
        (self.lines.len() / LINE) as u64 * 4 * CHUNK as u64
    }

    #[inline(always)]
    pub fn prefetch(&self, place: DigitPlace) {
        self.lines.prefetch(place.line_start());
    }

    /// How often a digit occurs before a place, which may be the end.
    #[inline(always)]
    pub fn rank(&self, place: DigitPlace, digit: usize) -> Checked<u16> {
        Ok(rank_in(self.lines.array(place.line_start())?, place, digit))
    }

    /// The ranks at both ends of a range. A short one mostly takes one look.
    #[inline(always)]
    pub fn ranks(&self, [start, end]: [u64; 2], digit: usize) -> Checked<[u16; 2]> {
        let (place, len) = (DigitPlace::new(start), end.wrapping_sub(start));
        let line = self.lines.array(place.line_start())?;
        let before = rank_in(line, place, digit);
        if len > CHUNK as u64 - (place.0 & 63) {
            return Ok([before, self.rank(DigitPlace::new(end), digit)?]);
        }
        let from_start = equal(planes(line, (place.0 >> 6) as usize), digit) >> (place.0 & 63);
        Ok([before, before.wrapping_add((from_start & ((1 << len) - 1)).count_ones() as u16)])
    }

    /// The digit at a place, and how often it occurs before.
    #[inline(always)]
    pub fn digit_and_rank(&self, place: DigitPlace) -> Checked<(usize, u16)> {
        let line = self.lines.array(place.line_start())?;
        let [low, high] = planes(line, (place.0 >> 6) as usize).map(|it| it >> (place.0 & 63) & 1);
        let digit = (high << 1 | low) as usize;
        Ok((digit, rank_in(line, place, digit)))
    }
}

#[derive(Default)]
pub(crate) struct RankDigitsBuilder {
    lines: Vec<u8>,
    /// The digits of the line that is not full yet.
    pending: Vec<u8>,
    /// Of the digits in full lines.
    counts: [u16; 4],
}

impl RankDigitsBuilder {
    /// The number of digits so far.
    pub fn position(&self) -> u64 {
        (self.lines.len() / LINE * 4 * CHUNK + self.pending.len()) as u64
    }

    /// The rank of each digit at the end.
    pub fn ranks(&self) -> [u16; 4] {
        let mut ranks = self.counts;
        for &digit in &self.pending {
            ranks[usize::from(digit)] = ranks[usize::from(digit)].wrapping_add(1);
        }
        ranks
    }

    pub fn extend(&mut self, digits: &[u8]) {
        let mut pending = std::mem::take(&mut self.pending);
        pending.extend_from_slice(digits);
        let (lines, rest) = pending.as_chunks();
        // In small steps, as doubling would hold much of a build's memory unused.
        let needed = lines.len() * LINE;
        if self.lines.capacity() - self.lines.len() < needed {
            self.lines.reserve_exact(needed + self.lines.len() / 16);
        }
        with_bit_instructions(
            #[inline(always)]
            || {
                for line in lines {
                    self.push_line(line);
                }
            },
        );
        pending.drain(..pending.len() - rest.len());
        self.pending = pending;
    }

    #[inline(always)]
    fn push_line(&mut self, digits: &[u8; 4 * CHUNK]) {
        let mut middle = self.counts;
        for (index, chunk) in digits.as_chunks::<CHUNK>().0.iter().enumerate() {
            let planes = [0, 1].map(|bit| {
                // The product moves one bit of each of eight bytes into the highest byte.
                let gather = |eight: &[u8; 8]| {
                    let bits = u64::from_le_bytes(*eight) >> bit & 0x0101_0101_0101_0101;
                    bits.wrapping_mul(0x0102_0408_1020_4080) >> 56
                };
                chunk.as_chunks().0.iter().rev().fold(0, |plane, eight| plane << 8 | gather(eight))
            });
            for (digit, count) in self.counts.iter_mut().enumerate() {
                *count =
                    count.wrapping_add((equal(planes, digit) & CHUNK_MASK).count_ones() as u16);
            }
            planes.iter().for_each(|it| self.lines.extend(&it.to_le_bytes()[..CHUNK_BYTES / 2]));
            if index == 1 {
                middle = self.counts;
            }
        }
        self.lines.extend(middle.map(u16::to_le_bytes).as_flattened());
    }

    /// Where [`append`](Self::append) puts its digits after so many.
    pub fn position_after(len: u64) -> u64 {
        (len + 1).next_multiple_of(4 * CHUNK as u64)
    }

    /// Adds digits that were gathered apart. Ranks on the two sides have nothing to do with each other.
    pub fn append(&mut self, later: RankDigitsBuilder) {
        self.close_line();
        self.lines.reserve_exact(later.lines.len() + LINE);
        self.lines.extend(later.lines);
        (self.pending, self.counts) = (later.pending, later.counts);
    }

    /// Adds a line even if none is begun, so that the end has a rank.
    fn close_line(&mut self) {
        self.extend(&[0; 4 * CHUNK][self.pending.len()..]);
    }

    pub fn write(mut self, sink: &mut Sink) {
        self.close_line();
        self.lines.shrink_to_fit();
        sink.bytes(self.lines);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_and_ranks_equal_a_count() {
        let mut rng = fastrand::Rng::with_seed(62);
        for (len, highest) in [(0, 3), (1, 3), (223, 3), (224, 3), (5000, 3), (140_000, 0)] {
            let digits: Vec<u8> = (0..len).map(|_| 3 - rng.u8(..=highest)).collect();
            let (mut builder, mut sink) = (RankDigitsBuilder::default(), Sink::default());
            digits.chunks(333).for_each(|part| builder.extend(part));
            let last_ranks = builder.ranks();
            assert_eq!(builder.position(), len as u64);
            builder.write(&mut sink);
            let stored = RankDigits::open(&mut sink.into_source()).unwrap();
            let mut ranks = [0u16; 4];
            for at in 0..=len {
                let place = DigitPlace::new(at as u64);
                assert_eq!([0, 1, 2, 3].map(|digit| stored.rank(place, digit).unwrap()), ranks);
                if let Some(digit) = digits.get(at).map(|&it| usize::from(it)) {
                    assert_eq!(stored.digit_and_rank(place), Ok((digit, ranks[digit])));
                    ranks[digit] = ranks[digit].wrapping_add(1);
                }
            }
            assert_eq!(ranks, last_ranks);
        }
    }
}
