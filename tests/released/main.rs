//! What was written against a release works with every later one. Nothing here may change, unless it
//! corrects a wrong result; each release adds what is new in it.

mod api;
mod commands;
#[path = "../cli/sandbox.rs"]
mod sandbox;
