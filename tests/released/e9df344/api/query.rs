//! The API of queries and their rows.

use std::fmt::Debug;
use std::ops::{Range, RangeInclusive};
use std::time::Instant;

use annals::{
    BlameLine, Bm25Statistics, Cancellation, Change, Counts, DocumentMatch, Frequencies,
    LineInContext, LineMatch, Matches, Occurrence, Origin, Period, Query, Ranked, Ranking, Result,
    RootsMatch, Rows, Snippet, Stretch, Timestamp, Trace, TrendPoint, Version, VersionRange,
};

use crate::checks::AutoTraits;

implement!(Query => Clone + Debug + AutoTraits);
signatures! { Query:
    fn literal(bytes: impl AsRef<[u8]>) -> Query;
    fn regex(pattern: impl AsRef<str>) -> Query;
    fn any() -> Query;
    fn at_least(needed: usize, queries: impl IntoIterator<Item = Query>) -> Query;
    fn or(this: Query, other: Query) -> Query;
    fn and(this: Query, other: Query) -> Query;
    fn and_not(this: Query, other: Query) -> Query;
    fn min_count(this: Query, count: u64) -> Query;
    fn within(this: Query, bytes: u64) -> Query;
    fn ignore_case(this: Query) -> Query;
    fn ignore_accents(this: Query) -> Query;
    fn whole_words(this: Query) -> Query;
    fn crlf(this: Query) -> Query;
    fn errors(this: Query, errors: usize) -> Query;
    fn key(this: Query, key: impl AsRef<[u8]>) -> Query;
    fn prefix(this: Query, prefix: impl AsRef<[u8]>) -> Query;
    fn after_key(this: Query, key: impl AsRef<[u8]>) -> Query;
    fn keys_where(this: Query, test: impl Fn(&[u8]) -> bool + Send + Sync + 'static) -> Query;
    fn revision(this: Query, id: impl Into<String>) -> Query;
    fn versions(this: Query, range: impl Into<VersionRange>) -> Query;
    fn subtree(this: Query, root: Version) -> Query;
    fn meta(this: Query, name: impl Into<String>, value: impl Into<String>) -> Query;
    fn since(this: Query, time: Timestamp) -> Query;
    fn until(this: Query, time: Timestamp) -> Query;
    fn at(this: Query, time: Timestamp) -> Query;
    fn latest(this: Query) -> Query;
    fn first_parent(this: Query) -> Query;
}

implement!(Matches => Clone + Debug + Send + Sync + Unpin);
signatures! { Matches:
    fn cancel_on<'a>(this: Matches<'a>, cancellation: &Cancellation) -> Matches<'a>;
    fn deadline<'a>(this: Matches<'a>, deadline: Instant) -> Matches<'a>;
    fn documents<'a>(this: &Matches<'a>) -> Result<Rows<'a, DocumentMatch>>;
    fn first<'a>(this: &Matches<'a>) -> Result<Rows<'a, DocumentMatch>>;
    fn last<'a>(this: &Matches<'a>) -> Result<Rows<'a, DocumentMatch>>;
    fn gone<'a>(this: &Matches<'a>) -> Result<Rows<'a, DocumentMatch>>;
    fn subtrees<'a>(this: &Matches<'a>) -> Result<Rows<'a, RootsMatch>>;
    fn at_depth<'a>(this: &Matches<'a>, depth: u64) -> Result<Rows<'a, RootsMatch>>;
    fn frequencies<'a>(this: &Matches<'a>) -> Result<Rows<'a, Frequencies>>;
    fn counts(this: &Matches<'_>) -> Result<Counts>;
    fn occurrence_count(this: &Matches<'_>) -> Result<u64>;
    fn version_count(this: &Matches<'_>) -> Result<u64>;
    fn changes<'a>(this: &Matches<'a>) -> Result<Rows<'a, Change>>;
    fn occurrences<'a>(this: &Matches<'a>) -> Result<Rows<'a, Occurrence>>;
    fn lines<'a>(this: &Matches<'a>) -> Result<Rows<'a, LineMatch>>;
    fn lines_in_context<'a>(
        this: &Matches<'a>,
        before: usize,
        after: usize,
    ) -> Result<Rows<'a, LineInContext>>;
    fn snippets<'a>(this: &Matches<'a>, width: usize) -> Result<Rows<'a, Snippet>>;
    fn trend(this: &Matches<'_>, period: Period) -> Result<Vec<TrendPoint>>;
    fn trend_between(
        this: &Matches<'_>,
        period: Period,
        span: RangeInclusive<Timestamp>,
    ) -> Result<Vec<TrendPoint>>;
    fn bm25_statistics(this: &Matches<'_>) -> Result<Bm25Statistics>;
    fn top(this: &Matches<'_>, k: usize, ranking: &Ranking) -> Result<Vec<Ranked>>;
    fn top_per_document(this: &Matches<'_>, k: usize, ranking: &Ranking) -> Result<Vec<Ranked>>;
    fn highlights(this: &Matches<'_>, text: &[u8]) -> Vec<Range<usize>>;
}

implement!(Trace => Clone + Debug + Send + Sync + Unpin);
signatures! { Trace:
    fn min_length<'a>(this: Trace<'a>, min_length: usize) -> Trace<'a>;
    fn among<'a>(this: Trace<'a>, query: &Query) -> Result<Trace<'a>>;
    fn with_sources<'a>(this: Trace<'a>) -> Trace<'a>;
    fn cancel_on<'a>(this: Trace<'a>, cancellation: &Cancellation) -> Trace<'a>;
    fn stretches<'a>(this: &Trace<'a>) -> Result<Rows<'a, Stretch>>;
    fn spans<'a>(this: &Trace<'a>) -> Result<Rows<'a, Range<u64>>>;
}

