//! The command line, tested through the real binary.

mod documents;
mod faces;
#[cfg(unix)]
mod guide;
mod hints;
mod lines;
mod marks;
mod measure;
mod output;
mod peers;
mod queries;
mod questions;
mod repositories;
#[path = "../import/repository.rs"]
#[allow(dead_code, reason = "the tests of imports use the rest")]
mod repository;
mod sandbox;
mod scripts;
mod times;
