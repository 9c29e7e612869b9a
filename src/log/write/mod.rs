//! Writing. A batch holds a transaction's writes in memory until the log commits them.
//!
//! Each write checks and reads all that it needs before it changes anything, so one that fails
//! leaves the batch as it was.

mod amend;
pub(super) mod bases;
pub(super) mod batch;
pub(super) mod neighbours;
mod put;
mod rename;
