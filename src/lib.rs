//! An embedded store that keeps every version of every document, and searches all of them.

#![warn(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod error;
mod model;

pub use error::{Error, Result};
pub use model::{
    CommitId, Content, DocumentInfo, FeedEntry, Metadata, PutOptions, State, Timestamp, Version,
    VersionInfo, VersionRange, limits,
};
