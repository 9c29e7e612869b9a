//! Queries: what is asked, how it is answered from segments and unindexed versions, and the views
//! of the answer.
//!
//! Every pattern gives one timeline in each part of the [`Corpus`]. The walker cuts those up by
//! document and joins the parts, the query's operators merge the patterns' timelines, filters mask
//! the result, and each method of [`Matches`] reads it in its own way.

mod corpus;
mod graph;
mod pattern;
mod plan;
mod read;
mod spec;
mod views;
mod walk;

pub(crate) use corpus::{Corpus, DetachedCorpus, Lineage, despite_damage};
pub(crate) use graph::{Follow, LatestShapes};
#[cfg(feature = "diff")]
pub use read::Diff;
pub use read::VersionReader;
pub(crate) use read::blame;
pub use spec::{
    BlameLine, Bm25Statistics, Change, Counts, DocumentMatch, Frequencies, LineInContext,
    LineMatch, Occurrence, Origin, Query, Ranked, RootsMatch, Snippet, Stretch, TrendPoint,
};
pub(crate) use views::newest_first;
pub use views::{Matches, Ranking, Trace};
