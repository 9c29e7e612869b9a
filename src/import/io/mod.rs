//! How records travel: out of a compressed stream, between threads, and through temporary files.

pub(super) mod item;
pub(super) mod meter;
pub(super) mod part;
pub(super) mod pipe;
pub(super) mod spool;
pub(super) mod stream;
mod wire;
