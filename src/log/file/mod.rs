//! The log's file, beneath redb: a checksum on every page, errors that name it, and its locks.

pub(super) mod checked;
pub(super) mod health;
pub(super) mod lock;
pub(super) mod open;
pub(super) mod pins;
