//! Reads a repository: its refs, commits, trees and blobs. Nothing here knows of the store.

mod alternates;
pub(super) mod commit;
mod database;
mod delta;
mod errors;
mod ownership;
pub(super) mod packs;
pub(super) mod repository;
mod rewrites;
mod tree;
pub(super) mod tree_diff;
