//! Gathers the runs of the BWT from the rows, and writes the r-index.

use crate::runs::sorting::{BOUNDARY, Row, SYMBOLS, Symbol};
use crate::stop::{Stop, Stopped};
use crate::succinct::{PackedInts, Sink, SparseInts, SparseIntsBuilder};

/// The first row of a run.
struct Head {
    row: u32,
    position: u32,
    position_above: u32,
}

#[derive(Default)]
pub(in crate::runs) struct BwtBuilder {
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

    pub fn write(mut self, sink: &mut Sink, stop: &Stop) -> Result<(), Stopped> {
        // Above the first row stands the last, so that the last run has a sample like any other.
        if let Some(first) = self.heads.first_mut() {
            first.position_above = self.last_position;
        }
        let sample_of_run = self.write_samples(sink);
        stop.check()?;
        self.write_runs(sink, &sample_of_run);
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

    /// Writes the runs of bytes, sorted by byte and then by row.
    fn write_runs(&self, sink: &mut Sink, sample_of_run: &[u32]) {
        let len_of = |run: usize| {
            let end = self.heads.get(run + 1).map_or(self.rows, |next| next.row);
            u64::from(end - self.heads[run].row)
        };
        let mut totals = [(0, 0); SYMBOLS];
        for (run, &symbol) in self.symbols.iter().enumerate() {
            let (runs, rows) = &mut totals[usize::from(symbol)];
            (*runs, *rows) = (*runs + 1, *rows + len_of(run));
        }

        /// Where the next run of a byte goes.
        struct Cursor {
            letter: u64,
            index: usize,
            target: u64,
        }
        let (boundaries, bytes) = (totals[usize::from(BOUNDARY)].1, &totals[SYMBOLS - 256..]);
        let (mut cursors, mut letter, mut index, mut target) = (Vec::new(), 0, 0, boundaries);
        for &(runs, rows) in bytes {
            cursors.push(Cursor { letter, index, target });
            (letter, index, target) = (letter + u64::from(runs > 0), index + runs, target + rows);
        }
        PackedInts::write(sink, cursors.iter().map(|cursor| cursor.letter).chain([letter]));

        let rows = u64::from(self.rows);
        let mut starts = SparseIntsBuilder::new(index, letter * rows);
        let mut targets = SparseIntsBuilder::new(index + 1, rows);
        targets.set(index, rows);
        let mut samples_below = vec![0; index];
        for (run, &symbol) in self.symbols.iter().enumerate().filter(|run| *run.1 != BOUNDARY) {
            let cursor = &mut cursors[usize::from(symbol) - (SYMBOLS - 256)];
            starts.set(cursor.index, cursor.letter * rows + u64::from(self.heads[run].row));
            targets.set(cursor.index, cursor.target);
            samples_below[cursor.index] = sample_of_run[(run + 1) % sample_of_run.len()];
            (cursor.index, cursor.target) = (cursor.index + 1, cursor.target + len_of(run));
        }
        starts.write(sink);
        targets.write(sink);
        PackedInts::write(sink, samples_below.iter().map(|&sample| sample.into()));
    }
}
