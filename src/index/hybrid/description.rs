//! The kind `hybrid`.

use super::Hybrid;
use super::build::build_memory;
use crate::index::Description;

pub(in crate::index) const HYBRID: Description = Description {
    name: "hybrid",
    code: 3,
    build_memory: |load, _| build_memory(load),
    work_per_text_byte: 0,
    fallback: None,
    write: |input, blocks, index| {
        Hybrid::write(index, input.set, |repeats| input.set.write_with(blocks, repeats))
    },
    open: |source, blocks, _| Ok(Box::new(Hybrid::open(source, blocks)?)),
};
