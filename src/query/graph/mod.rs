//! How a document's versions are linked: their parents, their states, and the tree that they form.

mod comparisons;
mod shape;
mod shape_cache;
mod tree;

pub(crate) use comparisons::Step;
pub(crate) use shape::{Follow, Shape};
pub(crate) use shape_cache::{LatestShapes, Shapes};
pub(crate) use tree::{Branch, Tree};
