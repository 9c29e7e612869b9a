//! Work on the whole log: copying it and checking it.

pub(super) mod audit;
pub(super) mod copy;
