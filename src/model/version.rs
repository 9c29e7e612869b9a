//! The numbers of versions and commits, and a version's state.

use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZeroU32;

use serde::{Deserialize, Serialize};

/// A version's number within its document, counted from 1 in commit order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Version(NonZeroU32);

impl Version {
    /// The first version of every document.
    pub const FIRST: Version = Version(NonZeroU32::MIN);
    /// The highest number that a version can have.
    pub const MAX: Version = Version(NonZeroU32::MIN.saturating_add(u32::MAX - 2));

    /// The version with this number, or `None` for 0 and for numbers past [`Version::MAX`].
    pub fn new(number: u64) -> Option<Version> {
        u32::try_from(number)
            .ok()
            .and_then(NonZeroU32::new)
            .map(Version)
            .filter(|it| *it <= Version::MAX)
    }

    /// The version's number.
    pub fn get(self) -> u64 {
        u64::from(self.0.get())
    }

    /// How many versions of the document came before this one.
    pub(crate) fn index(self) -> u32 {
        self.0.get() - 1
    }

    /// The next number. There is one after [`Version::MAX`], so that half-open ranges can end.
    pub(crate) fn next(self) -> Version {
        Version(self.0.saturating_add(1))
    }

    /// The number before, or 1 again for the first.
    pub(crate) fn previous(self) -> Version {
        Version::from_index(self.index().saturating_sub(1))
    }

    pub(crate) fn from_index(index: u32) -> Version {
        Version(NonZeroU32::MIN.saturating_add(index))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Consecutive versions of one document, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VersionRange {
    /// The lowest version in the range.
    pub first: Version,
    /// The highest version in the range.
    pub last: Version,
}

impl VersionRange {
    /// The versions from `first` to `last`. There are none if `last` is the lower.
    pub fn new(first: Version, last: Version) -> VersionRange {
        VersionRange { first, last }
    }

    /// Whether `version` is in the range.
    pub fn contains(self, version: Version) -> bool {
        self.first <= version && version <= self.last
    }

    /// The number of versions in the range.
    pub fn count(self) -> u64 {
        (self.last.get() + 1).saturating_sub(self.first.get())
    }

    /// Each version in the range, in order.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Version> {
        (self.first.index()..=self.last.index()).map(Version::from_index)
    }
}

impl From<Version> for VersionRange {
    fn from(version: Version) -> VersionRange {
        VersionRange::new(version, version)
    }
}

/// A commit's number, counted from 1 across the store. An empty store is at commit 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CommitId(u64);

impl CommitId {
    /// The commit with this number.
    pub const fn new(number: u64) -> CommitId {
        CommitId(number)
    }

    /// The commit's number.
    pub const fn get(self) -> u64 {
        self.0
    }
}

impl fmt::Display for CommitId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Names and values that the application attaches to a version.
pub type Metadata = BTreeMap<String, String>;

/// Whether a version has text, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum State {
    /// It has text, which may be empty.
    Present,
    /// The document did not exist at this version.
    Deleted,
    /// The version existed, but its text is unknown.
    Withheld,
    /// Its text and metadata were erased.
    Purged,
}

impl State {
    /// The state's name in lower case, as the command line prints it.
    pub fn as_str(self) -> &'static str {
        match self {
            State::Present => "present",
            State::Deleted => "deleted",
            State::Withheld => "withheld",
            State::Purged => "purged",
        }
    }

    /// Whether we know what the document held: some text, or nothing.
    pub(crate) fn is_known(self) -> bool {
        matches!(self, State::Present | State::Deleted)
    }

    /// The number that stands for the state on disk.
    pub(crate) fn code(self) -> u8 {
        match self {
            State::Present => 0,
            State::Deleted => 1,
            State::Withheld => 2,
            State::Purged => 3,
        }
    }

    pub(crate) fn from_code(code: u8) -> State {
        [State::Present, State::Deleted, State::Withheld, State::Purged][usize::from(code & 3)]
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
