//! Reading. A view finds documents, records and the directory's entries; each other job is a module
//! of functions over a view.

pub(crate) mod areas;
pub(super) mod committed;
pub(crate) mod feed;
pub(super) mod graph;
pub(crate) mod history;
pub(crate) mod links;
pub(crate) mod manifest;
pub(super) mod noted_renames;
#[cfg(feature = "import")]
#[cfg_attr(not(feature = "jsonl"), allow(dead_code, reason = "only replicas need it"))]
pub(crate) mod prerequisites;
pub(crate) mod renames;
pub(super) mod text_cache;
pub(crate) mod texts;
pub(crate) mod tombstones;
pub(super) mod view;
pub(super) mod writes;
