//! The API of importing and exporting.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io::{Read, Write};
use std::path::Path;
use std::str::FromStr;

#[cfg(feature = "jsonl")]
use annals::export;
#[cfg(feature = "dir")]
use annals::export::Checkout;
#[cfg(feature = "git")]
use annals::import::Mirror;
use annals::import::{Format, Importer, Order, Progress, Report, Shard, Skip, Source, Split};
use annals::{Cancellation, CommitId, Error, FeedEntry, Result, Snapshot, Store, Timestamp};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::checks::AutoTraits;

#[cfg(feature = "dir")]
implement!(Checkout => Clone + Debug + Default + AutoTraits);
#[cfg(feature = "dir")]
signatures! { Checkout:
    fn new() -> Checkout;
    fn at(this: Checkout, time: Timestamp) -> Checkout;
    fn prefix(this: Checkout, prefix: impl AsRef<[u8]>) -> Checkout;
    fn run(this: &Checkout, snapshot: &Snapshot, folder: impl AsRef<Path>) -> Result<u64>;
    fn unknown(this: &Checkout, snapshot: &Snapshot) -> Result<Vec<FeedEntry>>;
}

implement!(Importer => Clone + Debug + Default + AutoTraits);
signatures! { Importer:
    fn new() -> Importer;
    fn format(this: Importer, format: Format) -> Importer;
    fn encoding(this: Importer, label: &str) -> Result<Importer>;
    fn skip_bad(this: Importer, skip: bool) -> Importer;
    fn again(this: Importer, again: bool) -> Importer;
    fn key_field(this: Importer, name: impl Into<String>) -> Importer;
    fn text_field(this: Importer, name: impl Into<String>) -> Importer;
    fn time_field(this: Importer, name: impl Into<String>) -> Importer;
    fn order(this: Importer, order: Order) -> Importer;
    fn whole_header(this: Importer, whole: bool) -> Importer;
    fn first_parent(this: Importer, only: bool) -> Importer;
    fn all_branches(this: Importer, all: bool) -> Importer;
    fn include(this: Importer, glob: &str) -> Result<Importer>;
    fn exclude(this: Importer, glob: &str) -> Result<Importer>;
    fn prefix(this: Importer, prefix: impl AsRef<[u8]>) -> Importer;
    fn shard(this: Importer, shard: Shard) -> Importer;
    fn cancel_on(this: Importer, cancellation: &Cancellation) -> Importer;
    fn split(this: &Importer, source: Source, parts: &mut [impl Write]) -> Result<Split>;
    fn run(this: &Importer, store: &Store, source: Source) -> Result<Report>;
    fn run_with_progress(
        this: &Importer,
        store: &Store,
        source: Source,
        on_progress: impl FnMut(Progress),
    ) -> Result<Report>;
}

#[cfg(feature = "git")]
implement!(Mirror => Clone + Debug + AutoTraits);
#[cfg(feature = "git")]
signatures! { Mirror:
    fn find(path: impl AsRef<Path>) -> Result<Option<Mirror>>;
    fn store_path(this: &Mirror) -> &Path;
    fn is_current(this: &Mirror, snapshot: &Snapshot) -> Result<bool>;
    fn is_shallow(this: &Mirror) -> bool;
    fn left_out(this: &Mirror, snapshot: &Snapshot) -> Result<u64>;
    fn update(this: &Mirror, store: &Store, on_progress: impl FnMut(Progress)) -> Result<Report>;
}

implement!(Progress => Debug + Copy + Eq + AutoTraits);
fields!(Progress { done: u64, total: Option<u64>, imported: u64, committed: u64 });

implement!(Report => Clone + Debug + Default + Eq + AutoTraits);
fields!(Report {
    imported: u64,
    amended: u64,
    purged: u64,
    skipped: BTreeMap<Skip, u64>,
    warnings: Vec<String>,
});
signatures! { Report:
    fn total_skipped(this: &Report) -> u64;
}

implement!(Shard => Debug + Default + DeserializeOwned + Hash + Serialize + Copy + Eq + AutoTraits);
signatures! { Shard:
    fn new(index: u32, count: u32) -> Result<Shard>;
    fn of(key: impl AsRef<[u8]>, count: u32) -> Result<Shard>;
    fn index(this: Shard) -> u32;
    fn holds(this: Shard, key: impl AsRef<[u8]>) -> bool;
}

implement!(Source => Debug + Send + Unpin);
signatures! { Source:
    fn path(path: impl AsRef<Path>) -> Source;
    fn reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Source;
    fn name(this: &Source) -> &str;
}

implement!(Split => Clone + Debug + Default + Eq + AutoTraits);
fields!(Split { records: Vec<u64>, report: Report });

implement!(Format => Debug + Display + FromStr<Err = Error> + Hash + Copy + Eq + AutoTraits);
const _: &[Format] =
    &[Format::JsonLines, Format::Git, Format::MediaWiki, Format::Fasta, Format::Dir];

implement!(Order => Debug + Default + Hash + Copy + Eq + AutoTraits);
const _: &[Order] = &[Order::File, Order::Time];

implement!(Skip => Debug + Display + Hash + Ord + Copy + AutoTraits);
const _: &[Skip] = &[
    Skip::Known,
    Skip::Purged,
    Skip::Bad,
    Skip::Excluded,
    Skip::Submodule,
    Skip::SpecialFile,
    Skip::Differs,
];

#[cfg(feature = "jsonl")]
signatures! { export:
    fn json_lines(snapshot: &Snapshot, after: CommitId, output: impl Write) -> Result<u64>;
}
