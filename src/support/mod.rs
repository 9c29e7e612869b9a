//! What the engine needs from the machine: files and threads.

pub(crate) mod cache;
pub(crate) mod disk;
pub(crate) mod folder;
pub(crate) mod fork;
pub(crate) mod lingering;
pub(crate) mod parallel;
pub(crate) mod permissions;
pub(crate) mod queue;

use std::hash::{BuildHasher, RandomState};
use std::sync::OnceLock;
use std::time::SystemTime;

/// A number that no other process or call is likely to get.
pub(crate) fn random_id() -> u64 {
    RandomState::new().hash_one(SystemTime::now())
}

/// Like [`OnceLock::get_or_init`], for a `make` that can fail. After an error the cell stays empty.
pub(crate) fn once<T, E>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}
