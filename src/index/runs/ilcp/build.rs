//! Computes the interleaved LCP array from the rows, run by run, and writes it.

use crate::index::runs::sorting::{MAX_DEPTH, Row};
use crate::model::cancellation::{self, Cancelled};
use crate::succinct::{
    PackedInts, RangeMinima, RankBits, Sink, SparseIntsBuilder, WaveletMatrix, varint,
};

use super::MAX_WALK;

const VALUES: usize = MAX_DEPTH as usize + 1;

/// The least LCP value from any earlier row on.
struct SuffixMinima {
    /// The rows whose value is below all later ones, with those values. Both increase.
    rows: [u32; VALUES],
    values: [u8; VALUES],
    len: usize,
    /// The last answer's entry. Neighbouring rows mostly have the same one.
    hint: usize,
}

impl SuffixMinima {
    #[inline]
    fn push(&mut self, row: u32, value: u8) {
        while self.len > 0 && self.values[self.len - 1] >= value {
            self.len -= 1;
        }
        (self.rows[self.len], self.values[self.len]) = (row, value);
        self.len += 1;
    }

    #[inline]
    fn since(&mut self, first: u32) -> u8 {
        let rows = &self.rows[..self.len];
        let is_right = rows.get(self.hint).is_some_and(|&row| first <= row)
            && (self.hint == 0 || rows[self.hint - 1] < first);
        if !is_right {
            self.hint = rows.partition_point(|&row| row < first);
        }
        self.values[self.hint]
    }
}

pub(in crate::index::runs) struct IlcpBuilder {
    minima: SuffixMinima,
    /// For each slot, the row after its last one so far. The first row shares nothing, so a slot's
    /// first suffix gets the value 0.
    next_rows: Vec<u32>,
    rows: u32,
    last_position: u32,

    /// The run that is still growing.
    value: u8,
    start: u32,
    /// For each finished run.
    values: Vec<u8>,
    lens: Vec<u8>,
    is_sampled: Vec<u64>,
    samples: Vec<u32>,
    /// The end of the first run that still waits for a sample.
    waiting_end: Option<u32>,
    /// The last position of the last finished run.
    finished_position: u32,
}

impl IlcpBuilder {
    pub fn new(slots: u32) -> IlcpBuilder {
        IlcpBuilder {
            minima: SuffixMinima { rows: [0; VALUES], values: [0; VALUES], len: 0, hint: 0 },
            next_rows: vec![0; slots as usize],
            rows: 0,
            last_position: 0,
            value: 0,
            start: 0,
            values: Vec::new(),
            lens: Vec::new(),
            is_sampled: Vec::new(),
            samples: Vec::new(),
            waiting_end: None,
            finished_position: 0,
        }
    }

    pub fn extend(&mut self, rows: &[Row]) {
        for row in rows {
            self.minima.push(self.rows, row.shared);
            let since = std::mem::replace(&mut self.next_rows[row.slot.index()], self.rows + 1);
            let value = self.minima.since(since);
            if value != self.value {
                self.finish_run();
                self.value = value;
            }
            self.rows += 1;
            self.last_position = row.position;
        }
    }

    fn finish_run(&mut self) {
        if self.waiting_end.is_some_and(|end| (self.rows - end) as usize > MAX_WALK) {
            self.sample_last_run();
        }
        self.waiting_end.get_or_insert(self.rows);
        self.values.push(self.value);
        varint::push(&mut self.lens, (self.rows - self.start).into());
        self.is_sampled.resize(self.values.len().div_ceil(64), 0);
        (self.start, self.finished_position) = (self.rows, self.last_position);
    }

    fn sample_last_run(&mut self) {
        let run = self.values.len() - 1;
        self.is_sampled[run / 64] |= 1 << (run % 64);
        self.samples.push(self.finished_position);
        self.waiting_end = None;
    }

    /// The bytes that it holds.
    pub fn memory(&self) -> usize {
        let words = self.samples.len() + self.next_rows.len() + self.is_sampled.len() * 2;
        self.values.len() + self.lens.len() + words * 4
    }

    /// The bytes that it holds at the height of [`write`](Self::write), its output among them.
    pub fn memory_to_write(&self) -> usize {
        self.memory() + (self.samples.len() * 4).max(self.values.len() * 4)
    }

    pub fn write(mut self, sink: &mut Sink) -> Result<(), Cancelled> {
        if self.rows > 0 {
            self.finish_run();
            self.sample_last_run();
        }
        let IlcpBuilder { values, lens, is_sampled, samples, rows, .. } = self;
        PackedInts::write(sink, samples.iter().map(|&position| position.into()));
        drop(samples);
        RankBits::write(
            sink,
            (0..values.len()).map(|run| is_sampled[run / 64] >> (run % 64) & 1 == 1),
        );
        cancellation::check()?;
        write_lengths(sink, &values, &lens, rows.into());
        drop(lens);
        cancellation::check()?;
        RangeMinima::write(sink, values.iter().copied());
        cancellation::check()?;
        WaveletMatrix::write(sink, values, |&value| value.into(), |_, _| {});
        Ok(())
    }
}

/// Writes the sums of the runs' lengths twice: in row order, and in the order of the bottom of the
/// wavelet matrix, where the values stand sorted by their reversed bits.
fn write_lengths(sink: &mut Sink, values: &[u8], lens: &[u8], rows: u64) {
    let runs = || {
        let mut lens = lens;
        let lens = std::iter::from_fn(move || varint::take(&mut lens).ok());
        values.iter().map(|value| usize::from(value.reverse_bits())).zip(lens)
    };
    let mut starts = SparseIntsBuilder::new(values.len() + 1, rows);
    let (mut cursors, mut row) = ([(0, 0); VALUES + 1], 0);
    for (run, (group, len)) in runs().enumerate() {
        starts.set(run, row);
        row += len;
        cursors[group + 1] = (cursors[group + 1].0 + 1, cursors[group + 1].1 + len);
    }
    starts.set(values.len(), rows);
    starts.write(sink);

    for group in 1..VALUES {
        let (runs, rows) = cursors[group - 1];
        cursors[group] = (cursors[group].0 + runs, cursors[group].1 + rows);
    }
    let mut sums = SparseIntsBuilder::new(values.len() + 1, rows);
    for (group, len) in runs() {
        let (index, sum) = cursors[group];
        sums.set(index, sum);
        cursors[group] = (index + 1, sum + len);
    }
    sums.set(values.len(), rows);
    sums.write(sink);
}
