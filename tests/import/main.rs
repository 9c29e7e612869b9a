//! The importers and export, tested through the real binary.

mod answers;
mod any_order;
mod dir;
mod fasta;
mod git;
mod git_damage;
mod git_lines;
mod git_merges;
mod git_oracle;
#[cfg(unix)]
mod git_owners;
mod git_packs;
mod git_resume;
mod git_rewrites;
mod globs;
mod jsonl;
mod limits;
mod mediawiki;
mod mediawiki_flaws;
mod purged;
mod renames;
mod repository;
mod resume;
#[path = "../cli/sandbox.rs"]
mod sandbox;
mod saved;
mod shards;
mod times;
