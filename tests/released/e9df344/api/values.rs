//! The API of the values and errors.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io;
use std::iter::FusedIterator;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::{Duration, Instant, SystemTime};

use annals::{
    Cancellation, CommitId, Content, DocumentInfo, Error, FeedEntry, IndexKind, ListingMethod,
    Metadata, Parents, Period, PutOptions, Result, Rows, State, Timestamp, Version, VersionInfo,
    VersionRange, limits,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::checks::AutoTraits;

implement!(Version => Debug + DeserializeOwned + Display + Hash);
implement!(Version => Ord + Serialize + Copy + AutoTraits);
const _: Version = Version::FIRST;
const _: Version = Version::MAX;
signatures! { Version:
    fn new(number: u64) -> Option<Version>;
    fn get(this: Version) -> u64;
}

implement!(VersionRange => Debug + From<Version> + Hash + Ord + Copy + AutoTraits);
fields!(VersionRange { first: Version, last: Version });
signatures! { VersionRange:
    fn new(first: Version, last: Version) -> VersionRange;
    fn contains(this: VersionRange, version: Version) -> bool;
    fn count(this: VersionRange) -> u64;
    fn iter(this: VersionRange) -> impl DoubleEndedIterator<Item = Version>;
}

implement!(CommitId => Debug + Default + Display + Hash + Ord + Copy + AutoTraits);
signatures! { CommitId:
    fn new(number: u64) -> CommitId;
    fn get(this: CommitId) -> u64;
}
const _: u64 = CommitId::new(1).get();

implement!(Timestamp => Debug + Display + From<SystemTime> + FromStr<Err = Error>);
implement!(Timestamp => Hash + Ord + Copy + AutoTraits);
const _: Timestamp = Timestamp::MIN;
const _: Timestamp = Timestamp::MAX;
signatures! { Timestamp:
    fn now() -> Timestamp;
    fn from_micros(micros: i64) -> Option<Timestamp>;
    fn from_seconds(seconds: i64) -> Option<Timestamp>;
    fn as_micros(this: Timestamp) -> i64;
    fn parse_end(text: &str) -> Result<Timestamp>;
    fn parse_relative(this: Timestamp, text: &str) -> Option<Timestamp>;
}
implement!(SystemTime => From<Timestamp>);

implement!(Period => Debug + Default + Display + FromStr<Err = Error>);
implement!(Period => Hash + Copy + Eq + AutoTraits);
const _: &[Period] = &[Period::Year, Period::Month, Period::Week, Period::Day];
signatures! { Period:
    fn as_str(this: Period) -> &'static str;
}

implement!(State => Debug + Display + Hash + Copy + Eq + AutoTraits);
signatures! { State:
    fn as_str(this: State) -> &'static str;
}

implement!(Content<'static> => Debug + Copy + Eq);
implement!(Content<'static> => From<&'static str> + From<&'static [u8]>);
implement!(Content<'static> => From<&'static String> + AutoTraits);
signatures! { Content:
    fn state(this: &Content<'_>) -> State;
}
const _: fn(&'static [u8]) -> Content<'static> = Content::Text;

implement!(IndexKind => Debug + Default + Display + FromStr<Err = Error>);
implement!(IndexKind => Hash + Copy + Eq + AutoTraits);
const _: &[IndexKind] =
    &[IndexKind::Grammar, IndexKind::Bounded, IndexKind::Runs, IndexKind::Hybrid];
const _: &[IndexKind] = IndexKind::ALL;
signatures! { IndexKind:
    fn as_str(this: IndexKind) -> &'static str;
}

implement!(ListingMethod => Debug + Default + Hash + Copy + Eq + AutoTraits);
const _: &[ListingMethod] =
    &[ListingMethod::Auto, ListingMethod::Locate, ListingMethod::Ilcp, ListingMethod::Pdl];

implement!(Parents => Clone + Debug + Default + Eq + AutoTraits);
signatures! { Parents:
    fn new(first: impl Into<Option<Version>>, merged: impl IntoIterator<Item = Version>) -> Parents;
    fn first(this: &Parents) -> Option<Version>;
    fn merged(this: &Parents) -> &[Version];
    fn iter(this: &Parents) -> impl DoubleEndedIterator<Item = Version>;
}

implement!(PutOptions => Clone + Debug + Default + AutoTraits);
signatures! { PutOptions:
    fn new() -> PutOptions;
    fn time(this: PutOptions, time: Timestamp) -> PutOptions;
    fn parent(this: PutOptions, parent: impl Into<Option<Version>>) -> PutOptions;
    fn merge(this: PutOptions, parent: Version) -> PutOptions;
    fn head(this: PutOptions, becomes_head: bool) -> PutOptions;
    fn expect_head(this: PutOptions, head: impl Into<Option<Version>>) -> PutOptions;
    fn meta(this: PutOptions, name: impl Into<String>, value: impl Into<String>) -> PutOptions;
    fn metadata(this: PutOptions, meta: Metadata) -> PutOptions;
    fn similar_to(this: PutOptions, key: impl AsRef<[u8]>) -> PutOptions;
}

implement!(Cancellation => Clone + Debug + Default + AutoTraits);
signatures! { Cancellation:
    fn new() -> Cancellation;
    fn after(timeout: Duration) -> Cancellation;
    fn deadline(this: Cancellation, deadline: Instant) -> Cancellation;
    fn when(this: Cancellation, test: fn() -> bool) -> Cancellation;
    fn cancel(this: &Cancellation);
    fn check(this: &Cancellation) -> Result<()>;
}

implement!(VersionInfo => Clone + Debug + Eq + AutoTraits);
fields!(VersionInfo {
    version: Version,
    parent: Option<Version>,
    merges: Vec<Version>,
    commit: CommitId,
    time: Timestamp,
    size: u64,
    state: State,
    meta: Metadata,
});
signatures! { VersionInfo:
    fn parents(this: &VersionInfo) -> Parents;
}

implement!(DocumentInfo => Clone + Debug + Eq + AutoTraits);
fields!(DocumentInfo { key: Vec<u8>, versions: u64, head: Option<Version> });

implement!(FeedEntry => Clone + Debug + Eq + AutoTraits);
fields!(FeedEntry { key: Vec<u8>, info: VersionInfo });

implement!(Rows<u8> => Debug + FusedIterator<Item = Result<u8>> + Send + Unpin);

implement!(Error => Debug + Display + std::error::Error + Send + Sync + Unpin);
fields!(Error::Io { path: PathBuf, source: io::Error });
fields!(Error::NotAStore { path: PathBuf, reason: &'static str });
fields!(Error::NewerFormat { path: PathBuf, found: u32, supported: u32 });
fields!(Error::DamagedLog { path: PathBuf, detail: String });
fields!(Error::DamagedHeader { path: PathBuf });
fields!(Error::DamagedSegment { path: PathBuf, detail: String });
fields!(Error::Locked { path: PathBuf, holder: String });
fields!(Error::Busy { reason: String });
fields!(Error::Conflict { key: Vec<u8>, expected: Option<Version>, actual: Option<Version> });
fields!(Error::NoSuchDocument { key: Vec<u8> });
fields!(Error::NoSuchVersion { key: Vec<u8>, version: Version });
fields!(Error::Cycle { key: Vec<u8>, version: Version });
fields!(Error::NotWithheld { key: Vec<u8>, version: Version, state: State });
fields!(Error::TooLarge { what: &'static str, size: u64, limit: u64 });
fields!(Error::OverBudget { work: &'static str, needed: u64, budget: u64 });
fields!(Error::Invalid { reason: String });
fields!(Error::Indexing { reason: String });
const _: Error = Error::ReadOnly;
const _: Error = Error::Cancelled;
const _: Error = Error::TimedOut;

const _: fn(Metadata) -> BTreeMap<String, String> = |it| it;
const _: fn(Result<u8>) -> std::result::Result<u8, Error> = |it| it;
const _: fn(Result<u8, ()>) -> std::result::Result<u8, ()> = |it| it;
const _: &[usize] = &[
    limits::ERRORS,
    limits::IMPORT_RECORD,
    limits::KEY,
    limits::METADATA,
    limits::NESTING,
    limits::PATTERN,
    limits::VERSION,
];
const _: () = assert!(limits::ERRORS >= 3);
