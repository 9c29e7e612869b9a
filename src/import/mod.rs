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

// The folders are `core`, `io`, `writer` and `formats`. Each uses only those before it, and the files
// beside this one put them together.
//
// Every format has two halves. The reader decompresses and parses on a thread of its own, and sends
// records down an `io::pipe`. The other half decides what is new, and hands that to the `writer`.

#![cfg_attr(
    not(feature = "cli"),
    allow(dead_code, unused_variables, reason = "each shared part serves only some formats")
)]

mod core;
mod formats;
mod importer;
mod input;
mod io;
mod split;
mod writer;

pub use self::core::format::Format;
pub use self::core::report::{Progress, Report, Skip, Split};
pub use self::core::settings::Order;
pub use self::core::shard::Shard;
pub use self::core::source::Source;
#[cfg(feature = "git")]
pub use self::formats::git::Mirror;
#[cfg(all(feature = "git", feature = "fuzzing"))]
#[doc(hidden)]
pub use self::formats::git::probes;
pub use self::importer::Importer;
