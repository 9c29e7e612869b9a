//! What can go wrong. Each message names the thing, the cause and, where there is one, the remedy.

use std::io;
use std::path::{Path, PathBuf};

use crate::{State, Version};

/// The result of anything that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused to read or write a file.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        source: io::Error,
    },

    /// The path does not hold a store.
    #[error("{} is not an Annals store: {reason}", path.display())]
    #[non_exhaustive]
    NotAStore {
        /// The path that was opened.
        path: PathBuf,
        /// What is there instead.
        reason: &'static str,
    },

    /// A later release wrote the store.
    #[error(
        "{} has format {found}, which is newer than this release reads ({supported}); upgrade Annals",
        path.display()
    )]
    #[non_exhaustive]
    NewerFormat {
        /// The file.
        path: PathBuf,
        /// The file's format version.
        found: u32,
        /// The newest format version that this release reads.
        supported: u32,
    },

    /// The log is damaged. It is the only truth, so nothing can rebuild it.
    #[error("{} is damaged ({detail}); restore the store from a backup", path.display())]
    #[non_exhaustive]
    DamagedLog {
        /// The log's file.
        path: PathBuf,
        /// What is wrong, and where.
        detail: String,
    },

    /// The log's header is damaged in a way that every read makes up for.
    #[error(
        "{} has a damaged header; nothing is lost: `annals verify --repair` writes it again",
        path.display()
    )]
    #[non_exhaustive]
    DamagedHeader {
        /// The log's file.
        path: PathBuf,
    },

    /// A segment is damaged or missing. Nothing is lost, as the log can rebuild it.
    #[error(
        "{} is damaged ({detail}); nothing is lost: `annals verify --repair` rebuilds it from the log",
        path.display()
    )]
    #[non_exhaustive]
    DamagedSegment {
        /// The segment's file, or the store's folder if no one segment is at fault.
        path: PathBuf,
        /// What is wrong.
        detail: String,
    },

    /// Another writer has the store open.
    #[error("{} is open for writing in {holder}; wait for it, or open the store read-only", path.display())]
    #[non_exhaustive]
    Locked {
        /// The store.
        path: PathBuf,
        /// Who holds it, as far as that is known.
        holder: String,
    },

    /// The operation needs something that is in use.
    #[error("{reason}")]
    #[non_exhaustive]
    Busy {
        /// What is in use, and by whom.
        reason: String,
    },

    /// A store that was opened read-only was asked to write.
    #[error("the store was opened read-only")]
    ReadOnly,

    /// A put expected another head.
    #[error(
        "conflict on {}: expected {}, but it has {}",
        show_key(key), show_head(*expected), show_head(*actual)
    )]
    #[non_exhaustive]
    Conflict {
        /// The document.
        key: Vec<u8>,
        /// The head that the put expected.
        expected: Option<Version>,
        /// The head that the document has.
        actual: Option<Version>,
    },

    /// An operation names a document that does not exist.
    #[error("there is no document {}", show_key(key))]
    #[non_exhaustive]
    NoSuchDocument {
        /// The key.
        key: Vec<u8>,
    },

    /// An operation names a version that does not exist.
    #[error("{} has no version {version}", show_key(key))]
    #[non_exhaustive]
    NoSuchVersion {
        /// The document.
        key: Vec<u8>,
        /// The missing version.
        version: Version,
    },

    /// A question of the module `api` asks for a document, a version or a text that is not there.
    #[error("{reason}")]
    #[non_exhaustive]
    Missing {
        /// What is missing, and what may have been meant.
        reason: String,
    },

    /// A link would make a version its own ancestor.
    #[error("that link would make version {version} of {} its own ancestor", show_key(key))]
    #[non_exhaustive]
    Cycle {
        /// The document.
        key: Vec<u8>,
        /// A version on the cycle.
        version: Version,
    },

    /// A text was supplied for a version that is not waiting for one.
    #[error(
        "version {version} of {} is {state}; only a withheld version can be given its text",
        show_key(key)
    )]
    #[non_exhaustive]
    NotWithheld {
        /// The document.
        key: Vec<u8>,
        /// The version.
        version: Version,
        /// The state that it has.
        state: State,
    },

    /// An input is past one of the [`limits`](crate::limits).
    #[error("the {what} has {size} bytes, and the limit is {}", show_size(*limit))]
    #[non_exhaustive]
    TooLarge {
        /// Which input.
        what: &'static str,
        /// Its size in bytes.
        size: u64,
        /// The limit in bytes.
        limit: u64,
    },

    /// Some work needs more memory than it was allowed.
    #[error(
        "{work} needs at least {} MiB of memory, and the budget is {}; raise the budget, or take a part",
        needed.div_ceil(1 << 20), show_size(*budget)
    )]
    #[non_exhaustive]
    OverBudget {
        /// What was asked for.
        work: &'static str,
        /// The bytes of memory that it needs.
        needed: u64,
        /// The bytes that it may use.
        budget: u64,
    },

    /// An argument makes no sense: an empty key, a bad regex, options that conflict.
    #[error("{reason}")]
    #[non_exhaustive]
    Invalid {
        /// What is wrong, and what to change.
        reason: String,
    },

    /// The query's [`Cancellation`](crate::Cancellation) was cancelled.
    #[error("the query was cancelled")]
    Cancelled,

    /// The query's deadline has passed.
    #[error("the query did not end by its deadline")]
    TimedOut,

    /// Indexing failed in the background. Every commit is safe, and answers stay exact.
    #[error("indexing failed in the background: {reason}")]
    #[non_exhaustive]
    Indexing {
        /// The worker's error or panic.
        reason: String,
    },
}

impl Error {
    pub(crate) fn invalid(reason: impl Into<String>) -> Error {
        Error::Invalid { reason: reason.into() }
    }

    /// For work that is refused or abandoned because the store is closing.
    pub(crate) fn closing() -> Error {
        Error::Busy { reason: "the store is closing".to_owned() }
    }

    /// For `map_err`: names the file of an I/O error.
    pub(crate) fn io(path: &Path) -> impl FnOnce(io::Error) -> Error + '_ {
        move |source| Error::Io { path: path.to_owned(), source }
    }
}

pub(crate) fn show_key(key: &[u8]) -> String {
    match std::str::from_utf8(key) {
        Ok(text) => format!("{text:?}"),
        Err(_) => format!("\"{}\"", key.escape_ascii()),
    }
}

fn show_head(head: Option<Version>) -> String {
    head.map_or_else(|| "no head".to_owned(), |version| format!("head {version}"))
}

fn show_size(bytes: u64) -> String {
    match bytes.trailing_zeros() {
        20.. => format!("{} MiB", bytes >> 20),
        10.. => format!("{} KiB", bytes >> 10),
        _ => format!("{bytes} bytes"),
    }
}
