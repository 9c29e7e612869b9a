//! The log: every version, in one redb file. It is the only truth; all else can be rebuilt from it.
//!
//! Versions are records in an append-only *stream*, each with its text as a zstd delta. A second
//! table, the *directory*, finds records by key and number. `docs/format.md` has the bytes.
//!
//! A [`View`] reads one commit. A [`WriteBatch`] collects a transaction's writes in memory, and
//! [`Log::commit`] makes them durable. Each folder uses only those before it:
//!
//! | Folder | Job |
//! |---|---|
//! | `format` | The bytes of records, deltas and directory entries |
//! | `file` | The file beneath redb: page checksums, errors and locks |
//! | `read` | Views, and the functions that read texts, links, histories and the feed through one |
//! | `write` | The write batch, and the choice of a delta's base |
//! | `handle` | redb's handles, and the [`Log`] that opens and recovers them |
//! | `admin` | Work on the whole log: copying it and checking it |

mod admin;
mod file;
mod format;
mod handle;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub(crate) use admin::audit::{HeaderState, audit};
pub(crate) use admin::copy::{Erasure, write_copy};
pub(crate) use file::lock::{LOCK_NAME, LockContent, WriterLock};
pub(crate) use file::open::{FILE_NAME, LogContent, identify};
pub(crate) use file::pins::Exclusion;
pub(crate) use format::events::KeyHash;
#[cfg(feature = "import")]
pub(crate) use format::events::Tombstone;
#[cfg(any(test, feature = "fuzzing"))]
pub use format::fuzzing::fuzz_record;
pub(crate) use format::link::Link;
pub(crate) use format::manifest::Stamp;
pub(crate) use format::record::{Offset, Record};
pub(crate) use format::rename::DocumentLinks;
#[cfg(feature = "import")]
pub(crate) use format::rename::ForeignParents;
#[cfg(any(feature = "git", feature = "dir", feature = "jsonl", feature = "mediawiki"))]
pub(crate) use format::rename::ForeignVersion;
pub(crate) use format::totals::Mark;
pub(crate) use handle::log::Log;
pub(crate) use read::areas::{AreaCursor, Versions};
#[cfg(feature = "import")]
pub(crate) use read::prerequisites::Prerequisite;
#[cfg(feature = "jsonl")]
pub(crate) use read::prerequisites::{self, Need};
#[cfg(any(feature = "git", feature = "jsonl", feature = "mediawiki"))]
pub(crate) use read::renames;
pub(crate) use read::renames::Renames;
pub(crate) use read::text_cache::Text;
pub(crate) use read::texts::TextCursor;
pub(crate) use read::view::View;
pub(crate) use read::{areas, feed, history, links, manifest, texts, tombstones};
#[cfg(test)]
pub(crate) use write::bases::sketch;
pub(crate) use write::batch::WriteBatch;
