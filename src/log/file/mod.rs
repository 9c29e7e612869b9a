//! The log's file, its checksums and its locks.

pub(super) mod checked;
pub(super) mod lock;
pub(super) mod open;
pub(super) mod pins;
