//! Builds the hybrid index of a set of blocks, and says beforehand how much memory that takes.

use super::bwt::{BwtBuilder, PAGE_ROWS};
use super::seams::Seams;
use super::suffixes::Suffixes;
use super::sums::RowSums;
use super::{Hybrid, ready};
use crate::index::Abandoned;
use crate::index::grammar::{AnswerLimits, Grammar, ShortAnswers};
use crate::model::cancellation::{self, Cancelled};
use crate::succinct::Sink;
use crate::support::parallel::join;
use crate::text::block_tree::RepeatedBlocks;
use crate::text::blocks::{BlockSet, Load};
use crate::timeline::Detail;

/// Rarer strings get answers than in a grammar, as a row costs more than a use of a rule. A large
/// text spends less: its long timelines stand for many rows, whose cache misses overlap well.
const SHORT_ANSWER_LIMITS: AnswerLimits =
    AnswerLimits { room: |text| (text / 10).min((512 << 10) + text / 26), min_places: 96 };

/// The most memory that building a segment from so much takes. A test holds it against the real use.
pub(super) fn build_memory(load: Load) -> usize {
    let Load { items, children, blocks, changes } = load;
    let bytes = items.saturating_sub(children);
    let set = bytes + children * 4 + blocks * 32 + changes * 12;
    // A copy of the text, its suffix array and the transform, with two more bytes for each piece.
    let rows = (bytes + 2 * blocks) * 27 / 4 + bytes.min(PAGE_ROWS) * 16;
    // What the rows have left, the block tree with its samples, and the grammar of groups.
    let across = bytes * 5 + (bytes * 22).min(16 << 20) + children * 56 + blocks * 24;
    let beside_rows = RepeatedBlocks::memory(bytes)
        .max(bytes / 8 + ShortAnswers::memory(load, SHORT_ANSWER_LIMITS));
    set + across.max(rows + beside_rows)
}

impl Hybrid {
    /// Appends the index to `sink`. The caller's other work, `beside`, runs once the suffix array
    /// has been freed, so that their memory does not add up. It gets the repeated blocks of the text,
    /// which the second thread has time to find while the suffixes are sorted.
    pub fn write(
        sink: &mut Sink,
        set: &BlockSet,
        beside: impl FnOnce(RepeatedBlocks) -> Result<(), Cancelled> + Send,
    ) -> Result<(), Abandoned> {
        let (rows, (repeats, short)) = join(
            set.text.len(),
            || write_rows(sink, set),
            || (RepeatedBlocks::of(&set.text), ShortAnswers::choose(set, SHORT_ANSWER_LIMITS)),
        );
        rows?;
        let short = short?;
        let across = || {
            Seams::write(sink, set);
            Grammar::write_groups(sink, set, short)
        };
        let (across, beside) = join(set.text.len(), across, || beside(repeats));
        Ok(across.and(beside)?)
    }
}

/// Writes all that is made from the sorted suffixes.
fn write_rows(sink: &mut Sink, set: &BlockSet) -> Result<(), Abandoned> {
    let mut suffixes = Suffixes::sort(set)?;
    let mut bwt = BwtBuilder::new(set);
    suffixes.settle_rows(PAGE_ROWS, |symbols, starts| {
        bwt.push_page(symbols, starts);
        cancellation::check()
    })?;
    let nodes = ready::large_nodes(&suffixes);
    let rows = suffixes.into_timelines(set);
    let mut counts = Sink::default();
    let own = || {
        bwt.write(sink, &rows);
        RowSums::write(sink, set, &rows);
        ready::write(sink, set, &nodes, &rows, Detail::Presence)
    };
    let other = || ready::write(&mut counts, set, &nodes, &rows, Detail::Counts);
    let (own, other) = join(rows.len(), own, other);
    sink.append(counts);
    Ok(own.and(other)?)
}
