//! The walk through the documents that may match, in key order.

mod cursor;
mod derive;
mod evaluate;
mod frontier;
mod line_runs;
mod offsets;
mod walker;

pub(crate) use derive::Way;
pub(crate) use evaluate::Shares;
pub(crate) use frontier::Tiles;
pub(crate) use line_runs::LineRuns;
pub(crate) use walker::{Scope, Walker};
