//! The views of a query's answer. Each turns the walker's documents into one kind of row.

mod changes;
mod context;
mod counting;
mod lines;
mod matches;
mod ranking;
mod selection;
mod trace;
mod trees;
mod trend;

pub use matches::Matches;
pub use ranking::Ranking;
pub(crate) use selection::newest_first;
pub use trace::Trace;
