//! The log: every version, in one redb file. It is the only truth; all else can be rebuilt from it.
//!
//! Versions are records in an append-only *stream*, each with its text as a zstd delta. The stream
//! is stored in chunks that fill a page, which wastes far less than one value for each version. A
//! second table, the *directory*, finds records by key and number. `docs/format.md` has the bytes.
//!
//! A [`View`] is one commit, plus any writes that a transaction has laid over it in memory. So
//! redb's write lock is held only during a commit, and never while the application is at work.

mod admin;
mod file;
mod format;
mod handle;
mod read;
#[cfg(test)]
mod tests;
mod write;

use crate::manifest::Manifest;

pub(crate) use admin::copy::Erasure;
pub(crate) use file::lock::{LOCK_NAME, WriterLock};
pub(crate) use file::open::FILE_NAME;
pub(crate) use file::pins::Exclusion;
#[cfg(any(test, feature = "fuzzing"))]
pub use format::fuzzing::fuzz_record;
pub(crate) use format::record::{Offset, Record};
pub(crate) use handle::log::Log;
pub(crate) use read::areas::{AreaCursor, Versions};
pub(crate) use read::links::Link;
pub(crate) use read::manifest::{Mark, Stamp};
pub(crate) use read::texts::{Text, TextCursor};
pub(crate) use read::tombstones::{KeyHash, Tombstone};
pub(crate) use read::view::View;
#[cfg(test)]
pub(crate) use write::bases::sketch;
