//! Builds the hybrid index of a set of blocks, and says beforehand how much memory that takes.

use super::bwt::{BwtBuilder, PAGE_ROWS};
use super::seams::Seams;
use super::suffixes::Suffixes;
use super::sums::RowSumsBuilder;
use super::{Hybrid, ready};
use crate::index::grammar::{Grammar, ShortAnswers};
use crate::succinct::Sink;
use crate::support::parallel::join;
use crate::support::stop::{Stop, Stopped};
use crate::text::blocks::{BlockSet, Load};

/// The most memory that building a segment from so much takes.
pub(in crate::index) fn build_memory(load: Load) -> usize {
    load.items * 12 + load.blocks * 160 + load.changes * 24
}

impl Hybrid {
    /// Appends the index to `sink`. The caller's other work, `beside`, runs once the suffix array
    /// has been freed, so that their memory does not add up.
    pub fn write(
        sink: &mut Sink,
        set: &BlockSet,
        stop: &Stop,
        beside: impl FnOnce() -> Result<(), Stopped> + Send,
    ) -> Result<(), Stopped> {
        let (rows, short) = join(
            set.text.len(),
            || write_rows(sink, set, stop),
            || ShortAnswers::choose(set, stop),
        );
        let short = rows.and(short)?;
        let across = || {
            Seams::write(sink, set);
            Grammar::write_groups(sink, set, short, stop)
        };
        let (across, beside) = join(set.text.len(), across, beside);
        across.and(beside)
    }
}

/// Writes all that is made from the sorted suffixes.
fn write_rows(sink: &mut Sink, set: &BlockSet, stop: &Stop) -> Result<(), Stopped> {
    let mut suffixes = Suffixes::sort(set)?;
    let (mut bwt, mut sums) = (BwtBuilder::new(set), RowSumsBuilder::new(set));
    suffixes.settle_rows(PAGE_ROWS, |symbols, pieces| {
        bwt.push_page(symbols, pieces);
        sums.extend(pieces);
        stop.check()
    })?;
    bwt.write(sink);
    sums.write(sink);
    ready::write(sink, set, &suffixes, stop)
}
