//! A sorted list of numbers in the Elias-Fano code, which is also a sparse bit vector.
//!
//! A value's low bits are stored as they are. Its high bits name a bucket, and the buckets' sizes
//! are written in unary. That takes about 2.4 bits a value more than the logarithm of the mean gap.

use super::packed::read_bits;
use super::{Checked, Damage, Region, SelectBits, Sink, Source, ensure, partition_point};

/// Values stay below this, so that arithmetic on them cannot overflow.
const MAX_BOUND: u64 = 1 << 48;

/// Takes the values in any order, so that a counting sort can write straight into it.
pub(crate) struct SparseIntsBuilder {
    highs: Vec<u64>,
    lows: Vec<u64>,
    low_width: u32,
    len: usize,
    bound: u64,
}

impl SparseIntsBuilder {
    /// For `len` values, none above `bound`.
    pub fn new(len: usize, bound: u64) -> SparseIntsBuilder {
        debug_assert!(bound < MAX_BOUND);
        // Half as much again rounds the logarithm to the nearest, which is the smallest code.
        let low_width = ((bound + bound / 2) / len.max(1) as u64).max(1).ilog2();
        let highs = vec![0; (len + (bound >> low_width) as usize) / 64 + 1];
        let lows = vec![0; len * low_width as usize / 64 + 2];
        SparseIntsBuilder { highs, lows, low_width, len, bound }
    }

    /// Each index is set once, and in the end the values must not decrease.
    #[inline]
    pub fn set(&mut self, index: usize, value: u64) {
        debug_assert!(index < self.len && value <= self.bound);
        let high_bit = (value >> self.low_width) as usize + index;
        self.highs[high_bit / 64] |= 1 << (high_bit % 64);
        let low_bit = index * self.low_width as usize;
        let low = u128::from(value & ((1 << self.low_width) - 1)) << (low_bit % 64);
        self.lows[low_bit / 64] |= low as u64;
        self.lows[low_bit / 64 + 1] |= (low >> 64) as u64;
    }

    pub fn write(self, sink: &mut Sink) {
        sink.count(self.len);
        sink.number(self.bound);
        sink.number(self.low_width.into());
        sink.words(self.lows);
        SelectBits::write(sink, self.highs);
    }
}

pub(crate) struct SparseInts {
    highs: SelectBits,
    lows: Region,
    low_width: u32,
    len: usize,
    bound: u64,
}

impl SparseInts {
    /// Writes values that do not decrease, none above `bound`.
    pub fn write(sink: &mut Sink, bound: u64, values: impl ExactSizeIterator<Item = u64>) {
        let mut builder = SparseIntsBuilder::new(values.len(), bound);
        values.enumerate().for_each(|(index, value)| builder.set(index, value));
        builder.write(sink);
    }

