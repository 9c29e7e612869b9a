//! A wavelet matrix: a sequence that finds, in any range of positions, the values in any range.
//!
//! Each level holds one bit of every value, highest first, and passes the items on with the zeros
//! in front. Below the last level equal values stand together; we call that order the *bottom*.
//! See Navarro, "Document listing on repetitive collections with guaranteed performance", §3.2.

use std::hint::select_unpredictable;
use std::ops::Range;

use smallvec::SmallVec;

use super::cpu::with_bit_instructions;
use super::{Checked, RankBits, Sink, Source, ensure, width_of};

pub(crate) struct WaveletMatrix {
    levels: Vec<Level>,
    len: usize,
}

struct Level {
    bits: RankBits,
    zeros: usize,
}

/// A range of positions, and the values that are wanted in it.
pub(crate) struct Probe {
    pub positions: Range<u32>,
    /// Indexes into the list of value ranges. Those of one probe are sorted and disjoint.
    pub wanted: Range<u32>,
    /// Handed back with whatever the probe finds.
    pub tag: u32,
}

/// The items of one value that a probe found.
pub(crate) struct Found {
    pub value: u32,
    pub bottom: Range<usize>,
    pub tag: u32,
}

/// A probe on its way down, in the node whose lowest value is `first`.
#[derive(Clone, Copy, Default)]
struct Descent {
    first: u32,
    positions: [u32; 2],
    wanted: [u32; 2],
    tag: u32,
}

/// Most searches have few under way, and then allocate nothing.
type Descents = SmallVec<[Descent; 32]>;

impl WaveletMatrix {
    /// Writes the matrix of the items' values, and returns the items in bottom order. `on_level`
    /// sees them in their order below each level.
    pub fn write<T: Copy>(
        sink: &mut Sink,
        mut items: Vec<T>,
        value_of: impl Fn(&T) -> u32,
        mut on_level: impl FnMut(usize, &[T]),
    ) -> Vec<T> {
        let height = width_of(items.iter().fold(1, |all, item| all | value_of(item)).into());
        sink.count(height as usize);
        sink.count(items.len());
        let mut below = items.clone();
        for (level, bit) in (0..height).rev().enumerate() {
            let is_one = |item: &T| value_of(item) >> bit & 1 == 1;
            let zeros = items.iter().filter(|item| !is_one(item)).count();
            RankBits::write(sink, items.iter().map(is_one));
            sink.count(zeros);
            let (mut next_zero, mut next_one) = (0, zeros);
            for item in &items {
                let one = is_one(item);
                below[select_unpredictable(one, next_one, next_zero)] = *item;
                next_one += usize::from(one);
                next_zero += usize::from(!one);
            }
            std::mem::swap(&mut items, &mut below);
            on_level(level, &items);
        }
        items
    }

