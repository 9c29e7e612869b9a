//! The importers and export, tested through the real binary.

mod dir;
mod fasta;
mod git;
mod git_resume;
mod jsonl;
mod limits;
mod mediawiki;
mod purged;
mod repository;
mod resume;
#[path = "../cli/sandbox.rs"]
mod sandbox;
mod saved;
