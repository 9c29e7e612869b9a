//! Views of one commit, and what is read through them.

pub(super) mod areas;
pub(super) mod history;
pub(super) mod links;
pub(super) mod manifest;
pub(super) mod text_cache;
pub(super) mod texts;
pub(super) mod tombstones;
pub(super) mod view;
