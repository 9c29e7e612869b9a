//! The API of a store and its parts.

use std::fmt::Debug;
use std::io::{BufRead, Read, Seek};
use std::ops::{Deref, Range, RangeInclusive};
use std::path::Path;
use std::time::Duration;

#[cfg(feature = "diff")]
use annals::Diff;
use annals::{
    BlameLine, CommitId, Content, DocumentInfo, DocumentMatch, Error, FeedEntry, IndexKind,
    IndexingProgress, ListingMethod, Matches, Measures, Options, Parents, Purge, PutOptions, Query,
    Result, Rows, RunsStats, Snapshot, Stats, Store, Timestamp, Trace, Transaction, Verification,
    Version, VersionInfo, VersionRange, VersionReader,
};

use crate::checks::AutoTraits;

implement!(Store => Clone + Debug + Send + Sync + Unpin);
signatures! { Store:
    fn backup(this: &Store, destination: impl AsRef<Path>) -> Result<CommitId>;
    fn purge(this: &Store, purge: &Purge) -> Result<u64>;
    fn verify(this: &Store) -> Result<Verification>;
    fn repair(this: &Store) -> Result<Verification>;
    fn begin(this: &Store) -> Result<Transaction>;
    fn begin_within(this: &Store, timeout: Duration) -> Result<Transaction>;
    fn wait_for_commit(
        this: &Store,
        after: CommitId,
        timeout: Duration,
    ) -> Result<Option<Snapshot>>;
    fn open(path: impl AsRef<Path>) -> Result<Store>;
    fn options() -> Options;
    fn path(this: &Store) -> &Path;
    fn memory_budget(this: &Store) -> usize;
    fn threads(this: &Store) -> usize;
    fn snapshot(this: &Store) -> Result<Snapshot>;
    fn index_now(this: &Store) -> Result<()>;
    fn maintain(this: &Store) -> Result<()>;
    fn compact(this: &Store) -> Result<()>;
    fn compact_as(this: &Store, index: IndexKind) -> Result<()>;
    fn reclaim_space(this: &Store) -> Result<bool>;
    fn stats(this: &Store) -> Result<Stats>;
    fn indexing_progress(this: &Store) -> Result<IndexingProgress>;
    fn indexing_error(this: &Store) -> Option<Error>;
    fn shut_down(this: &Store);
    fn close(this: Store) -> Result<()>;
}

implement!(Options => Clone + Debug + Default + Send + Sync + Unpin);
signatures! { Options:
    fn create(this: Options, create: bool) -> Options;
    fn read_only(this: Options, read_only: bool) -> Options;
    fn background_indexing(this: Options, background_indexing: bool) -> Options;
    fn index(this: Options, index: IndexKind) -> Options;
    fn memory_budget(this: Options, memory_budget: usize) -> Options;
    fn threads(this: Options, threads: usize) -> Options;
    fn pdl_block_size(this: Options, block_size: u32) -> Options;
    fn pdl_beta(this: Options, beta: u32) -> Options;
    fn listing_method(this: Options, listing_method: ListingMethod) -> Options;
    fn lock_timeout(this: Options, lock_timeout: Duration) -> Options;
    fn index_after(this: Options, versions: u64, text_bytes: u64) -> Options;
    fn open(this: &Options, path: impl AsRef<Path>) -> Result<Store>;
}

