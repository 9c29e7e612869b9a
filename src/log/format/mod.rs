//! The bytes of records, deltas and directory entries.

pub(super) mod contexts;
pub(super) mod delta;
pub(super) mod directory;
pub(super) mod facts;
#[cfg(any(test, feature = "fuzzing"))]
pub(super) mod fuzzing;
pub(super) mod preamble;
pub(super) mod record;
pub(super) mod stream;
