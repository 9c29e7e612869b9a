//! An embedded store that keeps every version of every document, and searches all of them.

#![warn(clippy::unwrap_used, clippy::expect_used, clippy::panic)]
#![allow(dead_code, unused_imports)]
mod block_tree;
mod blocks;
mod error;
mod measure;
mod model;
mod needle;
mod parallel;
mod rolling;
mod runs;
mod stop;
mod succinct;
mod timeline;

pub use error::{Error, Result};
pub use measure::{Measures, measure, measure_file};
pub use model::{
    CommitId, Content, DocumentInfo, FeedEntry, Metadata, PutOptions, State, Timestamp, Version,
    VersionInfo, VersionRange, limits,
};
