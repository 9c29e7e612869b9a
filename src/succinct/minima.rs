//! Range minima without the values, in about 2.4 bits for each.
//!
//! The values pass over a stack: each pops those above it, then is pushed. The bits record a zero
//! for a pop and a one for a push. Of a range, the leftmost minimum is the value that was pushed on
//! the lowest stack, and the last such. A tree over the bits holds the lowest height of each block.
//! See Gagie et al., "Document listing on repetitive collections", §2, for the use.

use std::ops::Range;

use super::{Checked, Damage, PackedInts, SelectBits, Sink, Source, ensure};

const BLOCK_BITS: usize = 256;
const FAN_OUT: usize = 8;

pub(crate) struct RangeMinima {
    steps: SelectBits,
    /// The lowest height before any bit of each block, then of each eight entries, and so on.
    lowest: Vec<PackedInts>,
    len: usize,
}

/// The height of the stack before the bit, or within the tree's entry, `at`.
#[derive(Clone, Copy)]
struct Low {
    height: i64,
    at: usize,
}

impl Low {
    const NONE: Low = Low { height: i64::MAX, at: 0 };

    /// The lower one, and on a tie the `later`.
    #[inline]
    fn or_later(self, later: Low) -> Low {
        if later.height <= self.height { later } else { self }
    }
}

/// For each byte: the lowest height before one of its bits, the last such bit, and the height after.
static BYTE_STEPS: [(i8, u8, i8); 256] = {
    let (mut table, mut byte) = ([(0, 0, 0); 256], 0);
    while byte < 256 {
        let (mut lowest, mut at, mut height, mut bit) = (0, 0, 0, 0);
        while bit < 8 {
            if height <= lowest {
                (lowest, at) = (height, bit);
            }
            height += (byte >> bit & 1) as i8 * 2 - 1;
            bit += 1;
        }
        table[byte] = (lowest, at, height);
        byte += 1;
    }
    table
};

impl RangeMinima {
    pub fn write<T: Ord>(sink: &mut Sink, values: impl IntoIterator<Item = T>) {
        let (mut words, mut lowest, mut bits) = (Vec::new(), Vec::new(), 0);
        let mut record = |is_push: bool, height_before: usize| {
            words.resize(bits / 64 + 1, 0);
            words[bits / 64] |= u64::from(is_push) << (bits % 64);
            lowest.resize(bits / BLOCK_BITS + 1, u64::MAX);
            lowest[bits / BLOCK_BITS] = lowest[bits / BLOCK_BITS].min(height_before as u64);
            bits += 1;
        };
        let (mut stack, mut len) = (Vec::new(), 0);
        for value in values {
            while stack.pop_if(|top| *top > value).is_some() {
                record(false, stack.len() + 1);
            }
            record(true, stack.len());
            stack.push(value);
            len += 1;
        }
        sink.count(len);
        SelectBits::write(sink, words);
        loop {
            PackedInts::write(sink, lowest.iter().copied());
            if lowest.len() <= FAN_OUT {
                return;
            }
            lowest = lowest.chunks(FAN_OUT).filter_map(|it| it.iter().copied().min()).collect();
        }
    }