    pub fn open(source: &mut Source) -> Checked<SparseInts> {
        let (len, bound, low_width) = (source.count()?, source.number()?, source.number()?);
        let (lows, highs) = (source.region()?, SelectBits::open(source)?);
        ensure(bound < MAX_BOUND && low_width <= MAX_BOUND.ilog2().into())?;
        ensure(len as u64 + (bound >> low_width) < highs.len() as u64)?;
        Ok(SparseInts { highs, lows, low_width: low_width as u32, len, bound })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// No value is above this.
    pub fn bound(&self) -> u64 {
        self.bound
    }

    #[inline]
    fn low(&self, index: usize) -> Checked<u64> {
        read_bits(&self.lows, index * self.low_width as usize, self.low_width)
    }

    /// The value at `index`, whose one stands at `high_bit`.
    #[inline]
    fn value(&self, index: usize, high_bit: usize) -> Checked<u64> {
        let value = ((high_bit - index) as u64) << self.low_width | self.low(index)?;
        ensure(index < self.len && value <= self.bound)?;
        Ok(value)
    }

    #[inline]
    pub fn get(&self, index: usize) -> Checked<u64> {
        self.value(index, self.highs.select::<true>(index)?)
    }

    /// From the value at `index` to the next one.
    #[inline]
    pub fn span(&self, index: usize) -> Checked<std::ops::Range<u64>> {
        let high_bit = self.highs.select::<true>(index)?;
        let next_bit = match self.highs.word(high_bit / 64)? >> (high_bit % 64) >> 1 {
            0 => self.highs.select::<true>(index + 1)?,
            rest => high_bit + 1 + rest.trailing_zeros() as usize,
        };
        let (start, end) = (self.value(index, high_bit)?, self.value(index + 1, next_bit)?);
        ensure(start <= end)?;
        Ok(start..end)
    }

    /// How many values are below `value`.
    #[inline]
    pub fn rank(&self, value: u64) -> Checked<usize> {
        if value > self.bound {
            return Ok(self.len);
        }
        let bucket = (value >> self.low_width) as usize;
        let start = if bucket == 0 { 0 } else { self.highs.select::<false>(bucket - 1)? + 1 };
        let end = match !self.highs.word(start / 64)? >> (start % 64) {
            0 => self.highs.select::<false>(bucket)?,
            rest => start + rest.trailing_zeros() as usize,
        };
        ensure(start <= end && end - bucket <= self.len)?;
        let low = value & ((1 << self.low_width) - 1);
        let (width, indexes) = (self.low_width as usize, start - bucket..end - bucket);
        // One check of the pages serves the whole search.
        let first_byte = indexes.start * width / 8;
        let lows = self.lows.bytes(first_byte..indexes.end * width / 8 + 8)?;
        partition_point(indexes, |index| {
            let word = lows[index * width / 8 - first_byte..].first_chunk().ok_or(Damage::Shape)?;
            Ok(u64::from_le_bytes(*word) >> (index * width % 8) & ((1 << width) - 1) < low)
        })
    }

    /// The index of the last value that is at most `value`. There must be one.
    #[inline]
    pub fn last_up_to(&self, value: u64) -> Checked<usize> {
        let count = self.rank(value.saturating_add(1))?;
        ensure(count > 0)?;
        Ok(count - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stored(values: &[u64], bound: u64) -> (SparseInts, usize) {
        let mut sink = Sink::default();
        SparseInts::write(&mut sink, bound, values.iter().copied());
        let size = sink.size();
        (SparseInts::open(&mut sink.into_source()).unwrap(), size)
    }

    #[test]
    fn even_and_clustered_values_equal_those_of_vers_vecs() {
        let mut rng = fastrand::Rng::with_seed(31);
        for (len, bound) in [(0, 0), (0, 99), (1, 0), (900, 50), (900, 5000), (3000, 1 << 40)] {
            for skew in [1, 30] {
                let mut values: Vec<u64> =
                    (0..len).map(|_| rng.u64(..=bound) >> rng.u32(..skew)).collect();
                values.sort_unstable();
                let reference = vers_vecs::EliasFanoVec::from_slice(&values);
                let (ours, _) = stored(&values, bound);
                assert!((0..=len).all(|index| ours.get(index).ok() == reference.get(index)));
                assert!((1..len).all(|at| ours.span(at - 1) == Ok(values[at - 1]..values[at])));
                let near = values.iter().flat_map(|&value| [value, value + 1, value / 2]);
                for probe in near.chain([0, bound, bound + 1]) {
                    assert_eq!(ours.rank(probe), Ok(values.partition_point(|&it| it < probe)));
                    let found = ours.last_up_to(probe).ok().map(|index| values[index]);
                    assert_eq!(found, reference.predecessor(probe));
                }
            }
        }
    }

    #[test]
    fn a_value_takes_under_three_bits_more_than_its_gap() {
        let values: Vec<u64> = (0..50_000).map(|index| index << 10).collect();
        assert!(stored(&values, 50_000 << 10).1 * 8 < values.len() * 13);
    }
}
