//! How a document's versions are linked: their parents, their states, and the tree that they form.

mod comparisons;
mod shape;
mod shape_cache;
mod tree;

pub(crate) use comparisons::CountChange;
pub(crate) use shape::Shape;
pub(crate) use shape_cache::{LatestShapes, ShapeCache};
pub(crate) use tree::Tree;