    pub fn open(source: &mut Source) -> Checked<RangeMinima> {
        let (len, steps) = (source.count()?, SelectBits::open(source)?);
        ensure(len <= steps.len())?;
        let mut lowest = vec![PackedInts::open(source)?];
        while let Some(below) = lowest.last().map(PackedInts::len).filter(|&len| len > FAN_OUT) {
            let level = PackedInts::open(source)?;
            ensure(level.len() == below.div_ceil(FAN_OUT))?;
            lowest.push(level);
        }
        Ok(RangeMinima { steps, lowest, len })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The position of the leftmost minimum of a range that is not empty. Even in a damaged file
    /// it lies in the range.
    pub fn leftmost_minimum(&self, range: Range<usize>) -> Checked<usize> {
        ensure(range.start < range.end && range.end <= self.len)?;
        if range.len() == 1 {
            return Ok(range.start);
        }
        let start = self.steps.select::<true>(range.start)?;
        let end = self.steps.select::<true>(range.end - 1)? + 1;
        let whole = start.div_ceil(BLOCK_BITS)..end / BLOCK_BITS;
        let low = if whole.is_empty() {
            self.scan_bits(start..end)?
        } else {
            let head = self.scan_bits(start..whole.start * BLOCK_BITS)?;
            let tail = self.scan_bits(whole.end * BLOCK_BITS..end)?;
            let mut middle = self.lowest_entry(0, whole)?;
            if middle.height <= head.height && middle.height < tail.height {
                middle = self.scan_bits(middle.at * BLOCK_BITS..(middle.at + 1) * BLOCK_BITS)?;
            }
            head.or_later(middle).or_later(tail)
        };
        // The height is the pushes less the pops, and the bit's position is their sum.
        let position = (low.height.wrapping_add(low.at as i64) / 2) as usize;
        ensure(range.contains(&position))?;
        Ok(position)
    }

    fn scan_bits(&self, Range { start: mut at, end }: Range<usize>) -> Checked<Low> {
        let (mut low, mut height) = (Low::NONE, 2 * self.steps.rank(at)? as i64 - at as i64);
        while at < end {
            let count = (64 - at % 64).min(end - at);
            // With pushes from the last bit on, no height past the end can be the lowest.
            let word = self.steps.word(at / 64)? >> (at % 64);
            let padded = word | u64::MAX << (count - 1);
            let mut inner = height;
            for (index, &byte) in padded.to_le_bytes()[..count.div_ceil(8)].iter().enumerate() {
                let (lowest, bit, change) = BYTE_STEPS[usize::from(byte)];
                let at = at + index * 8 + usize::from(bit);
                low = low.or_later(Low { height: inner + i64::from(lowest), at });
                inner += i64::from(change);
            }
            height += 2 * i64::from((word << (64 - count)).count_ones()) - count as i64;
            at += count;
        }
        Ok(low)
    }

    fn scan_entries(&self, level: usize, entries: Range<usize>) -> Checked<Low> {
        let heights = self.lowest.get(level).ok_or(Damage::Shape)?.slice(entries.clone())?;
        let lows = entries.zip(heights).map(|(at, height)| Low { height: height as i64, at });
        Ok(lows.fold(Low::NONE, Low::or_later))
    }

    /// The last of the lowest among some entries of a level.
    fn lowest_entry(&self, level: usize, entries: Range<usize>) -> Checked<Low> {
        let whole = entries.start.div_ceil(FAN_OUT)..entries.end / FAN_OUT;
        if whole.len() < 2 {
            return self.scan_entries(level, entries);
        }
        let head = self.scan_entries(level, entries.start..whole.start * FAN_OUT)?;
        let tail = self.scan_entries(level, whole.end * FAN_OUT..entries.end)?;
        let above = self.lowest_entry(level + 1, whole)?.at;
        let middle = self.scan_entries(level, above * FAN_OUT..(above + 1) * FAN_OUT)?;
        Ok(head.or_later(middle).or_later(tail))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn minima_equal_a_scan_and_take_under_three_bits() {
        let mut rng = fastrand::Rng::with_seed(32);
        for len in [1, 2, 127, 128, 129, 1100, 40_000] {
            for (spread, slope) in [(1, 0), (3, 0), (1 << 30, 0), (500, 1), (500, -1), (1, -1)] {
                let values: Vec<i64> =
                    (0..len).map(|at| rng.i64(0..spread) + slope * at as i64).collect();
                let mut sink = Sink::default();
                RangeMinima::write(&mut sink, &values);
                assert!(sink.size() < 300 + len * 3 / 8);
                let minima = RangeMinima::open(&mut sink.into_source()).unwrap();
                for _ in 0..300 {
                    let (start, longest) = (rng.usize(..len), 1 << rng.u32(..18));
                    let range = start..len.min(start + rng.usize(1..=longest));
                    let expected = range.clone().min_by_key(|&at| values[at]);
                    assert_eq!(minima.leftmost_minimum(range).ok(), expected);
                }
                assert!(minima.leftmost_minimum(0..len + 1).is_err());
            }
        }
    }
}
