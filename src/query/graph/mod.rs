//! How a document's versions are linked: their parents, their states, the tree that they form, and
//! the renames that join it to others.

mod ancestry;
mod comparisons;
mod history;
mod shape;
mod shape_cache;
mod tree;

pub(crate) use ancestry::{Ancestry, VersionId};
pub(crate) use comparisons::CountChange;
pub(crate) use history::{head_line, history};
pub(crate) use shape::Shape;
pub(crate) use shape_cache::{LatestShapes, ShapeCache};
pub(crate) use tree::Tree;