implement!(Snapshot => Debug + Send + Sync + Unpin);
signatures! { Snapshot:
    fn would_purge(this: &Snapshot, purge: &Purge) -> Result<u64>;
    fn versions_to_purge(this: &Snapshot, purge: &Purge) -> Result<Vec<DocumentMatch>>;
    fn commit(this: &Snapshot) -> CommitId;
    fn search<'a>(this: &'a Snapshot, query: &Query) -> Result<Matches<'a>>;
    fn trace<'a>(this: &'a Snapshot, text: &'a [u8]) -> Result<Trace<'a>>;
    fn get(this: &Snapshot, key: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>>;
    fn get_version(
        this: &Snapshot,
        key: impl AsRef<[u8]>,
        version: Version,
    ) -> Result<Option<Vec<u8>>>;
    fn get_at(this: &Snapshot, key: impl AsRef<[u8]>, time: Timestamp) -> Result<Option<Vec<u8>>>;
    fn get_range(
        this: &Snapshot,
        key: impl AsRef<[u8]>,
        version: Version,
        range: Range<u64>,
    ) -> Result<Option<Vec<u8>>>;
    fn reader(
        this: &Snapshot,
        key: impl AsRef<[u8]>,
        version: Version,
    ) -> Result<Option<VersionReader<'_>>>;
    fn head(this: &Snapshot, key: impl AsRef<[u8]>) -> Result<Option<Version>>;
    fn version_at(
        this: &Snapshot,
        key: impl AsRef<[u8]>,
        time: Timestamp,
    ) -> Result<Option<Version>>;
    fn document(this: &Snapshot, key: impl AsRef<[u8]>) -> Result<Option<DocumentInfo>>;
    fn documents(this: &Snapshot, prefix: impl AsRef<[u8]>) -> Result<Rows<'_, DocumentInfo>>;
    fn version(
        this: &Snapshot,
        key: impl AsRef<[u8]>,
        version: Version,
    ) -> Result<Option<VersionInfo>>;
    fn history(this: &Snapshot, key: impl AsRef<[u8]>) -> Result<Rows<'_, VersionInfo>>;
    fn versions<'a>(this: &'a Snapshot, filters: &Query) -> Result<Rows<'a, FeedEntry>>;
    fn time_span(this: &Snapshot) -> Result<Option<RangeInclusive<Timestamp>>>;
    fn feed(this: &Snapshot, after: CommitId) -> Result<Rows<'_, FeedEntry>>;
    fn amendments(this: &Snapshot, after: CommitId) -> Result<Rows<'_, FeedEntry>>;
    fn blame(
        this: &Snapshot,
        key: impl AsRef<[u8]>,
        version: Version,
    ) -> Result<Option<Vec<BlameLine>>>;
    fn blame_first_parent(
        this: &Snapshot,
        key: impl AsRef<[u8]>,
        version: Version,
    ) -> Result<Option<Vec<BlameLine>>>;
    fn note(this: &Snapshot, name: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>>;
    fn notes(this: &Snapshot, prefix: impl AsRef<[u8]>) -> Result<Rows<'_, (Vec<u8>, Vec<u8>)>>;
    fn erased_times(this: &Snapshot, key: impl AsRef<[u8]>) -> Result<Vec<Timestamp>>;
}
#[cfg(feature = "diff")]
signatures! { Snapshot:
    fn diff(
        this: &Snapshot,
        key: impl AsRef<[u8]>,
        from: Version,
        to: Version,
    ) -> Result<Option<Vec<u8>>>;
    fn compare(
        this: &Snapshot,
        old: (impl AsRef<[u8]>, Version),
        new: (impl AsRef<[u8]>, Version),
    ) -> Result<Option<Diff>>;
    fn compare_with_parent(
        this: &Snapshot,
        key: impl AsRef<[u8]>,
        version: Version,
    ) -> Result<Option<Diff>>;
}

