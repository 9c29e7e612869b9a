//! Sums of weights over the rectangles of a wavelet matrix, from sampled prefix sums.
//!
//! A rectangle is a few nodes. A node's sum is the difference of two samples, corrected by the
//! items between each end and its nearest sample, whose weights are read at the bottom. See
//! Navarro, "Document listing on repetitive collections with guaranteed performance", Theorem 4.
//! Only some levels have samples, so a node may have to be split first.

use std::ops::Range;

use super::{Checked, LinearInts, Sink, Source, WaveletMatrix, ensure};

const ITEMS_PER_SAMPLE: usize = 32;

pub(crate) struct RangeSums {
    /// The prefix sums at each depth that has them.
    at_depth: Vec<Option<LinearInts>>,
}

/// Which levels of a matrix have samples: the last, and every `spacing`th above it.
#[derive(Clone, Copy)]
pub(crate) struct SampledLevels {
    pub height: usize,
    pub spacing: usize,
}

impl SampledLevels {
    fn has(self, depth: usize) -> bool {
        depth > 0 && (self.height - depth).is_multiple_of(self.spacing)
    }
}

/// Items that still have to be added to the sum, or taken from it.
struct Pending {
    positions: Range<usize>,
    subtract: bool,
}

impl RangeSums {
    /// Call for each level of a matrix, with the weights in their order below it.
    pub fn write_level<T>(
        sink: &mut Sink,
        level: usize,
        sampled: SampledLevels,
        items: &[T],
        weight_of: impl Fn(&T) -> u64,
    ) {
        if level == 0 {
            sink.count(sampled.spacing);
        }
        if sampled.has(level + 1) {
            let sums = items.chunks_exact(ITEMS_PER_SAMPLE).scan(0u64, |sum, chunk| {
                *sum = chunk.iter().map(&weight_of).fold(*sum, u64::wrapping_add);
                Some(*sum)
            });
            LinearInts::write(sink, std::iter::once(0).chain(sums));
        }
    }

    pub fn open(source: &mut Source, matrix: &WaveletMatrix) -> Checked<RangeSums> {
        let height = matrix.height();
        let sampled = SampledLevels { height, spacing: source.count()? };
        let open = |depth| sampled.has(depth).then(|| LinearInts::open(source)).transpose();
        let at_depth: Vec<_> = (0..=height).map(open).collect::<Checked<_>>()?;
        let samples = matrix.len() / ITEMS_PER_SAMPLE + 1;
        ensure(at_depth.iter().flatten().all(|sums| sums.len() == samples))?;
        Ok(RangeSums { at_depth })
    }

    pub fn tally(&self) -> Tally<'_> {
        Tally { sums: self, sampled: 0, at_bottom: Vec::new() }
    }
}

/// A sum under way: what the samples gave, and the items that are still to be weighed.
pub(crate) struct Tally<'a> {
    sums: &'a RangeSums,
    sampled: u64,
    at_bottom: Vec<Pending>,
}

