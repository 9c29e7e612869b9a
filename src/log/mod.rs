//! The log: every version, in one redb file. It is the only truth; all else can be rebuilt from it.
//!
//! Versions are records in an append-only *stream*, each with its text as a zstd delta. The stream
//! is stored in chunks that fill a page, which wastes far less than one value for each version. A
//! second table, the *directory*, finds records by key and number. `docs/format.md` has the bytes.
//!
//! A [`View`] is one commit, plus any writes that a transaction has laid over it in memory. So
//! redb's write lock is held only during a commit, and never while the application is at work.

mod append;
mod areas;
mod audit;
mod bases;
mod cache;
mod checked_file;
mod contexts;
mod copy;
mod delta;
mod directory;
mod events;
mod facts;
mod file;
#[cfg(any(test, feature = "fuzzing"))]
mod fuzzing;
mod handles;
mod info;
mod links;
mod lock;
mod manifest;
mod pins;
mod preamble;
mod reader;
mod record;
mod stream;
#[cfg(test)]
mod tests;
mod text;
mod view;
mod writer;

use crate::manifest::Manifest;

pub(crate) use areas::{AreaCursor, Versions};
#[cfg(test)]
pub(crate) use bases::sketch;
pub(crate) use copy::Erasure;
pub(crate) use events::{KeyHash, Tombstone};
pub(crate) use file::FILE_NAME;
#[cfg(any(test, feature = "fuzzing"))]
pub use fuzzing::fuzz_record;
pub(crate) use handles::Log;
pub(crate) use links::Link;
pub(crate) use lock::{LOCK_NAME, WriterLock};
pub(crate) use manifest::{Mark, Stamp};
pub(crate) use pins::Exclusion;
pub(crate) use record::{Offset, Record};
pub(crate) use text::{Text, TextCursor};
pub(crate) use view::View;
