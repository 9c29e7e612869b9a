//! Brings existing histories into a store: JSON Lines, git, MediaWiki dumps, FASTA and folders.
//!
//! An import commits in batches and recognises what the store has already, so running it again,
//! after a failure or on a source that has grown, adds only what is new.
//!
//! ```
//! # #[cfg(feature = "jsonl")] {
//! use annals::import::{Importer, Source};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! let store = annals::Store::open(folder.path().join("notes.annals"))?;
//! let records = r#"{"id": "home", "time": "2024-05-01", "text": "Hello"}"#;
//! let importer = Importer::new().key_field("id");
//!
//! let first = importer.run(&store, Source::reader("notes", records.as_bytes()))?;
//! let second = importer.run(&store, Source::reader("notes", records.as_bytes()))?;
//! assert_eq!((first.imported, second.imported), (1, 0));
//! # }
//! # Ok::<(), annals::Error>(())
//! ```
//!
//! Each [`Format`] is behind the cargo feature of its name.

// Every format has two halves. One decompresses and parses on a thread of its own and sends records
// down a `pipe`; the other decides what is new, and hands that to the `writer`.

#![cfg_attr(
    not(feature = "cli"),
    allow(dead_code, unused_variables, reason = "each shared part serves only some formats")
)]

#[cfg(feature = "dir")]
mod dir;
mod encoding;
#[cfg(feature = "fasta")]
mod fasta;
#[cfg(feature = "git")]
mod git;
mod importer;
mod input;
#[cfg(feature = "jsonl")]
mod jsonl;
mod known;
#[cfg(feature = "mediawiki")]
mod mediawiki;
mod part;
mod paths;
mod pipe;
mod record;
mod report;
mod settings;
mod shard;
mod source;
mod split;
mod spool;
mod stream;
mod succession;
mod wire;
mod writer;

#[cfg(feature = "git")]
pub use git::Mirror;
pub use importer::Importer;
pub use report::{Progress, Report, Skip, Split};
pub use settings::Order;
pub use shard::Shard;
pub use source::{Format, Source};
