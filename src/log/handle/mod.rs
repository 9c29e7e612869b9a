//! redb's two handles on the file, and the log that opens, recovers and replaces them.

pub(super) mod log;
pub(super) mod reader;
pub(super) mod writer;
