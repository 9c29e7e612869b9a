//! The command line, tested through the real binary.

mod documents;
mod marks;
mod measure;
mod output;
mod queries;
mod sandbox;
mod times;
