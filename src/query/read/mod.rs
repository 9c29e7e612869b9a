//! Reading versions without a pattern: ranges, streams, diffs, blame and reverts.

mod blame;
#[cfg(feature = "diff")]
mod diff;
mod lifetimes;
pub(super) mod line_diff;
mod range;
mod reader;
mod reverts;

pub use blame::BlameOptions;
pub(crate) use blame::blame;
#[cfg(feature = "diff")]
pub use diff::Diff;
pub(crate) use lifetimes::lifetimes;
pub use reader::VersionReader;
pub use reverts::Reverts;
