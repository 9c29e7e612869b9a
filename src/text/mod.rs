//! Text as the indexes see it: versions cut into shared blocks, the distinct text in a block tree,
//! and the needles that are searched in it.

pub(crate) mod align;
pub(crate) mod block_tree;
pub(crate) mod blocks;
#[cfg(feature = "diff")]
pub(crate) mod diff;
pub(crate) mod distance;
pub(crate) mod excerpt;
pub(crate) mod measure;
pub(crate) mod needle;
pub(crate) mod rolling;
