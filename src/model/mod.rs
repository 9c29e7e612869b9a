//! The data model: the plain values that the API takes and returns.

pub mod limits;
mod put;
mod time;
mod version;

pub use put::{Content, PutOptions};
pub use time::Timestamp;
pub use version::{
    CommitId, DocumentInfo, FeedEntry, Metadata, State, Version, VersionInfo, VersionRange,
};
