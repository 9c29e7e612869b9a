//! One module for each kind of source, behind the cargo feature of its name.

#[cfg(feature = "dir")]
pub(super) mod dir;
#[cfg(feature = "dir")]
mod dir_renames;
#[cfg(feature = "fasta")]
pub(super) mod fasta;
#[cfg(feature = "git")]
pub(super) mod git;
#[cfg(feature = "jsonl")]
pub(super) mod jsonl;
#[cfg(feature = "mediawiki")]
pub(super) mod mediawiki;
