//! Integers of one width, packed bit to bit. For values with no order; see also `LinearInts`.

use std::ops::Range;

use super::{Checked, Region, Sink, Source, ensure};

/// Zeros after the last value, so that each value is one unaligned load.
const PADDING: usize = 16;

/// The bits that it takes to store every number up to `max`.
pub(crate) fn width_of(max: u64) -> u32 {
    u64::BITS - max.leading_zeros()
}

#[inline]
fn mask(width: u32) -> u64 {
    u64::MAX.unbounded_shr(u64::BITS - width)
}

#[derive(Default)]
pub(super) struct BitWriter {
    bytes: Vec<u8>,
    pending: u128,
    pending_bits: u32,
}

impl BitWriter {
    #[inline]
    pub fn push(&mut self, value: u64, width: u32) {
        debug_assert!(value <= mask(width));
        self.pending |= u128::from(value) << self.pending_bits;
        self.pending_bits += width;
        if self.pending_bits >= 64 {
            self.bytes.extend((self.pending as u64).to_le_bytes());
            self.pending >>= 64;
            self.pending_bits -= 64;
        }
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.bytes.extend((self.pending as u64).to_le_bytes());
        self.bytes.extend([0; PADDING]);
        self.bytes
    }
}

#[inline(always)]
pub(super) fn read_bits(data: &Region, bit: usize, width: u32) -> Checked<u64> {
    let value = if width <= 56 {
        u64::from_le_bytes(*data.array(bit / 8)?) >> (bit % 8)
    } else {
        (u128::from_le_bytes(*data.array(bit / 8)?) >> (bit % 8)) as u64
    };
    Ok(value & mask(width))
}

/// Packs values as they come, for when a list of them would take too much memory.
pub(crate) struct PackedIntsBuilder {
    bits: BitWriter,
    len: usize,
    width: u32,
}

impl PackedIntsBuilder {
    /// For about `len` values, none above `max`.
    pub fn new(len: usize, max: u64) -> PackedIntsBuilder {
        // At least one bit, so that a damaged length is bounded by the file's.
        let width = width_of(max | 1);
        let bytes = Vec::with_capacity(len * width as usize / 8 + 8 + PADDING);
        PackedIntsBuilder { bits: BitWriter { bytes, ..BitWriter::default() }, len: 0, width }
    }

    #[inline]
    pub fn push(&mut self, value: u64) {
        self.bits.push(value, self.width);
        self.len += 1;
    }

    pub fn write(self, sink: &mut Sink) {
        sink.count(self.len);
        sink.number(self.width.into());
        let mut bytes = self.bits.finish();
        bytes.shrink_to_fit();
        sink.bytes(bytes);
    }
}

pub(crate) struct PackedInts {
    data: Region,
    len: usize,
    width: u32,
}

impl PackedInts {
    pub fn write(sink: &mut Sink, values: impl IntoIterator<Item = u64, IntoIter: Clone>) {
        let values = values.into_iter();
        let (len, all) = values.clone().fold((0, 0), |(len, all), value| (len + 1, all | value));
        let mut builder = PackedIntsBuilder::new(len, all);
        values.for_each(|value| builder.push(value));
        builder.write(sink);
    }

    pub fn open(source: &mut Source) -> Checked<PackedInts> {
        let (len, width, data) = (source.count()?, source.count()?, source.region()?);
        ensure((1..=64).contains(&width) && len * width / 8 + PADDING <= data.len())?;
        Ok(PackedInts { data, len, width: width as u32 })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Checked<u64> {
        ensure(index < self.len)?;
        read_bits(&self.data, index * self.width as usize, self.width)
    }

    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        self.data.prefetch(index.wrapping_mul(self.width as usize) / 8);
    }

    pub fn width(&self) -> u32 {
        self.width
    }

    /// The bytes that hold the values in `range` and eight more, with the bit at which they start.
    #[inline(always)]
    pub fn raw(&self, range: Range<usize>) -> Checked<(&[u8], usize)> {
        ensure(range.start <= range.end && range.end <= self.len)?;
        let (first_bit, end_bit) =
            (range.start * self.width as usize, range.end * self.width as usize);
        Ok((self.data.bytes(first_bit / 8..end_bit / 8 + 8)?, first_bit % 8))
    }

    /// The values in `range`, with the pages checked once. They are at most 56 bits wide.
    #[inline(always)]
    pub fn slice(&self, range: Range<usize>) -> Checked<impl Iterator<Item = u64>> {
        ensure(self.width <= 56)?;
        let (width, mask) = (self.width as usize, mask(self.width));
        let (bytes, first_bit) = self.raw(range.clone())?;
        Ok((0..range.len()).map(move |index| {
            let bit = first_bit + index * width;
            let word = bytes.get(bit / 8..bit / 8 + 8).and_then(<[u8]>::first_chunk);
            let word = word.map_or(0, |word| u64::from_le_bytes(*word));
            (word >> (bit % 8)) & mask
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_reads_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        for width in 0..=64 {
            let values: Vec<u64> = (0..1500).map(|_| rng.u64(..) & mask(width)).collect();
            let mut sink = Sink::default();
            PackedInts::write(&mut sink, values.iter().copied());
            let packed = PackedInts::open(&mut sink.into_source()).unwrap();
            assert!((0..1500).all(|index| packed.get(index) == Ok(values[index])));
            assert!(packed.get(1500).is_err());
            if width <= 56 {
                assert!(packed.slice(7..1500).unwrap().eq(values[7..].iter().copied()));
            }
        }
    }
}