impl Tally<'_> {
    /// Adds the items among `positions` that have one of the `values`. A bounded number for each
    /// level is left to be weighed.
    pub fn add_rectangle(
        &mut self,
        matrix: &WaveletMatrix,
        positions: Range<usize>,
        values: Range<u32>,
    ) -> Checked<()> {
        let mut nodes = Vec::new();
        matrix.cover(positions, values, |depth, positions| {
            nodes.push((depth, positions));
            Ok(())
        })?;
        let (mut pending, mut below) = (Vec::new(), Vec::new());
        for (depth, sums) in self.sums.at_depth.iter().enumerate() {
            let here = nodes.iter().filter(|node| node.0 == depth);
            pending.extend(here.map(|node| Pending { positions: node.1.clone(), subtract: false }));
            if depth == matrix.height() {
                break;
            }
            if let Some(sums) = sums {
                self.sampled = self.sampled.wrapping_add(take_samples(sums, &mut pending)?);
            }
            for Pending { positions, subtract } in pending.drain(..) {
                let sides =
                    matrix.split(depth, positions)?.into_iter().filter(|side| !side.is_empty());
                below.extend(sides.map(|positions| Pending { positions, subtract }));
            }
            std::mem::swap(&mut pending, &mut below);
        }
        self.at_bottom.append(&mut pending);
        Ok(())
    }

    /// Adds the items at a range of bottom positions.
    pub fn add_bottom(&mut self, positions: Range<usize>) {
        self.at_bottom.push(Pending { positions, subtract: false });
    }

    /// The sum. `weight_at` reads the weight of the item at a bottom position.
    pub fn finish(mut self, mut weight_at: impl FnMut(usize) -> Checked<u64>) -> Checked<u64> {
        let mut total = self.sampled;
        if let Some(Some(sums)) = self.sums.at_depth.last() {
            total = total.wrapping_add(take_samples(sums, &mut self.at_bottom)?);
        }
        for Pending { positions, subtract } in self.at_bottom {
            for position in positions {
                let weight = weight_at(position)?;
                total = total.wrapping_add(if subtract { weight.wrapping_neg() } else { weight });
            }
        }
        Ok(total)
    }
}

/// Replaces each long range by the stretches between its ends and their nearest samples, and
/// returns what lies between those samples.
fn take_samples(sums: &LinearInts, pending: &mut Vec<Pending>) -> Checked<u64> {
    let nearest = |at: usize| ((at + ITEMS_PER_SAMPLE / 2) / ITEMS_PER_SAMPLE).min(sums.len() - 1);
    let mut total = 0u64;
    for index in 0..pending.len() {
        let Pending { positions: Range { start, end }, subtract } = pending[index];
        let (first, last) = (nearest(start), nearest(end));
        let (from, to) = (first * ITEMS_PER_SAMPLE, last * ITEMS_PER_SAMPLE);
        if start.abs_diff(from) + end.abs_diff(to) < end - start {
            let between = sums.get(last)?.wrapping_sub(sums.get(first)?);
            total = total.wrapping_add(if subtract { between.wrapping_neg() } else { between });
            let stretch = |a: usize, b: usize| Pending {
                positions: a.min(b)..a.max(b),
                subtract: subtract ^ (a > b),
            };
            pending[index] = stretch(start, from);
            pending.push(stretch(to, end));
        }
    }
    Ok(total)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_equal_a_scan_and_read_few_weights() {
        let mut rng = fastrand::Rng::with_seed(5);
        let items: Vec<(u32, u64)> =
            (0..100_003).map(|_| (rng.u32(..500), rng.u64(..1000))).collect();
        let (mut sink, mut samples) = (Sink::default(), Sink::default());
        let bottom = WaveletMatrix::write(
            &mut sink,
            items.clone(),
            |item| item.0,
            |level, items| {
                RangeSums::write_level(
                    &mut samples,
                    level,
                    SampledLevels { height: 9, spacing: 3 },
                    items,
                    |item| item.1,
                );
            },
        );
        sink.append(samples);
        let mut source = sink.into_source();
        let matrix = WaveletMatrix::open(&mut source).unwrap();
        let sums = RangeSums::open(&mut source, &matrix).unwrap();
        for _ in 0..100 {
            let (start, low) = (rng.usize(..items.len()), rng.u32(..500));
            let (positions, values) =
                (start..rng.usize(start..=items.len()), low..rng.u32(low..520));
            let inside = items[positions.clone()].iter().filter(|item| values.contains(&item.0));
            let expected: u64 = inside.map(|item| item.1).sum();
            let mut weights_read = 0;
            let weight_at = |at: usize| {
                weights_read += 1;
                Ok(bottom[at].1)
            };
            let mut tally = sums.tally();
            tally.add_rectangle(&matrix, positions, values).unwrap();
            assert_eq!(tally.finish(weight_at), Ok(expected));
            assert!(weights_read <= 2 * 9 * 3 * ITEMS_PER_SAMPLE);
        }
    }
}
