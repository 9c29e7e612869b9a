//! An embedded store that keeps every version of every document, and searches all of them.

#![warn(clippy::unwrap_used, clippy::expect_used, clippy::panic)]
mod block_tree;
mod blocks;
#[cfg(feature = "diff")]
mod diff;
mod disk;
mod error;
#[cfg(any(feature = "jsonl", feature = "dir"))]
pub mod export;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
mod grammar;
#[cfg(feature = "import")]
pub mod import;
mod log;
mod measure;
mod model;
mod needle;
mod parallel;
mod query;
mod rolling;
mod runs;
mod segment;
mod stop;
mod store;
mod succinct;
mod timeline;

// The model of the integration tests serves the unit tests, too.
#[cfg(test)]
extern crate self as annals;

pub use error::{Error, Result};
pub use measure::{Measures, measure, measure_file};
pub use model::{
    CommitId, Content, DocumentInfo, FeedEntry, IndexKind, Metadata, PutOptions, Rows, State,
    Timestamp, Version, VersionInfo, VersionRange, limits,
};
pub use query::{
    BlameLine, Change, Counts, DocumentMatch, Frequencies, LineMatch, Matches, Occurrence, Query,
    Ranked, Ranking, RootsMatch,
};
pub use runs::{ListingMethod, RunsStats};
pub use store::{Options, Purge, Snapshot, Stats, Store, Transaction, Verification};
