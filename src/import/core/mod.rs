//! The values that every part of an import shares: sources, settings, records and reports.

pub(super) mod encoding;
pub(super) mod fault;
pub(super) mod format;
#[cfg(any(feature = "git", feature = "dir"))]
pub(super) mod pairing;
pub(super) mod paths;
pub(super) mod record;
pub(super) mod report;
pub(super) mod settings;
pub(super) mod shard;
pub(super) mod source;
