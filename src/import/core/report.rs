//! What an import tells its caller, on the way and at the end.

use std::collections::BTreeMap;
use std::fmt;

use super::fault::Fault;
use crate::Result;

/// Further bad records are only counted.
const BAD_RECORDS_NAMED: u64 = 10;

/// What an import did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// How many versions it added.
    pub imported: u64,
    /// How often it gave a version from an earlier import its text, other parents or the head.
    pub amended: u64,
    /// How many versions it purged, because the store that an export comes from had.
    pub purged: u64,
    /// How many records it left out, for each reason.
    pub skipped: BTreeMap<Skip, u64>,
    /// What the user should know, in sentences. The first few bad records are named here.
    pub warnings: Vec<String>,
}

impl Report {
    /// How many records it left out, for whatever reason.
    pub fn total_skipped(&self) -> u64 {
        self.skipped.values().sum()
    }

    pub(crate) fn skip(&mut self, why: Skip) {
        *self.skipped.entry(why).or_default() += 1;
    }

    pub(crate) fn warn(&mut self, source: &str, warning: impl fmt::Display) {
        self.warnings.push(format!("{source}: {warning}"));
    }

    /// Fails with a bad record's fault or, with `skip_bad`, counts it.
    pub(crate) fn reject(&mut self, source: &str, fault: Fault, skip_bad: bool) -> Result<()> {
        if !skip_bad {
            return Err(fault.in_source(source));
        }
        self.skip(Skip::Bad);
        if self.skipped.get(&Skip::Bad).is_some_and(|&bad| bad <= BAD_RECORDS_NAMED) {
            self.warn(source, fault);
        }
        Ok(())
    }
}

/// What [splitting](crate::import::Importer::split) a source did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Split {
    /// How many records each part got. One without any need not be imported.
    pub records: Vec<u64>,
    /// What was left out, and the warnings. Nothing counts as imported yet.
    pub report: Report,
}

/// Why a record was left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Skip {
    /// The store has it already.
    Known,
    /// The store had it, and it was purged.
    Purged,
    /// It is malformed or past a limit, and [`skip_bad`](crate::import::Importer::skip_bad) is on.
    Bad,
    /// The globs do not select its path.
    Excluded,
    /// It is a git submodule.
    Submodule,
    /// It is a socket, a device or a pipe.
    SpecialFile,
    /// The store has it with another text, and [`again`](crate::import::Importer::again) is off.
    Differs,
}

impl fmt::Display for Skip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Skip::Known => "already in the store",
            Skip::Purged => "purged from the store",
            Skip::Bad => "bad",
            Skip::Excluded => "excluded by a glob",
            Skip::Submodule => "in a submodule",
            Skip::SpecialFile => "not a regular file",
            Skip::Differs => "in the store with another text",
        })
    }
}

/// Counts the records that one warning is about, and describes the first of them.
#[derive(Default)]
pub(crate) struct CaseCount {
    count: u64,
    first: Option<String>,
}

impl CaseCount {
    pub fn add(&mut self, describe: impl FnOnce() -> String) {
        self.count += 1;
        self.first.get_or_insert_with(describe);
    }

    /// The count and the first case, unless there was none.
    pub fn summary(self) -> Option<(u64, String)> {
        Some((self.count, self.first?))
    }
}

/// How far an import has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// How much of the source is read: bytes of a file, commits of a repository, files of a folder.
    pub done: u64,
    /// What `done` will come to, if that is known.
    pub total: Option<u64>,
    /// How many versions have been added.
    pub imported: u64,
    /// How many of those are committed, and so stay even if the import fails.
    pub committed: u64,
}
