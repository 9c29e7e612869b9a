//! The interleaved LCP array: lists and counts the versions in an interval, not their occurrences.
//!
//! A row's value is what its suffix shares with the previous suffix *of the same version*. In the
//! interval of a pattern, the values below the pattern's length are therefore one for each version,
//! and similar versions make long runs of equal values. See Gagie et al., "Document listing on
//! repetitive collections", §3.2 and §3.3.
//!
//! Two things differ from the paper. An r-index cannot look up an arbitrary row, so runs carry
//! samples from which φ walks up. And values stop at [`MAX_DEPTH`], so a balanced wavelet matrix
//! counts as fast as the paper's skewed tree, and longer patterns are located instead.

mod build;

use std::ops::Range;

pub(super) use build::IlcpBuilder;

use super::bwt::{Bwt, Match};
use super::sorting::MAX_DEPTH;
use crate::succinct::{
    Checked, Damage, PackedInts, Probe, RangeMinima, RankBits, Source, SparseInts, WaveletMatrix,
    ensure,
};

/// A sampled row lies at most so many rows below the end of any run.
const MAX_WALK: usize = 8;

pub(super) struct Ilcp {
    /// The position of the last row of each sampled run.
    samples: PackedInts,
    is_sampled: RankBits,
    /// The first row of each run, then the number of rows.
    starts: SparseInts,
    /// The rows before each run, with the runs in their order at the bottom of `values`.
    sums: SparseInts,
    minima: RangeMinima,
    values: WaveletMatrix,
}

impl Ilcp {
    pub fn open(source: &mut Source, rows: usize) -> Checked<Ilcp> {
        let (samples, is_sampled) = (PackedInts::open(source)?, RankBits::open(source)?);
        let (starts, sums) = (SparseInts::open(source)?, SparseInts::open(source)?);
        let (minima, values) = (RangeMinima::open(source)?, WaveletMatrix::open(source)?);
        let runs = is_sampled.len();
        ensure(starts.bound() == rows as u64 && sums.bound() == rows as u64)?;
        ensure(starts.len() == runs + 1 && minima.len() == runs && values.len() == runs)?;
        ensure(values.height() <= u8::BITS as usize)?;
        Ok(Ilcp { samples, is_sampled, starts, sums, minima, values })
    }

    pub fn runs(&self) -> usize {
        self.minima.len()
    }

    /// Whether the values tell the first occurrences of this spelling from the others.
    pub fn can_answer(found: &Match) -> bool {
        found.len <= usize::from(MAX_DEPTH)
    }

    fn runs_over(&self, rows: &Range<usize>) -> Checked<Range<usize>> {
        let first = self.starts.last_up_to(rows.start as u64)?;
        let end = self.starts.rank(rows.end as u64)?;
        ensure(first < end && end <= self.runs())?;
        Ok(first..end)
    }

    fn rows_of(&self, run: usize) -> Checked<Range<usize>> {
        let rows = self.starts.span(run)?;
        Ok(rows.start as usize..rows.end as usize)
    }

    /// The position of the last row of a run, which ends at row `end`.
    fn last_position(&self, bwt: &Bwt, run: usize, end: usize) -> Checked<u64> {
        let skipped = self.is_sampled.zeros_from(run, self.runs().min(run + MAX_WALK))?;
        let sampled_end = if skipped == 0 { end } else { self.rows_of(run + skipped)?.end };
        ensure((end..=end + MAX_WALK).contains(&sampled_end))?;
        let sample = self.samples.get(self.is_sampled.rank(run)?)?;
        (end..sampled_end).try_fold(sample, |position, _| bwt.above(position))
    }

    /// Offers `is_new` an occurrence in each version. It must say whether it sees that version for
    /// the first time; each run of new ones costs at most two other offers.
    pub fn list(
        &self,
        bwt: &Bwt,
        found: &Match,
        mut is_new: impl FnMut(u64) -> Checked<bool>,
    ) -> Checked<()> {
        let interval = &found.interval;
        let mut open = vec![self.runs_over(&interval.rows)?];
        while let Some(runs) = open.pop() {
            let run = self.minima.leftmost_minimum(runs.clone())?;
            let rows = self.rows_of(run)?;
            let mut position = if rows.end < interval.rows.end {
                self.last_position(bwt, run, rows.end)?
            } else {
                bwt.last_position(interval)?
            };
            // All runs to the left are done. So if the version is known, even the least value here
            // is too large (Lemma 3).
            if !is_new(position)? {
                continue;
            }
            for _ in rows.start.max(interval.rows.start) + 1..rows.end.min(interval.rows.end) {
                position = bwt.above(position)?;
                ensure(is_new(position)?)?;
            }
            let sides = [run + 1..runs.end, runs.start..run];
            open.extend(sides.into_iter().filter(|side| !side.is_empty()));
        }
        Ok(())
    }

    /// The number of versions, in time that follows the spelling's length alone.
    pub fn count(&self, found: &Match) -> Checked<u64> {
        let rows = &found.interval.rows;
        let runs = self.runs_over(rows)?;
        let (first, last) = (runs.start, runs.end - 1);
        let probe = |runs: Range<usize>, tag| Probe {
            positions: runs.start as u32..runs.end as u32,
            wanted: 0..1,
            tag,
        };
        // All the runs, and again the two that may reach out of the interval.
        let probes = [probe(runs, 0), probe(first..first + 1, 1), probe(last..last + 1, 2)];
        let below_len = 0..found.len as u32;
        let (mut inside, mut outside) = (0, 0);
        self.values.report(&probes, std::slice::from_ref(&below_len), |small| {
            match small.tag {
                0 => {
                    let before = self.sums.get(small.bottom.start)?;
                    inside += self.sums.get(small.bottom.end)?.saturating_sub(before);
                }
                1 => outside += rows.start.saturating_sub(self.rows_of(first)?.start),
                _ => outside += self.rows_of(last)?.end.saturating_sub(rows.end),
            }
            Ok(())
        })?;
        inside.checked_sub(outside as u64).ok_or(Damage::Shape)
    }
}

#[cfg(test)]
impl Ilcp {
    /// The value of every row.
    pub fn to_vec(&self) -> Vec<u8> {
        let probe = |run| Probe { positions: run..run + 1, wanted: 0..1, tag: run };
        let probes: Vec<Probe> = (0..self.runs() as u32).map(probe).collect();
        let mut values = Vec::new();
        let add = |run: crate::succinct::Found| {
            values.extend(self.rows_of(run.tag as usize)?.map(|_| run.value as u8));
            Ok(())
        };
        self.values.report(&probes, std::slice::from_ref(&(0..256)), add).unwrap();
        values
    }
}
