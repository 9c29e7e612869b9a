//! The r-index: a run-length BWT that counts and locates in space that follows its runs.
//!
//! Backward search keeps a *toehold*, the text position of the last row of its range. The function
//! φ takes a row's position to that of the row above, and is a shift between any two positions at
//! which a run starts. See Gagie, Navarro and Prezza, "Optimal-time text indexing in BWT-runs
//! bounded space", §2.5 and §3.
//!
//! The runs are sorted by byte and then by row, as in the proof of Lemma 2. One predecessor search
//! then does the work of a rank on the runs' bytes, and finds the toehold too.

mod build;
mod search;
mod shortcuts;

use std::ops::Range;

pub(super) use build::BwtBuilder;
pub(super) use search::Match;
use shortcuts::Shortcuts;

use crate::succinct::{Checked, Damage, PackedInts, Source, SparseInts, ensure};

pub(super) struct Bwt {
    /// The positions of the first rows of all runs, in text order.
    samples: SparseInts,
    /// What φ adds, modulo the text's length, from each sample up to the next.
    shifts: PackedInts,
    /// For each byte, how many smaller ones occur: its *letter*.
    letters: PackedInts,
    /// For each run of a byte: `letter * rows + first row`.
    starts: SparseInts,
    /// The row of the suffix that is one byte longer than that of each run's first row.
    targets: SparseInts,
    /// For each run, the sample of the row below its last.
    samples_below: PackedInts,
    shortcuts: Shortcuts,
}

/// A run of one byte, as a build sees it.
#[derive(Clone)]
struct ByteRun {
    byte: u8,
    letter: u64,
    rows: Range<usize>,
    /// Its place among all runs in row order.
    run: usize,
    /// Its place among the runs of bytes, sorted by byte.
    index: usize,
    /// The row of the suffix that is one byte longer than that of its first row.
    target: usize,
}

/// The position of a range's last row: so many bytes before that of a run's last row. It is looked
/// up only when it is needed, which for counting is never.
#[derive(Clone, Copy)]
struct Toehold {
    run: usize,
    back: u32,
}

/// The rows whose suffixes start with some string.
#[derive(Clone)]
pub(super) struct Interval {
    pub rows: Range<usize>,
    toehold: Toehold,
}

impl Interval {
    /// That of the empty string. Its toehold is never used, as every run ends within it.
    fn over(rows: usize) -> Interval {
        Interval { rows: 0..rows, toehold: Toehold { run: 0, back: 0 } }
    }
}

impl Toehold {
    /// The toehold after a step of backward search. `run` is the last run of the step's byte that
    /// starts in the interval or before it. Unless it ends there too, it holds the last row.
    fn step(self, run: usize, ends_inside: bool) -> Toehold {
        if ends_inside { Toehold { run, back: 1 } } else { Toehold { back: self.back + 1, ..self } }
    }
}

impl Bwt {
    pub fn open(source: &mut Source) -> Checked<Bwt> {
        let (samples, shifts) = (SparseInts::open(source)?, PackedInts::open(source)?);
        let (letters, starts) = (PackedInts::open(source)?, SparseInts::open(source)?);
        let (targets, samples_below) = (SparseInts::open(source)?, PackedInts::open(source)?);
        ensure(samples.bound() == targets.bound() && targets.bound() <= u32::MAX.into())?;
        Ok(Bwt {
            samples,
            shifts,
            letters,
            starts,
            targets,
            samples_below,
            shortcuts: Shortcuts::open(source)?,
        })
    }

    /// The length of the text, with a boundary for each version.
    pub fn rows(&self) -> usize {
        self.samples.bound() as usize
    }

    pub fn runs(&self) -> usize {
        self.samples.len()
    }

    /// The interval of a string with `byte` put before it, unless that does not occur.
    #[inline]
    fn prepend(&self, byte: u8, interval: &Interval) -> Checked<Option<Interval>> {
        let letter = self.letters.get(byte.into())?;
        if letter == self.letters.get(usize::from(byte) + 1)? {
            return Ok(None);
        }
        ensure(letter <= u8::MAX.into())?;
        let key = |row: usize| letter * self.rows() as u64 + row as u64;
        let (first, end) = (key(interval.rows.start), key(interval.rows.end));

        // A run of a smaller byte lies wholly before both keys, so it needs no case of its own.
        let Some(run) = self.starts.rank(end)?.checked_sub(1) else { return Ok(None) };
        let (start, target) = (self.starts.get(run)?, self.targets.span(run)?);
        let follow = |key: u64, start: u64, target: &Range<u64>| {
            target.end.min(target.start + key.saturating_sub(start)) as usize
        };
        let first_row = if start <= first {
            follow(first, start, &target)
        } else {
            match self.starts.rank(first)?.checked_sub(1) {
                Some(run) => follow(first, self.starts.get(run)?, &self.targets.span(run)?),
                None => self.targets.get(0)? as usize,
            }
        };
        let rows = first_row..follow(end, start, &target);
        ensure(rows.len() <= interval.rows.len())?;
        let toehold = interval.toehold.step(run, rows.end as u64 == target.end);
        Ok((!rows.is_empty()).then_some(Interval { rows, toehold }))
    }

    /// The position of an interval's last row.
    pub fn last_position(&self, interval: &Interval) -> Checked<u64> {
        let Toehold { run, back } = interval.toehold;
        let sample = self.samples_below.get(run)? as usize;
        let run_end = self.shifted(self.samples.get(sample)?, sample)?;
        run_end.checked_sub(back.into()).ok_or(Damage::Shape)
    }

    /// φ: from a row's position to that of the row above.
    #[inline]
    pub fn above(&self, position: u64) -> Checked<u64> {
        self.shifted(position, self.samples.last_up_to(position)?)
    }

    #[inline]
    fn shifted(&self, position: u64, sample: usize) -> Checked<u64> {
        let (sum, len) = (position.wrapping_add(self.shifts.get(sample)?), self.rows() as u64);
        let position = sum.min(sum.wrapping_sub(len));
        ensure(position < len)?;
        Ok(position)
    }

    /// Visits the positions of all rows of an interval, from the last row up.
    #[inline]
    pub fn locate(
        &self,
        interval: &Interval,
        mut visit: impl FnMut(u64) -> Checked<()>,
    ) -> Checked<()> {
        let mut position = self.last_position(interval)?;
        visit(position)?;
        for _ in 1..interval.rows.len() {
            position = self.above(position)?;
            visit(position)?;
        }
        Ok(())
    }
}
