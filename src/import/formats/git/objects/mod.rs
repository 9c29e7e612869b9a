//! Reads a repository: its refs, commits, trees and blobs. Nothing here knows of the store.

pub(super) mod commit;
mod delta;
pub(super) mod packs;
pub(super) mod repository;
mod tree;
pub(super) mod tree_diff;