implement!(Transaction => Debug + Deref<Target = Snapshot> + Send + Sync + Unpin);
signatures! { Transaction:
    fn put(
        this: &mut Transaction,
        key: impl AsRef<[u8]>,
        text: impl AsRef<[u8]>,
    ) -> Result<Version>;
    fn put_with<'c>(
        this: &mut Transaction,
        key: impl AsRef<[u8]>,
        content: impl Into<Content<'c>>,
        options: &PutOptions,
    ) -> Result<Version>;
    fn delete(this: &mut Transaction, key: impl AsRef<[u8]>) -> Result<Version>;
    fn set_head(this: &mut Transaction, key: impl AsRef<[u8]>, version: Version) -> Result<()>;
    fn clear_head(this: &mut Transaction, key: impl AsRef<[u8]>) -> Result<()>;
    fn supply_text(
        this: &mut Transaction,
        key: impl AsRef<[u8]>,
        version: Version,
        text: impl AsRef<[u8]>,
    ) -> Result<()>;
    fn add_parent(
        this: &mut Transaction,
        key: impl AsRef<[u8]>,
        version: Version,
        parent: Version,
    ) -> Result<()>;
    fn add_merge(
        this: &mut Transaction,
        key: impl AsRef<[u8]>,
        version: Version,
        merged: Version,
    ) -> Result<()>;
    fn set_parents(
        this: &mut Transaction,
        key: impl AsRef<[u8]>,
        parents: impl IntoIterator<Item = (Version, Parents)>,
    ) -> Result<()>;
    fn set_note(
        this: &mut Transaction,
        name: impl AsRef<[u8]>,
        value: impl AsRef<[u8]>,
    ) -> Result<()>;
    fn remove_note(this: &mut Transaction, name: impl AsRef<[u8]>) -> Result<()>;
    fn pending_bytes(this: &Transaction) -> usize;
    fn commit(this: Transaction) -> Result<CommitId>;
}

implement!(VersionReader => BufRead + Debug + Read + Seek + Send + Sync + Unpin);
signatures! { VersionReader:
    fn size(this: &VersionReader<'_>) -> u64;
}

#[cfg(feature = "diff")]
implement!(Diff => Clone + Debug + AutoTraits);
#[cfg(feature = "diff")]
signatures! { Diff:
    fn touching(this: Diff, matches: &Matches<'_>) -> Diff;
    fn hunks(this: &Diff) -> impl ExactSizeIterator<Item = &[u8]>;
    fn unified(this: &Diff) -> Vec<u8>;
    fn git(this: &Diff) -> Vec<u8>;
}

implement!(Purge => Clone + Debug + Default + AutoTraits);
signatures! { Purge:
    fn new() -> Purge;
    fn key(this: Purge, key: impl AsRef<[u8]>) -> Purge;
    fn versions(this: Purge, versions: impl Into<VersionRange>) -> Purge;
    fn before(this: Purge, time: Timestamp) -> Purge;
    fn keep(this: Purge, count: u64) -> Purge;
    fn containing(this: Purge, query: Query) -> Purge;
    fn in_metadata(this: Purge, bytes: impl AsRef<[u8]>) -> Purge;
}

implement!(Stats => Clone + Debug + Eq + AutoTraits);
fields!(Stats {
    documents: u64,
    versions: u64,
    text_bytes: u64,
    log_bytes: u64,
    index_bytes: u64,
    written_index_bytes: u64,
    segments: u64,
    unindexed_versions: u64,
    scan_only_versions: u64,
    index: IndexKind,
    runs: Option<RunsStats>,
});

implement!(RunsStats => Debug + Default + Copy + Eq + AutoTraits);
fields!(RunsStats {
    bwt_runs: u64,
    r_index_bytes: u64,
    ilcp_runs: u64,
    ilcp_bytes: u64,
    pdl_bytes: u64,
});

implement!(Verification => Debug + Send + Sync + Unpin);
fields!(Verification { versions: u64, segments: u64, damage: Vec<Error> });

implement!(IndexingProgress => Debug + Default + Copy + Eq + AutoTraits);
fields!(IndexingProgress { waiting: u64, total: u64, read: u64, indexed: u64, merging: u64 });
signatures! { IndexingProgress:
    fn fraction(this: &IndexingProgress) -> f64;
}

implement!(Measures => Debug + PartialEq + Copy + AutoTraits);
fields!(Measures {
    length: u64,
    alphabet: u64,
    substring_complexity: f64,
    lempel_ziv_phrases: u64,
    lexicographic_phrases: u64,
    bwt_runs: u64,
    grammar_size: u64,
});

signatures! { annals:
    fn measure(text: &[u8], memory_budget: u64) -> Result<Measures>;
    fn measure_file(path: impl AsRef<Path>, memory_budget: u64) -> Result<Measures>;
}
