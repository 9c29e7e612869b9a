//! The engine's results as the dataclasses of `annals_db.rows`.

use std::ops::Range;

use annals::api::{BlameRow, ChangeRow};
use annals::import::{Progress, Report};
use annals::{
    Bm25Statistics, CommitId, Counts, DocumentInfo, DocumentMatch, FeedEntry, Frequencies,
    IndexKind, IndexingProgress, LineInContext, LineMatch, Measures, Metadata, Occurrence, Origin,
    Ranked, RootsMatch, Snippet, State, Stats, Strand, Stretch, Timestamp, TrendPoint,
    Verification, Version, VersionInfo, VersionRange,
};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyDict, PyList};

use crate::failure::exception;
use crate::values::{datetime, text};

pub type Object<'py> = Bound<'py, PyAny>;

pub trait Value {
    fn value<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>>;
}

pub trait Record: Value + Send + 'static {
    fn class(py: Python<'_>) -> PyResult<&Object<'_>>;
}

macro_rules! values {
    ($($type:ty: |$it:ident, $py:ident| $value:expr;)*) => {$(
        impl Value for $type {
            fn value<'py>(&self, $py: Python<'py>) -> PyResult<Object<'py>> {
                let $it = self;
                $value.into_bound_py_any($py)
            }
        }
    )*};
}

values! {
    u64: |it, py| it;
    f64: |it, py| it;
    String: |it, py| it;
    Metadata: |it, py| it;
    Vec<u8>: |it, py| text(py, it)?;
    Version: |it, py| it.get();
    CommitId: |it, py| it.get();
    State: |it, py| it.as_str();
    Strand: |it, py| it.as_str();
    IndexKind: |it, py| it.as_str();
    Timestamp: |it, py| datetime(py, *it)?;
    VersionRange: |it, py| (it.first.get(), it.last.get());
    (VersionRange, u64): |it, py| (it.0.first.get(), it.0.last.get(), it.1);
    annals::Error: |it, py| exception(py, it)?;
}

impl<T: Value> Value for Option<T> {
    fn value<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.as_ref().map_or_else(|| Ok(py.None().into_bound(py)), |it| it.value(py))
    }
}

impl<T: Value> Value for Vec<T> {
    fn value<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let list = PyList::empty(py);
        self.iter().try_for_each(|it| list.append(it.value(py)?))?;
        Ok(list.into_any())
    }
}

/// The fields stand in the order of the dataclass. Those after a `;` are made by an expression.
macro_rules! records {
    ($($type:ty => $class:literal {
        $($($field:ident).+),* $(; |$it:ident, $py:ident| $($made:expr),*)?
    })*) => {$(
        impl Record for $type {
            fn class(py: Python<'_>) -> PyResult<&Object<'_>> {
                static CLASS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
                CLASS.import(py, "annals_db.rows", $class)
            }
        }

        impl Value for $type {
            fn value<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
                $(let ($it, $py) = (self, py);)?
                Self::class(py)?.call1(($(self$(.$field)+.value(py)?,)* $($($made,)*)?))
            }
        }
    )*};
}

records! {
    DocumentMatch => "DocumentMatch" { key, ranges }
    Frequencies => "Frequencies" { key, runs }
    RootsMatch => "RootsMatch" { key, roots }
    Counts => "Counts" { occurrences, versions, documents }
    ChangeRow => "Change" {
        change.key, change.version, change.time, change.before, change.after, meta;
        |it, py| it.patch.as_deref().map(|patch| PyBytes::new(py, patch)),
            it.change.renamed_from.value(py)?, it.change.renamed_to.value(py)?
    }
    Occurrence => "Occurrence" { key, version, offset, strand }
    LineMatch => "LineMatch" { key, line, ranges }
    LineInContext => "LineInContext" { key, line, ranges, version, number, before, after }
    Snippet => "Snippet" {
        key, version, offset, text; |it, _py| in_characters(&it.text, &it.highlights)
    }
    Ranked => "Ranked" { key, version, count, score }
    Bm25Statistics => "Bm25Statistics" { versions, text_bytes, holders }
    TrendPoint => "TrendPoint" { time, documents, occurrences }
    Origin => "Origin" { key, version, time }
    Stretch => "Stretch" { start, end, versions, documents, first, sources, strand }
    Range<u64> => "Span" { start, end }
    BlameRow => "BlameLine" { line.number, line.line, line.since, line.key, origin.time, origin.meta }
    DocumentInfo => "DocumentInfo" { key, versions, head }
    Keyed => "VersionInfo" {
        key, info.version, info.parent, info.merges, info.commit, info.time, info.size, info.state,
        info.meta
    }
    (Vec<u8>, Vec<u8>) => "Note" { ; |it, py| text(py, &it.0)?, PyBytes::new(py, &it.1) }
    Stats => "Stats" {
        documents, versions, text_bytes, log_bytes, index_bytes, segments, unindexed_versions,
        scan_only_versions, index
    }
    Verification => "Verification" { versions, segments, damage }
    IndexingProgress => "IndexingProgress" { waiting; |it, _py| it.fraction() }
    Measures => "Measures" {
        length, alphabet, substring_complexity, lempel_ziv_phrases, lexicographic_phrases, bwt_runs,
        grammar_size
    }
    Progress => "Progress" { done, total, imported, committed }
    Report => "Report" { imported, amended, purged, warnings; |it, py| skipped(py, it)? }
}

/// Byte offsets as indexes into the `str` that the bytes become.
pub fn in_characters(bytes: &[u8], ranges: &[Range<usize>]) -> Vec<(usize, usize)> {
    let mut starts = Vec::with_capacity(bytes.len());
    let mut at = 0;
    for chunk in bytes.utf8_chunks() {
        starts.extend(chunk.valid().char_indices().map(|it| at + it.0));
        at += chunk.valid().len();
        starts.extend(at..at + chunk.invalid().len());
        at += chunk.invalid().len();
    }
    let index = |offset| starts.partition_point(|&start| start < offset);
    ranges.iter().map(|it| (index(it.start + 1).saturating_sub(1), index(it.end))).collect()
}

fn skipped<'py>(py: Python<'py>, report: &Report) -> PyResult<Bound<'py, PyDict>> {
    let counts = PyDict::new(py);
    for (why, count) in &report.skipped {
        counts.set_item(why.to_string(), count)?;
    }
    Ok(counts)
}

/// A version with its key, which is how Python always gets one.
pub struct Keyed {
    pub key: Vec<u8>,
    pub info: VersionInfo,
}

impl From<FeedEntry> for Keyed {
    fn from(FeedEntry { key, info, .. }: FeedEntry) -> Keyed {
        Keyed { key, info }
    }
}
