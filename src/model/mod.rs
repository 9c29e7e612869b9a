//! The data model: the plain values that the API takes and returns.

pub(crate) mod error;
mod facts;
mod index_kind;
pub mod limits;
mod parents;
mod put;
mod rows;
mod time;
mod version;

pub(crate) use facts::Facts;
pub use index_kind::IndexKind;
pub use parents::Parents;
pub use put::{Content, PutOptions};
pub use rows::Rows;
pub use time::Timestamp;
pub use version::{
    CommitId, DocumentInfo, FeedEntry, Metadata, State, Version, VersionInfo, VersionRange,
};
