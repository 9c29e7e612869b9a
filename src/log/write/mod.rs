//! A transaction's writes.

pub(super) mod bases;
pub(super) mod put;
