//! The kinds of index that a store can have.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// The index in a store's segments. Every query gives the same answers with each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum IndexKind {
    /// A grammar over the distinct text. It suits very many near copies of the same lines.
    Grammar,
    /// The grammar, with a bound on the cost of each listed version. Several times larger.
    Bounded,
    /// A run-length BWT, with structures for listing. It suits genomes and other text with few
    /// letters. It is several times larger, and takes time for every byte of every version to build.
    Runs,
    /// An FM-index of the distinct lines, and a grammar for what crosses them: the fastest to search
    /// and to build, and right for most data.
    #[default]
    Hybrid,
}

impl IndexKind {
    /// Every kind.
    pub const ALL: &[IndexKind] =
        &[IndexKind::Grammar, IndexKind::Bounded, IndexKind::Runs, IndexKind::Hybrid];

    /// The kind's name in lower case, which is also how it parses.
    pub fn as_str(self) -> &'static str {
        match self {
            IndexKind::Grammar => "grammar",
            IndexKind::Bounded => "bounded",
            IndexKind::Runs => "runs",
            IndexKind::Hybrid => "hybrid",
        }
    }
}

impl fmt::Display for IndexKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for IndexKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<IndexKind> {
        IndexKind::ALL.iter().copied().find(|kind| kind.as_str() == name).ok_or_else(|| {
            let names: Vec<_> = IndexKind::ALL.iter().map(|kind| kind.as_str()).collect();
            Error::invalid(format!(
                "{name:?} is no kind of index; choose from {}",
                names.join(", ")
            ))
        })
    }
}
