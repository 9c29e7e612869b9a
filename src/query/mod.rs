//! Queries: what is asked, how it is answered from segments and unindexed versions, and the views
//! of the answer.
//!
//! Every pattern gives one timeline in each part of the [`Corpus`]. The walker cuts those up by
//! document and joins the parts, the query's operators merge the patterns' timelines, filters mask
//! the result, and each method of [`Matches`] reads it in its own way.
//!
//! Each folder uses only those above it:
//!
//! | Folder | Job |
//! |---|---|
//! | `spec` | The query, its filters and the rows, as plain data |
//! | `graph` | How a document's versions are linked |
//! | `corpus` | The parts that a snapshot searches, and where a document's versions lie in them |
//! | `read` | Reading versions without a pattern: ranges, diffs and blame |
//! | `pattern` | What one pattern finds in a text or in a segment |
//! | `plan` | A checked query, and what it rules out before anything is searched |
//! | `walk` | The documents that may match, in key order, each with its counts |
//! | `views` | The rows that are made of those |

mod corpus;
mod graph;
mod pattern;
mod plan;
mod read;
mod spec;
mod views;
mod walk;

pub(crate) use corpus::{Corpus, DetachedCorpus, Lineage, despite_damage};
pub(crate) use graph::LatestShapes;
#[cfg(feature = "diff")]
pub use read::Diff;
pub(crate) use read::blame;
pub(crate) use read::lifetimes;
pub use read::{BlameOptions, Reverts, VersionReader};
pub use spec::{
    BlameLine, Bm25Statistics, Change, Counts, DocumentMatch, Frequencies, Lifetime, LineInContext,
    LineMatch, Occurrence, Origin, Query, Ranked, Ranking, RootsMatch, Snippet, Stretch,
    TrendPoint,
};
pub use views::{Matches, Trace};
pub(crate) use views::{history_of, newest_first};
