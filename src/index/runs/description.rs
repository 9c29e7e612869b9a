//! The kind `runs`.

use super::RunsIndex;
use super::memory::expected_memory;
use crate::index::{Abandoned, BuildInput, Description, grammar};
use crate::succinct::Sink;
use crate::text::blocks::Load;

pub(in crate::index) const RUNS: Description = Description {
    name: "runs",
    code: 1,
    build_memory,
    work_per_text_byte: 2,
    // The number of runs is known only once they are built. A grammar takes less memory than they
    // were expected to, so it is sure to fit.
    fallback: Some(&grammar::GRAMMAR),
    write,
    open: |source, _, options| Ok(Box::new(RunsIndex::open(source, options.listing_method)?)),
};

fn build_memory(load: Load, text_bytes: u64) -> usize {
    let for_blocks = load.items * 2 + load.blocks * 120 + load.changes * 24;
    expected_memory(load, text_bytes).saturating_add(for_blocks)
}

fn write(input: &BuildInput, blocks: &mut Sink, index: &mut Sink) -> Result<(), Abandoned> {
    let set = input.set;
    let memory = input.memory.saturating_sub(set.text.len() + set.len() * 40);
    RunsIndex::write(index, set, input.options.pdl, memory)?;
    Ok(set.write(blocks)?)
}
