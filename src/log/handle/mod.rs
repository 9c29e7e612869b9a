//! redb's handles, and the log that owns them.

pub(super) mod log;
pub(super) mod reader;
pub(super) mod writer;
