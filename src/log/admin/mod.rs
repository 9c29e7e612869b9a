//! Work on the whole log: copying it for a backup or a purge, and checking it.

pub(super) mod audit;
pub(super) mod copy;
