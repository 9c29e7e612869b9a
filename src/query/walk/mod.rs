//! The walk through the documents that may match, in key order.
//!
//! Each file uses only those above it:
//!
//! | File | Job |
//! |---|---|
//! | `line_runs` | A pattern's lines in one segment |
//! | `cursor` | The answers of one part, and how far the walk has come in it |
//! | `frontier` | The open cursors, merged by key |
//! | `document` | What is known of the document that the walk is at |
//! | `mask` | Which of its versions the filters allow |
//! | `derive` | Its timeline for each pattern, from indexes, patches and scans |
//! | `shares` | Its counts, split by pattern |
//! | `offsets` | Where in a version the occurrences are |
//! | `evaluate` | The query's operators, over the patterns' timelines |
//! | `walker` | Puts those together, for the views |

mod cursor;
mod derive;
mod document;
mod evaluate;
mod frontier;
mod line_runs;
pub(super) mod mask;
mod offsets;
mod shares;
mod walker;

pub(crate) use document::{Document, Source};
pub(crate) use frontier::Tiles;
pub(crate) use line_runs::LineRuns;
pub(crate) use offsets::Batches;
pub(crate) use shares::{Share, Shares};
pub(crate) use walker::Walker;
