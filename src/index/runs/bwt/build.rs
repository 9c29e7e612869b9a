//! Gathers the runs of the BWT from the rows, and writes the r-index.

use std::ops::Range;

use super::shortcuts::Shortcuts;
use super::{ByteRun, Interval};
use crate::index::runs::sorting::{BOUNDARY, Row, SYMBOLS, Symbol, byte_of, symbol_of};
use crate::model::cancellation::{self, Cancelled};
use crate::succinct::{PackedInts, Sink, SparseInts, SparseIntsBuilder};

/// The first row of a run.
struct Head {
    row: u32,
    position: u32,
    position_above: u32,
}

/// Where the next run of a symbol goes. The fields are those of [`ByteRun`].
#[derive(Clone, Copy, Default)]
struct Cursor {
    letter: u64,
    index: usize,
    target: usize,
}

#[derive(Default)]
pub(in crate::index::runs) struct BwtBuilder {
    heads: Vec<Head>,
    symbols: Vec<Symbol>,
    rows: u32,
    last_position: u32,
}

impl BwtBuilder {
    pub fn extend(&mut self, rows: &[Row]) {
        let mut symbol = self.symbols.last().copied().unwrap_or(BOUNDARY);
        for row in rows {
            // No two boundaries are equal, so each is a run.
            if row.before != symbol || symbol == BOUNDARY {
                symbol = row.before;
                self.symbols.push(symbol);
                let (position, position_above) = (row.position, self.last_position);
                self.heads.push(Head { row: self.rows, position, position_above });
            }
            self.rows += 1;
            self.last_position = row.position;
        }
    }

    /// The bytes that it holds.
    pub fn memory(&self) -> usize {
        self.heads.len() * (size_of::<Head>() + size_of::<Symbol>())
    }

    /// The bytes that it holds at the height of [`write`](Self::write), its output among them.
    pub fn memory_to_write(&self) -> usize {
        self.memory() + self.heads.len() * 20
    }

    pub fn write(mut self, sink: &mut Sink) -> Result<(), Cancelled> {
        // Above the first row stands the last, so that the last run has a sample like any other.
        if let Some(first) = self.heads.first_mut() {
            first.position_above = self.last_position;
        }
        let sample_of_run = self.write_samples(sink);
        cancellation::check()?;
        let firsts = self.firsts();
        self.write_runs(sink, firsts, &sample_of_run);
        cancellation::check()?;
        // The root of the runs is enough for the short strings, and adds next to nothing.
        let (count, everything) = (self.heads.len().isqrt(), Interval::over(self.rows as usize));
        Shortcuts::write(sink, count, everything, self.byte_runs(firsts));
        Ok(())
    }

    /// Writes the heads in text order, and returns each one's index there.
    fn write_samples(&self, sink: &mut Sink) -> Vec<u32> {
        let key = |(run, head): (u64, &Head)| u64::from(head.position) << 32 | run;
        let mut by_position: Vec<u64> = (0..).zip(&self.heads).map(key).collect();
        by_position.sort_unstable();
        let rows = u64::from(self.rows);
        SparseInts::write(sink, rows, by_position.iter().map(|key| key >> 32));

        let mut sample_of_run = vec![0; self.heads.len()];
        for (sample, key) in (0..).zip(&mut by_position) {
            let run = *key as u32 as usize;
            let Head { position, position_above, .. } = self.heads[run];
            sample_of_run[run] = sample;
            *key = (rows + u64::from(position_above) - u64::from(position)) % rows;
        }
        PackedInts::write(sink, by_position.iter().copied());
        sample_of_run
    }

    /// Each run's symbol and rows.
    fn runs(&self) -> impl Iterator<Item = (Symbol, Range<usize>)> + Clone {
        let starts = self.heads.iter().map(|head| head.row as usize);
        let ends = starts.clone().skip(1).chain([self.rows as usize]);
        self.symbols.iter().copied().zip(starts.zip(ends).map(|(start, end)| start..end))
    }

    /// For each symbol, and after the last: what the smaller ones add up to.
    fn firsts(&self) -> [Cursor; SYMBOLS + 1] {
        let mut firsts = [Cursor::default(); SYMBOLS + 1];
        for (symbol, rows) in self.runs() {
            let next = &mut firsts[usize::from(symbol) + 1];
            next.target += rows.len();
            if symbol != BOUNDARY {
                (next.letter, next.index) = (1, next.index + 1);
            }
        }
        for symbol in 1..=SYMBOLS {
            let Cursor { letter, index, target } = firsts[symbol - 1];
            firsts[symbol].letter += letter;
            firsts[symbol].index += index;
            firsts[symbol].target += target;
        }
        firsts
    }

    /// The runs of bytes in row order.
    fn byte_runs(
        &self,
        mut cursors: [Cursor; SYMBOLS + 1],
    ) -> impl Iterator<Item = ByteRun> + Clone {
        self.runs().enumerate().filter_map(move |(run, (symbol, rows))| {
            let (byte, cursor) = (byte_of(symbol)?, &mut cursors[usize::from(symbol)]);
            let Cursor { letter, index, target } = *cursor;
            (cursor.index, cursor.target) = (index + 1, target + rows.len());
            Some(ByteRun { byte, letter, rows, run, index, target })
        })
    }

    /// Writes the runs of bytes, sorted by byte and then by row.
    fn write_runs(&self, sink: &mut Sink, firsts: [Cursor; SYMBOLS + 1], sample_of_run: &[u32]) {
        let of_bytes = &firsts[usize::from(symbol_of(0))..];
        PackedInts::write(sink, of_bytes.iter().map(|first| first.letter));

        let (rows, all) = (u64::from(self.rows), firsts[SYMBOLS]);
        let mut starts = SparseIntsBuilder::new(all.index, all.letter * rows);
        let mut targets = SparseIntsBuilder::new(all.index + 1, rows);
        targets.set(all.index, rows);
        let mut samples_below = vec![0; all.index];
        for run in self.byte_runs(firsts) {
            starts.set(run.index, run.letter * rows + run.rows.start as u64);
            targets.set(run.index, run.target as u64);
            samples_below[run.index] = *sample_of_run.get(run.run + 1).unwrap_or(&sample_of_run[0]);
        }
        starts.write(sink);
        targets.write(sink);
        PackedInts::write(sink, samples_below.iter().map(|&sample| sample.into()));
    }
}