    pub fn open(source: &mut Source) -> Checked<WaveletMatrix> {
        let (height, len) = (source.count()?, source.count()?);
        ensure((1..32).contains(&height))?;
        let mut levels = Vec::with_capacity(height);
        for _ in 0..height {
            let (bits, zeros) = (RankBits::open(source)?, source.count()?);
            ensure(bits.len() == len && zeros <= len)?;
            levels.push(Level { bits, zeros });
        }
        Ok(WaveletMatrix { levels, len })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn height(&self) -> usize {
        self.levels.len()
    }

    /// Where the zeros and the ones among `positions` of `level` stand below it.
    #[inline(always)]
    pub fn split(&self, level: usize, positions: Range<usize>) -> Checked<[Range<usize>; 2]> {
        let Level { bits, zeros } = &self.levels[level];
        let (before, through) = bits.ranks(positions.clone())?;
        ensure(through.wrapping_sub(before) <= positions.len() && zeros + through <= self.len)?;
        Ok([positions.start - before..positions.end - through, zeros + before..zeros + through])
    }

    /// Follows the item at `position` of `level` to the bottom.
    pub fn track(&self, level: usize, mut position: usize) -> Checked<usize> {
        with_bit_instructions(
            #[inline(always)]
            || {
                for Level { bits, zeros } in self.levels.iter().skip(level) {
                    let (ones, bit) = bits.rank_and_bit(position)?;
                    position = select_unpredictable(bit, zeros + ones, position - ones);
                }
                Ok(position)
            },
        )
    }

    /// Where all the items of `value` stand at the bottom.
    pub fn bottom_of(&self, value: u32) -> Checked<Range<usize>> {
        with_bit_instructions(
            #[inline(always)]
            || {
                let mut positions = 0..self.len;
                for level in 0..self.height() {
                    let [zeros, ones] = self.split(level, positions)?;
                    positions = if self.bit_of(value, level) { ones } else { zeros };
                }
                Ok(positions)
            },
        )
    }

    #[inline(always)]
    fn bit_of(&self, value: u32, level: usize) -> bool {
        value >> (self.height() - 1 - level) & 1 == 1
    }

    /// Visits the fewest nodes that hold exactly the `values` among `positions`, with the number
    /// of levels above each. There are at most two on a level.
    pub fn cover(
        &self,
        positions: Range<usize>,
        values: Range<u32>,
        mut visit: impl FnMut(usize, Range<usize>) -> Checked<()>,
    ) -> Checked<()> {
        let mut open = vec![(0, 0u32, positions)];
        while let Some((depth, first, positions)) = open.pop() {
            let width = 1 << (self.height() - depth);
            if positions.is_empty() || values.end.min(first + width) <= values.start.max(first) {
                continue;
            }
            if values.start <= first && first + width <= values.end {
                visit(depth, positions)?;
            } else {
                let [zeros, ones] = self.split(depth, positions)?;
                open.extend([(depth + 1, first + width / 2, ones), (depth + 1, first, zeros)]);
            }
        }
        Ok(())
    }

    /// How many items among `positions` have one of the `values`.
    pub fn count(&self, positions: Range<usize>, values: Range<u32>) -> Checked<usize> {
        // The items below each end of the values are counted side by side, so their misses overlap.
        let bounds = [values.start, values.end];
        let is_past_all = bounds.map(|bound| bound >> self.height() > 0);
        let mut below = is_past_all.map(|is_past| if is_past { positions.len() } else { 0 });
        let mut open = is_past_all.map(|is_past| if is_past { 0..0 } else { positions.clone() });
        with_bit_instructions(
            #[inline(always)]
            || {
                for level in 0..self.height() {
                    for end in 0..2 {
                        let [zeros, ones] = self.split(level, open[end].clone())?;
                        let is_one = self.bit_of(bounds[end], level);
                        below[end] += select_unpredictable(is_one, zeros.len(), 0);
                        open[end] = select_unpredictable(is_one, ones, zeros);
                    }
                    if open.iter().all(Range::is_empty) {
                        break;
                    }
                }
                Ok(below[1].saturating_sub(below[0]))
            },
        )
    }

    /// Finds the wanted values for many probes at once. They go down level by level together, so
    /// that their cache misses overlap. Costs at most one path for each distinct value found.
    pub fn report(
        &self,
        probes: &[Probe],
        wanted: &[Range<u32>],
        mut visit: impl FnMut(Found) -> Checked<()>,
    ) -> Checked<()> {
        let [mut nodes, mut below] = [&mut Descents::new(), &mut Descents::new()];
        for Probe { positions, wanted, tag } in probes {
            if !positions.is_empty() && !wanted.is_empty() {
                let (positions, wanted) =
                    ([positions.start, positions.end], [wanted.start, wanted.end]);
                nodes.push(Descent { first: 0, positions, wanted, tag: *tag });
            }
        }
        let mut len = nodes.len();
        with_bit_instructions(
            #[inline(always)]
            || {
                for level in 0..self.height() {
                    if below.len() < 2 * len {
                        below.resize(2 * len, Descent::default());
                    }
                    len = self.descend(level, &nodes[..len], wanted, below)?;
                    std::mem::swap(&mut nodes, &mut below);
                }
                Ok(())
            },
        )?;
        for &Descent { first, positions: [start, end], wanted: [index, _], tag } in &nodes[..len] {
            // A range past the largest value is never cut off on the way down.
            if wanted[index as usize].contains(&first) {
                visit(Found { value: first, bottom: start as usize..end as usize, tag })?;
            }
        }
        Ok(())
    }

    /// Takes probes down one level, and returns how many go on. Which children do is a coin toss to
    /// the branch predictor, so both are written and only counted if they are needed.
    #[inline(always)]
    fn descend(
        &self,
        level: usize,
        nodes: &[Descent],
        wanted: &[Range<u32>],
        below: &mut [Descent],
    ) -> Checked<usize> {
        let (half, mut len) = (1 << (self.height() - 1 - level), 0);
        for &Descent { first, positions, wanted: [start, end], tag } in nodes {
            let [zeros, ones] = self.split(level, positions[0] as usize..positions[1] as usize)?;
            let middle = first + half;
            let (low, not_high) = match &wanted[start as usize..end as usize] {
                [only] => (usize::from(only.start < middle), usize::from(only.end <= middle)),
                many => (
                    many.partition_point(|it| it.start < middle),
                    many.partition_point(|it| it.end <= middle),
                ),
            };
            let mut add = |first, side: Range<usize>, wanted: [u32; 2]| {
                below[len] =
                    Descent { first, positions: [side.start as u32, side.end as u32], wanted, tag };
                len += usize::from((side.start < side.end) & (wanted[0] < wanted[1]));
            };
            add(first, zeros, [start, start + low as u32]);
            add(middle, ones, [start + not_high as u32, end]);
        }
        Ok(len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rectangles_equal_a_scan() {
        crate::succinct::cpu::on_both_paths(check_rectangles);
    }

    fn check_rectangles() {
        let mut rng = fastrand::Rng::with_seed(4);
        for alphabet in [1, 2, 37, 1000] {
            let items: Vec<(u32, usize)> = (0..2000).map(|at| (rng.u32(..alphabet), at)).collect();
            let mut sink = Sink::default();
            let bottom = WaveletMatrix::write(&mut sink, items.clone(), |item| item.0, |_, _| {});
            let matrix = WaveletMatrix::open(&mut sink.into_source()).unwrap();
            for _ in 0..200 {
                let (start, low) = (rng.usize(..2000), rng.u32(..alphabet + 30));
                let positions = start..rng.usize(start..=2000);
                let wanted = [low..low + rng.u32(1..9), low + 9..low + rng.u32(10..500)];
                let expected = |wanted: &[Range<u32>]| -> Vec<_> {
                    let inside = |item: &&(u32, usize)| wanted.iter().any(|w| w.contains(&item.0));
                    items[positions.clone()].iter().filter(inside).copied().collect()
                };

                let probe =
                    Probe { positions: start as u32..positions.end as u32, wanted: 0..2, tag: 0 };
                let mut found = Vec::new();
                let collect = |it: Found| {
                    found.extend_from_slice(&bottom[it.bottom]);
                    Ok(())
                };
                matrix.report(&[probe], &wanted, collect).unwrap();
                found.sort_by_key(|item| item.1);
                assert_eq!(found, expected(&wanted));
                assert_eq!(
                    matrix.count(positions.clone(), wanted[1].clone()),
                    Ok(expected(&wanted[1..]).len())
                );

                let tracked = matrix.track(0, start).unwrap();
                assert_eq!(bottom[tracked], items[start]);
                assert!(matrix.bottom_of(items[start].0).unwrap().contains(&tracked));
            }
        }
    }
}
