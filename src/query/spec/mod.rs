//! What is asked and what is answered, as plain data: the query, its filters, and the rows.

mod filter;
mod query;
mod ranking;
mod rows;

pub(crate) use filter::{Filter, Follow};
pub use query::Query;
pub(crate) use query::{Condition, Guard, PatternOptions};
pub use ranking::{Bm25Statistics, Ranking};
pub use rows::{
    BlameLine, Change, Counts, DocumentMatch, Frequencies, Lifetime, LineInContext, LineMatch,
    Occurrence, Origin, Ranked, RootsMatch, Snippet, Stretch, TrendPoint,
};
