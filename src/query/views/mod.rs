//! The views of a query's answer. Each turns the walker's documents into one kind of row.

mod changes;
mod context;
mod counting;
mod followed;
mod gone;
mod line_changes;
mod lines;
mod matches;
mod occurrences;
mod ranking;
mod selection;
mod snippet;
mod trace;
mod trees;
mod trend;

pub use matches::Matches;
pub(crate) use selection::{history_of, newest_first};
pub use trace::Trace;
