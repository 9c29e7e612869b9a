//! The kinds `grammar` and `bounded`, which differ in how they list versions.

use super::{Grammar, Listing};
use crate::index::{Abandoned, BuildInput, Description};
use crate::succinct::Sink;

pub(in crate::index) const GRAMMAR: Description = Description {
    name: "grammar",
    code: 0,
    build_memory: |load, _| load.items * 26 + load.blocks * 64 + load.changes * 24,
    work_per_text_byte: 0,
    fallback: None,
    write: |input, blocks, index| write(input, blocks, index, Listing::Climbing),
    open: |source, blocks, _| Ok(Box::new(Grammar::open(source, blocks, Listing::Climbing)?)),
};

pub(in crate::index) const BOUNDED: Description = Description {
    name: "bounded",
    code: 2,
    build_memory: |load, _| load.items * 48 + load.blocks * 160 + load.changes * 48,
    work_per_text_byte: 0,
    fallback: None,
    write: |input, blocks, index| write(input, blocks, index, Listing::Bounded),
    open: |source, blocks, _| Ok(Box::new(Grammar::open(source, blocks, Listing::Bounded)?)),
};

fn write(
    input: &BuildInput,
    blocks: &mut Sink,
    index: &mut Sink,
    listing: Listing,
) -> Result<(), Abandoned> {
    Ok(Grammar::write(index, input.set, listing, || input.set.write(blocks))?)
}
