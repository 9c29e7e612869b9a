//! The command line, tested through the real binary.

mod documents;
mod measure;
mod output;
mod queries;
mod sandbox;
