//! The bytes of the log: records and their deltas, and the keys and values of the directory.
//!
//! A change here is a change of format. `docs/format.md` describes it, and `tests/format.rs` pins it.

pub(super) mod codec;
pub(super) mod delta;
pub(super) mod directory;
pub(super) mod events;
mod frame;
#[cfg(any(test, feature = "fuzzing"))]
pub(super) mod fuzzing;
pub(super) mod link;
pub(super) mod manifest;
pub(super) mod preamble;
pub(super) mod record;
pub(super) mod rename;
mod sparse;
pub(super) mod stream;
pub(super) mod totals;
mod zstd_contexts;
