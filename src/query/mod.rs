//! Queries: what is asked, how it is answered from segments and unindexed versions, and the views
//! of the answer.
//!
//! Every pattern gives one timeline in each part of the [`Corpus`]. The walker cuts those up by
//! document and joins the parts, the query's operators merge the patterns' timelines, filters mask
//! the result, and each method of [`Matches`] reads it in its own way.

mod answer;
mod approximate;
mod blame;
mod bounds;
mod changes;
mod comparisons;
mod context;
mod corpus;
mod counting;
mod cursor;
mod derive;
#[cfg(feature = "diff")]
mod diff;
mod evaluate;
mod filter;
mod frontier;
mod holdings;
mod line_runs;
mod lineage;
mod lines;
mod literal;
mod matches;
mod occurrences;
mod part;
mod pattern;
mod plan;
mod question;
mod ranking;
mod read;
mod reader;
mod regex;
mod results;
mod resume;
mod selection;
mod shape;
mod shape_cache;
mod trace;
mod tree;
mod tree_views;
mod trend;
mod walker;

pub(crate) use blame::blame;
pub(crate) use corpus::{Corpus, DetachedCorpus};
#[cfg(feature = "diff")]
pub use diff::Diff;
pub(crate) use lineage::Lineage;
pub use matches::Matches;
pub use question::Query;
use question::{Condition, Manner};
pub use ranking::Ranking;
pub use reader::VersionReader;
pub use results::{
    BlameLine, Bm25Statistics, Change, Counts, DocumentMatch, Frequencies, LineInContext,
    LineMatch, Occurrence, Origin, Ranked, RootsMatch, Snippet, Stretch, TrendPoint,
};
pub(crate) use resume::despite_damage;
pub(crate) use selection::newest_first;
pub(crate) use shape::Follow;
pub(crate) use shape_cache::LatestShapes;
pub use trace::Trace;
