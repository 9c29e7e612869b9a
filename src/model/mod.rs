//! The data model: the plain values that the API takes and returns.

pub(crate) mod cancellation;
pub(crate) mod error;
mod facts;
mod info;
pub mod limits;
mod parents;
mod period;
mod put;
mod rename;
mod rows;
#[cfg(feature = "serde")]
pub(crate) mod serialize;
mod strand;
mod time;
mod version;

pub use cancellation::Cancellation;
pub(crate) use facts::Facts;
pub use info::{DocumentInfo, FeedEntry, VersionInfo};
pub use parents::Parents;
pub use period::Period;
pub use put::{Content, PutOptions};
pub use rename::Rename;
pub use rows::Rows;
pub use strand::Strand;
pub(crate) use strand::reverse_complement;
pub use time::Timestamp;
pub use version::{CommitId, Metadata, State, Version, VersionRange};