implement!(Ranking => Clone + Debug + Default + Eq + AutoTraits);
const _: fn(Bm25Statistics) -> Ranking = Ranking::Bm25With;
const _: fn(String) -> Ranking = Ranking::Meta;
const _: Ranking = Ranking::Count;
const _: Ranking = Ranking::Bm25;

implement!(BlameLine => Clone + Debug + Eq + AutoTraits);
fields!(BlameLine { number: u64, line: Vec<u8>, since: Version });

implement!(Bm25Statistics => Clone + Debug + Default + Eq + AutoTraits);
fields!(Bm25Statistics { versions: u64, text_bytes: u64, holders: Vec<u64> });
signatures! { Bm25Statistics:
    fn new(versions: u64, text_bytes: u64, holders: Vec<u64>) -> Bm25Statistics;
}

implement!(Change => Clone + Debug + Eq + AutoTraits);
fields!(Change { key: Vec<u8>, version: Version, time: Timestamp, before: u64, after: u64 });

implement!(Counts => Debug + Default + Copy + Eq + AutoTraits);
fields!(Counts { occurrences: u64, versions: u64, documents: u64 });

implement!(DocumentMatch => Clone + Debug + Eq + AutoTraits);
fields!(DocumentMatch { key: Vec<u8>, ranges: Vec<VersionRange> });

implement!(Frequencies => Clone + Debug + Eq + AutoTraits);
fields!(Frequencies { key: Vec<u8>, runs: Vec<(VersionRange, u64)> });

implement!(LineInContext => Clone + Debug + Eq + AutoTraits);
fields!(LineInContext {
    key: Vec<u8>,
    line: Vec<u8>,
    ranges: Vec<VersionRange>,
    version: Version,
    number: u64,
    before: Vec<Vec<u8>>,
    after: Vec<Vec<u8>>,
});

implement!(LineMatch => Clone + Debug + Eq + AutoTraits);
fields!(LineMatch { key: Vec<u8>, line: Vec<u8>, ranges: Vec<VersionRange> });

implement!(Occurrence => Clone + Debug + Eq + AutoTraits);
fields!(Occurrence { key: Vec<u8>, version: Version, offset: u64 });

implement!(Origin => Clone + Debug + Eq + AutoTraits);
fields!(Origin { key: Vec<u8>, version: Version, time: Timestamp });

implement!(Ranked => Clone + Debug + PartialEq + AutoTraits);
fields!(Ranked { key: Vec<u8>, version: Version, count: u64, score: f64 });

implement!(RootsMatch => Clone + Debug + Eq + AutoTraits);
fields!(RootsMatch { key: Vec<u8>, roots: Vec<Version> });

implement!(Snippet => Clone + Debug + Eq + AutoTraits);
fields!(Snippet {
    key: Vec<u8>,
    version: Version,
    offset: u64,
    text: Vec<u8>,
    highlights: Vec<Range<usize>>,
});

implement!(Stretch => Clone + Debug + Eq + AutoTraits);
fields!(Stretch {
    start: u64,
    end: u64,
    versions: u64,
    documents: u64,
    first: Origin,
    sources: Vec<DocumentMatch>,
});

implement!(TrendPoint => Debug + Copy + Eq + AutoTraits);
fields!(TrendPoint { time: Timestamp, documents: u64, occurrences: u64 });
