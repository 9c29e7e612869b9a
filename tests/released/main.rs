//! What was written against a release works with every later one. Nothing in a release's folder may
//! change, unless it corrects a wrong result.
//!
//! To pin the next release, add a folder like the last with what is new: the signatures of its API,
//! and command lines for [`replay`] to record. Its Python package is pinned in
//! `python/tests/released`, and its store in `tests/stores`.

#[macro_use]
mod checks;
#[cfg(feature = "cli")]
mod c6dc3c3;
mod e9df344;
#[cfg(feature = "serde")]
mod json;
#[cfg(feature = "cli")]
mod replay;
#[cfg(feature = "cli")]
#[path = "../cli/sandbox.rs"]
mod sandbox;
