//! An embedded store that keeps every version of every document, and finds any substring in all of
//! history. Its size and its query times follow what was edited, not the total size of the versions.
//!
//! # Writing and reading
//!
//! A [`Store`] is a folder. A document is a key with versions, numbered from 1. A [`Transaction`]
//! adds versions to any documents at once, and a [`Snapshot`] reads one commit.
//!
//! ```
//! use annals::{PutOptions, Store};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path();
//! let store = Store::open(path)?;
//! let mut transaction = store.begin()?;
//! let first = transaction.put("home", "Hello, walrus")?;
//! // Fails with `Error::Conflict` if someone else has moved the head.
//! let edit = PutOptions::new().expect_head(first).meta("author", "kim");
//! transaction.put_with("home", "Hello, world", &edit)?;
//! transaction.commit()?;
//!
//! let snapshot = store.snapshot()?;
//! assert_eq!(snapshot.get("home")?.unwrap(), b"Hello, world");
//! assert_eq!(snapshot.get_range("home", first, 7..13)?.unwrap(), b"walrus");
//! # Ok::<(), annals::Error>(())
//! ```
//!
//! The *head* is what [`Snapshot::get`] returns and what the next put builds on. A put with another
//! [parent](PutOptions::parent) starts a side branch, and one with a [merged](PutOptions::merge)
//! parent joins two. Where the older part of a history arrives last,
//! [links](Transaction::add_parent) and [texts](Transaction::supply_text) can be added later.
//!
//! # Searching
//!
//! A [`Query`] says what to find, and the methods of [`Matches`] are the ways to see the answer.
//!
//! ```
//! use annals::{Query, Store};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let store = Store::open(folder.path())?;
//! let mut transaction = store.begin()?;
//! for text in ["a seal", "a Walrus", "a walrus and a seal", "an otter"] {
//!     transaction.put("zoo", text)?;
//! }
//! transaction.commit()?;
//!
//! let snapshot = store.snapshot()?;
//! let matches = snapshot.search(&Query::literal("walrus").ignore_case())?;
//! assert_eq!(matches.counts()?.versions, 2);
//!
//! let changes = matches.changes()?.map(|row| row.map(|it| (it.version.get(), it.after)));
//! assert_eq!(changes.collect::<Result<Vec<_>, _>>()?, [(2, 1), (4, 0)]);
//! # Ok::<(), annals::Error>(())
//! ```
//!
//! [`Snapshot::trace`] finds where the parts of a text come from. A query can be given a
//! [deadline](Matches::deadline) or a [`Cancellation`], and can go on [after a key](Query::after_key).
//! [`Snapshot::feed`] lists what has been committed since a commit, and [`Store::wait_for_commit`]
//! waits for more.
//!
//! # Indexing
//!
//! A commit is searchable at once. Background threads index it soon after, and until then queries
//! scan it. Closing the store abandons their work in progress, so a short-lived program should call
//! [`Store::maintain`] after it commits, and a bulk load should end with [`Store::index_now`].
//! [`Options`] has the memory budget and the kind of index.
//!
//! # Cargo features
//!
//! | Feature | Adds |
//! |---|---|
//! | `cli` (default) | The `annals` binary, and all of the below |
//! | `jsonl`, `git`, `mediawiki`, `fasta`, `dir` | That format in the module `import`; `jsonl` and `dir` also in `export` |
//! | `glob` | The module `glob`, for choosing keys. Every format turns it on. |
//! | `diff` | `Snapshot::diff`, `Snapshot::compare` and `Diff` |
//! | `api` | The module `api`, for writing a command line, a binding or a server; also `git` and `diff` |
//! | `serde` | `Serialize` on rows |

#![warn(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[cfg(feature = "api")]
pub mod api;
#[cfg(any(feature = "jsonl", feature = "dir"))]
pub mod export;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(feature = "glob")]
pub mod glob;
#[cfg(feature = "import")]
pub mod import;
mod index;
mod indexer;
mod log;
mod manifest;
mod model;
mod query;
mod segment;
mod store;
mod succinct;
mod support;
mod text;
mod timeline;

// The model of the integration tests serves the unit tests, too.
#[cfg(test)]
extern crate self as annals;

pub use index::{IndexKind, ListingMethod, RunsStats};
pub use indexer::IndexingProgress;
pub use model::error::{Error, Result};
pub use model::{
    Cancellation, CommitId, Content, DocumentInfo, FeedEntry, Metadata, Parents, Period,
    PutOptions, Rename, Rows, State, Strand, Timestamp, Version, VersionInfo, VersionRange, limits,
};
#[cfg(feature = "diff")]
pub use query::Diff;
pub use query::{
    BlameLine, BlameOptions, Bm25Statistics, Change, Counts, DocumentMatch, Frequencies, Lifetime,
    LineInContext, LineMatch, Matches, Occurrence, Origin, Query, Ranked, Ranking, Reverts,
    RootsMatch, Snippet, Stretch, Trace, TrendPoint, VersionReader,
};
pub use store::{Options, Purge, Snapshot, Stats, Store, Transaction, Verification};
pub use text::measure::{Measures, measure, measure_file};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/guide/rust.md")]
struct Guide;
