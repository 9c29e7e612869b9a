//! A bit vector that counts the ones before any position in one cache line.
//!
//! A line is a header and seven words of bits. The header holds the ones before the line, and
//! those in its first two, four and six words, so a rank needs two population counts.

use std::ops::Range;

use super::{Checked, Region, Sink, Source, ensure};

const WORDS: usize = 7;
const LINE_BITS: usize = WORDS * 64;

pub(crate) struct RankBits {
    lines: Region,
    len: usize,
}

impl RankBits {
    pub fn write(sink: &mut Sink, bits: impl IntoIterator<Item = bool>) {
        let (mut words, mut word, mut len) = (Vec::new(), 0, 0);
        for bit in bits {
            word |= u64::from(bit) << (len % 64);
            len += 1;
            if len % 64 == 0 {
                words.push(std::mem::take(&mut word));
            }
        }
        words.push(word);
        words.resize(words.len().next_multiple_of(WORDS), 0);

        let (mut lines, mut ones) = (Vec::with_capacity(words.len() / WORDS * 8), 0);
        for line in words.chunks(WORDS) {
            let within =
                |end: usize| line[..end].iter().map(|w| u64::from(w.count_ones())).sum::<u64>();
            lines.push(ones << 32 | within(6) << 18 | within(4) << 9 | within(2));
            lines.extend(line);
            ones += within(WORDS);
        }
        sink.count(len);
        sink.words(lines);
    }

    pub fn open(source: &mut Source) -> Checked<RankBits> {
        let (len, lines) = (source.count()?, source.region()?);
        ensure(lines.len() == (len / LINE_BITS + 1) * 64)?;
        Ok(RankBits { lines, len })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The ones before `position`, and the bit there. The position may be the length.
    #[inline(always)]
    pub fn rank_and_bit(&self, position: usize) -> Checked<(usize, bool)> {
        self.rank_and_rest(position).map(|(ones, rest)| (ones, rest & 1 == 1))
    }

    /// The ones before each end of a range. A short one mostly takes one look.
    #[inline(always)]
    pub fn ranks(&self, range: Range<usize>) -> Checked<(usize, usize)> {
        let (before, rest) = self.rank_and_rest(range.start)?;
        if range.start % 64 + range.len() < 64 {
            return Ok((before, before + (rest & ((1 << range.len()) - 1)).count_ones() as usize));
        }
        Ok((before, self.rank(range.end)?))
    }

    /// The ones before `position`, and the bits from there to the end of their word.
    #[inline(always)]
    fn rank_and_rest(&self, position: usize) -> Checked<(usize, u64)> {
        let line: &[u8; 64] = self.lines.array(position / LINE_BITS * 64)?;
        let word = |index: usize| u64::from_le_bytes(line.as_chunks().0[index % 8]);
        let (index, bit) = (position % LINE_BITS / 64, position % 64);
        let header = word(0);
        let in_pairs = (header << 9) >> (index / 2 * 9) & 0x1ff;
        let odd_word = word(index) & (index as u64 & 1).wrapping_neg();
        let current = word(index + 1);
        let in_words = odd_word.count_ones() + (current & ((1 << bit) - 1)).count_ones();
        let ones = ((header >> 32) + in_pairs) as usize + in_words as usize;
        ensure(ones <= position)?;
        Ok((ones, current >> bit))
    }

    #[inline(always)]
    pub fn rank(&self, position: usize) -> Checked<usize> {
        Ok(self.rank_and_bit(position)?.0)
    }

    /// How many zeros in a row start at `start`, counting no further than `end`.
    #[inline(always)]
    pub fn zeros_from(&self, start: usize, end: usize) -> Checked<usize> {
        let mut at = start;
        while at < end {
            let rest = self.lines.word(at / LINE_BITS * 8 + 1 + at % LINE_BITS / 64)? >> (at % 64);
            if rest != 0 {
                at += rest.trailing_zeros() as usize;
                break;
            }
            at = (at + 1).next_multiple_of(64);
        }
        Ok(at.min(end) - start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_equal_those_of_vers_vecs() {
        let mut rng = fastrand::Rng::with_seed(3);
        for (len, density) in [(0, 0), (447, 128), (448, 256), (5000, 256), (5000, 3), (9000, 128)]
        {
            let bits: Vec<bool> = (0..len).map(|_| rng.u32(..256) < density).collect();
            let mut reference = vers_vecs::BitVec::new();
            bits.iter().for_each(|&bit| reference.append(bit));
            let reference = vers_vecs::RsVec::from_bit_vec(reference);
            let mut sink = Sink::default();
            RankBits::write(&mut sink, bits.iter().copied());
            let ours = RankBits::open(&mut sink.into_source()).unwrap();
            for position in 0..=len {
                let expected = (reference.rank1(position), bits.get(position) == Some(&true));
                assert_eq!(ours.rank_and_bit(position), Ok(expected));
            }
        }
    }
}
