//! Integers stored as their distance from a line, fitted afresh to every 64 of them.
//!
//! Offsets and other steadily growing values take a few bits each, and one outlier widens only its
//! own frame. A read costs one load more than in `PackedInts`.

use std::ops::Range;

use super::packed::{BitWriter, read_bits};
use super::{Checked, Region, Sink, Source, ensure, narrow, width_of};

const FRAME: usize = 64;
const MAX_SLOPE: u64 = (1 << 24) - 1;

pub(crate) struct LinearInts {
    /// For each frame: the line's first value, then `first word << 32 | slope << 8 | width`.
    frames: Region,
    distances: Region,
    len: usize,
}

struct Frame {
    base: u64,
    slope: u64,
    width: u32,
    first_bit: usize,
}

/// The lowest line of this slope under `values`, and the width of the distances from it.
fn fit(values: &[u64], slope: u64) -> (u32, u64, u64) {
    let levelled = (0..).zip(values).map(|(at, &value)| i128::from(value) - i128::from(slope) * at);
    let (low, high) = levelled.fold((i128::MAX, i128::MIN), |(l, h), v| (l.min(v), h.max(v)));
    (u128::BITS - ((high - low) as u128).leading_zeros(), low as u64, slope)
}

impl LinearInts {
    pub fn write(sink: &mut Sink, values: impl IntoIterator<Item = u64>) {
        let (mut values, mut len) = (values.into_iter(), 0);
        let (mut frames, mut distances, mut words) = (Vec::new(), BitWriter::default(), 0u64);
        let mut frame = Vec::with_capacity(FRAME);
        loop {
            frame.clear();
            frame.extend(values.by_ref().take(FRAME));
            let (Some(&first), Some(&last)) = (frame.first(), frame.last()) else { break };
            let slope = last.saturating_sub(first) / (frame.len() as u64 - 1).max(1);
            let (width, base, slope) = fit(&frame, slope.min(MAX_SLOPE)).min(fit(&frame, 0));
            frames.extend([base, words << 32 | slope << 8 | u64::from(width)]);
            for (at, value) in (0..).zip(&frame) {
                distances.push(value.wrapping_sub(base).wrapping_sub(slope * at), width);
            }
            words += u64::from(width);
            len += frame.len();
        }
        sink.count(len);
        sink.words(frames);
        sink.bytes(distances.finish());
    }

    pub fn open(source: &mut Source) -> Checked<LinearInts> {
        let (len, frames, distances) = (source.count()?, source.region()?, source.region()?);
        ensure(frames.len() == len.div_ceil(FRAME) * 16)?;
        Ok(LinearInts { frames, distances, len })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn frame(&self, index: usize) -> Checked<Frame> {
        ensure(index < self.len)?;
        let header = u128::from_le_bytes(*self.frames.array(index / FRAME * 16)?);
        let shape = (header >> 64) as u64;
        Ok(Frame {
            base: header as u64,
            slope: shape >> 8 & MAX_SLOPE,
            width: (shape as u32 & 0xff).min(width_of(u64::MAX)),
            first_bit: (shape >> 32) as usize * 64,
        })
    }

    #[inline(always)]
    fn value(&self, frame: &Frame, at: usize) -> Checked<u64> {
        let bit = frame.first_bit + at * frame.width as usize;
        let distance = read_bits(&self.distances, bit, frame.width)?;
        Ok(frame.base.wrapping_add(frame.slope * at as u64).wrapping_add(distance))
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Checked<u64> {
        self.value(&self.frame(index)?, index % FRAME)
    }

    /// A value that is an offset or a count, and so fits 32 bits.
    #[inline(always)]
    pub fn offset(&self, index: usize) -> Checked<usize> {
        Ok(narrow::<u32>(self.get(index)?)? as usize)
    }

    /// From the offset at `index` to the next one.
    #[inline(always)]
    pub fn span(&self, index: usize) -> Checked<Range<usize>> {
        let (frame, at) = (self.frame(index)?, index % FRAME);
        let start = self.value(&frame, at)?;
        let end = if at + 1 < FRAME && index + 1 < self.len {
            self.value(&frame, at + 1)?
        } else {
            self.get(index + 1)?
        };
        ensure(start <= end && end <= u64::from(u32::MAX))?;
        Ok(start as usize..end as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stored(values: &[u64]) -> (LinearInts, usize) {
        let mut sink = Sink::default();
        LinearInts::write(&mut sink, values.iter().copied());
        let size = sink.size();
        (LinearInts::open(&mut sink.into_source()).unwrap(), size)
    }

    #[test]
    fn any_values_read_back() {
        let mut rng = fastrand::Rng::with_seed(2);
        for len in [0, 1, 63, 64, 65, 1000] {
            for shift in [0, 3, 40, 63] {
                let mut values: Vec<u64> = (0..len).map(|_| rng.u64(..) >> shift).collect();
                for _ in 0..2 {
                    let (ints, _) = stored(&values);
                    assert!((0..len).all(|index| ints.get(index) == Ok(values[index])));
                    assert!(ints.get(len).is_err());
                    values.sort_unstable();
                }
            }
        }
    }

    #[test]
    fn steady_offsets_take_under_a_byte() {
        let offsets: Vec<u64> = (0..10_000).map(|index| index * 1000 + index % 7).collect();
        let (ints, size) = stored(&offsets);
        assert!(size < offsets.len());
        assert_eq!(ints.span(63), Ok(63_000..64_001));
    }
}
