//! Reading versions without a pattern: ranges, streams, diffs and blame.

mod blame;
#[cfg(feature = "diff")]
mod diff;
mod lifetimes;
mod range;
mod reader;

pub use blame::BlameOptions;
pub(crate) use blame::blame;
#[cfg(feature = "diff")]
pub use diff::Diff;
pub(crate) use lifetimes::lifetimes;
pub use reader::VersionReader;
