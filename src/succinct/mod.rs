//! Compact structures that are read in place from a mapped, checksummed file.
//!
//! Each has one shape: `write` appends it to a [`Sink`], `open` takes it from a [`Source`] in
//! constant time, and every read returns [`Damage`] rather than trusting a byte.

mod bits;
mod container;
pub(crate) mod cpu;
mod digits;
mod filter;
mod linear;
mod minima;
mod packed;
mod pages;
mod select;
mod sparse;
mod sums;
pub(crate) mod varint;
mod wavelet;

pub(crate) use bits::RankBits;
pub(crate) use container::{Sink, Source};
pub(crate) use digits::{DigitPlace, RankDigits, RankDigitsBuilder};
pub(crate) use filter::BloomFilter;
pub(crate) use linear::LinearInts;
pub(crate) use minima::RangeMinima;
pub(crate) use packed::{PackedInts, PackedIntsBuilder, width_of};
pub(crate) use pages::{Pages, Region, WholeRegion};
pub(crate) use select::SelectBits;
pub(crate) use sparse::{SparseInts, SparseIntsBuilder};
pub(crate) use sums::{RangeSums, SampledLevels};
pub(crate) use wavelet::{Found, Probe, WaveletMatrix};

use crate::model::cancellation;

/// Why stored bytes cannot be used. The segment that holds them adds the file's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Damage {
    Checksum,
    /// The checksums hold, but the numbers contradict each other.
    Shape,
    /// Not damage: the work was cancelled. It is a variant here so that reads need one error type.
    Cancelled,
}

/// The result of reading stored bytes.
pub(crate) type Checked<T> = Result<T, Damage>;

#[inline]
pub(crate) fn ensure(holds: bool) -> Checked<()> {
    if holds { Ok(()) } else { Err(Damage::Shape) }
}

/// For the loops that can take long: fails once the work of this thread is cancelled.
#[inline]
pub(crate) fn check_cancelled() -> Checked<()> {
    cancellation::check().map_err(|_| Damage::Cancelled)
}

/// Narrows a stored number.
#[inline]
pub(crate) fn narrow<T: TryFrom<u64>>(value: u64) -> Checked<T> {
    T::try_from(value).map_err(|_| Damage::Shape)
}

/// The first index in `range` at which `before` is false, given that it is true up to there.
#[inline]
pub(crate) fn partition_point<E>(
    range: std::ops::Range<usize>,
    mut before: impl FnMut(usize) -> Result<bool, E>,
) -> Result<usize, E> {
    let (mut low, mut high) = (range.start, range.end);
    while low < high {
        let middle = low + (high - low) / 2;
        (low, high) =
            std::hint::select_unpredictable(before(middle)?, (middle + 1, high), (low, middle));
    }
    Ok(low)
}

/// Like [`partition_point`], in time that follows the answer's distance from the range's start.
#[inline]
pub(crate) fn gallop<E>(
    range: std::ops::Range<usize>,
    mut before: impl FnMut(usize) -> Result<bool, E>,
) -> Result<usize, E> {
    let (mut low, mut step) = (range.start, 1);
    while low + step <= range.end && before(low + step - 1)? {
        low += step;
        step *= 2;
    }
    partition_point(low..range.end.min(low + step - 1), before)
}
