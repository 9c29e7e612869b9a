//! What is asked and what is answered, as plain data: the query, its filters, and the rows.

pub(super) mod filter;
mod query;
mod rows;

pub(crate) use filter::Filter;
pub use query::Query;
pub(crate) use query::{Condition, Manner};
pub use rows::{
    BlameLine, Bm25Statistics, Change, Counts, DocumentMatch, Frequencies, LineInContext,
    LineMatch, Occurrence, Origin, Ranked, RootsMatch, Snippet, Stretch, TrendPoint,
};
