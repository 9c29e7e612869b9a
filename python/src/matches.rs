//! The views of a query's answer.

use std::sync::Arc;
use std::time::Duration;

use annals::api;
use annals::{Bm25Statistics, Query, Ranking, Result, Snapshot};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::call::{call, interruptible};
use crate::failure::{Failure, invalid};
use crate::keywords;
use crate::reader::Reader;
use crate::records::{Object, Record, Value, in_characters};
use crate::rows::Rows;
use crate::source::{Owned, Source};
use crate::values::{Bytes, Time, parse};

/// A query, with a method for each way to answer it. Rows come by key, then version, then offset.
#[pyclass(module = "annals_db", frozen)]
pub struct Matches {
    pub source: Source,
    pub query: Arc<Query>,
    pub timeout: Option<Duration>,
}

impl Matches {
    fn on<'a>(&self, snapshot: &'a Snapshot) -> Result<annals::Matches<'a>> {
        Ok(snapshot.search(&self.query)?.cancel_on(&interruptible(self.timeout)))
    }

    pub fn whole<T: Send>(
        &self,
        py: Python<'_>,
        view: impl FnOnce(&annals::Matches) -> Result<T> + Send,
    ) -> PyResult<T> {
        call(py, || self.source.read(|snapshot| view(&self.on(snapshot)?)))
    }

    fn arranged<T: Record + Sync>(
        &self,
        py: Python<'_>,
        view: impl for<'a> FnOnce(&annals::Matches<'a>) -> Result<annals::Rows<'a, T>> + Send,
        arrange: impl FnOnce(Owned<T>) -> Owned<T> + Send,
    ) -> PyResult<Rows> {
        let rows = || self.source.rows(Vec::new(), |snapshot, _| view(&self.on(snapshot)?));
        Rows::start(py, &self.source, || rows().map(arrange))
    }

    fn rows<T: Record + Sync>(
        &self,
        py: Python<'_>,
        view: impl for<'a> FnOnce(&annals::Matches<'a>) -> Result<annals::Rows<'a, T>> + Send,
    ) -> PyResult<Rows> {
        self.arranged(py, view, |rows| rows)
    }
}

/// Sorts each run of tied rows. The engine leaves their order to the layout of its segments, and a
/// cluster must give the same as one store.
fn untied<T: Send + 'static>(
    rows: Owned<T>,
    are_tied: fn(&T, &T) -> bool,
    order: fn(&T, &T) -> std::cmp::Ordering,
) -> Owned<T> {
    let (mut rows, mut run) = (rows.peekable(), Vec::new());
    Box::new(std::iter::from_fn(move || {
        if run.is_empty() {
            match rows.next()? {
                Ok(first) => run.push(first),
                failed => return Some(failed),
            }
            while let Some(Ok(row)) =
                rows.next_if(|it| it.as_ref().is_ok_and(|it| are_tied(&run[0], it)))
            {
                run.push(row);
            }
            run.sort_by(|a, b| order(b, a));
        }
        run.pop().map(Ok)
    }))
}

#[pymethods]
impl Matches {
    /// Each document with its matching versions.
    fn documents(&self, py: Python<'_>) -> PyResult<Rows> {
        self.rows(py, |it| it.documents())
    }

    /// Each document with its earliest matching version.
    fn first(&self, py: Python<'_>) -> PyResult<Rows> {
        self.rows(py, |it| it.first())
    }

    /// Each document with its latest matching version.
    fn last(&self, py: Python<'_>) -> PyResult<Rows> {
        self.rows(py, |it| it.last())
    }

    /// The documents that matched once, and whose head does not.
    fn gone(&self, py: Python<'_>) -> PyResult<Rows> {
        self.rows(py, |it| it.gone())
    }

    /// The highest versions that match together with all their descendants.
    fn subtrees(&self, py: Python<'_>) -> PyResult<Rows> {
        self.rows(py, |it| it.subtrees())
    }

    /// The versions at a depth that have a match in their subtree.
    fn at_depth(&self, py: Python<'_>, depth: u64) -> PyResult<Rows> {
        self.rows(py, |it| it.at_depth(depth))
    }

    /// How often each matching version holds the pattern.
    fn frequencies(&self, py: Python<'_>) -> PyResult<Rows> {
        self.rows(py, |it| it.frequencies())
    }

    /// The versions whose count differs from that of every parent. With `follow`, a rename is no
    /// change. `annals_db.keywords.ChangeOptions` has the other keywords.
    #[pyo3(signature = (**options))]
    fn changes(&self, py: Python<'_>, options: Option<&Bound<'_, PyDict>>) -> PyResult<Rows> {
        let view: api::Changes = keywords::read(options)?;
        Rows::start(py, &self.source, || {
            self.source.rows(Vec::new(), |snapshot, _| {
                let query = Query::clone(&self.query);
                interruptible(self.timeout).rows(|| view.of_query(query, snapshot))
            })
        })
    }

    /// Every occurrence in every version. `both_strands` adds those of the reverse complement.
    #[pyo3(signature = (*, both_strands=false))]
    fn occurrences(&self, py: Python<'_>, both_strands: bool) -> PyResult<Rows> {
        let mut view = api::Locate::default();
        view.both_strands = both_strands;
        Rows::start(py, &self.source, || {
            self.source.rows(Vec::new(), |snapshot, _| {
                let query = Query::clone(&self.query);
                interruptible(self.timeout).rows(|| view.of_query(query, snapshot))
            })
        })
    }

    /// Each matching line of a document once, by its first version and then by its bytes.
    fn lines(&self, py: Python<'_>) -> PyResult<Rows> {
        let arrange = |rows| {
            untied::<annals::LineMatch>(
                rows,
                |a, b| (&a.key, a.ranges[0].first) == (&b.key, b.ranges[0].first),
                |a, b| a.line.cmp(&b.line),
            )
        };
        self.arranged(py, |it| it.lines(), arrange)
    }

    /// The same lines with their numbers and neighbours in the newest version that has them.
    #[pyo3(signature = (before = 0, after = 0))]
    fn lines_in_context(&self, py: Python<'_>, before: usize, after: usize) -> PyResult<Rows> {
        self.rows(py, |it| it.lines_in_context(before, after))
    }

    /// For each document, up to `width` bytes around the first occurrence in its newest match.
    #[pyo3(signature = (width = 160))]
    fn snippets(&self, py: Python<'_>, width: usize) -> PyResult<Rows> {
        self.rows(py, |it| it.snippets(width))
    }

    /// How many occurrences, versions and documents match.
    fn counts<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.whole(py, |it| it.counts())?.value(py)
    }

    /// Only the occurrences, which an index can count without listing.
    fn occurrence_count(&self, py: Python<'_>) -> PyResult<u64> {
        self.whole(py, |it| it.occurrence_count())
    }

    /// Only the versions.
    fn version_count(&self, py: Python<'_>) -> PyResult<u64> {
        self.whole(py, |it| it.version_count())
    }

    /// How much matched at the end of each year, month, week or day: of the store's whole life, or
    /// `between` two times.
    #[pyo3(signature = (period = "month", *, between = None))]
    fn trend(&self, py: Python<'_>, period: &str, between: Option<(Time, Time)>) -> PyResult<Rows> {
        let period = parse(py, period)?;
        let points = self.whole(py, |it| match between {
            Some((first, last)) => it.trend_between(period, first.start..=last.end),
            None => it.trend(period),
        })?;
        Rows::of(py, points)
    }

    /// The best `k` versions by "count", "bm25" or "meta:NAME". With `statistics`, BM25 takes those
    /// for the store's own.
    #[pyo3(signature = (k = 10, *, by = "count", per_document = false, statistics = None))]
    fn top(
        &self,
        py: Python<'_>,
        k: usize,
        by: &str,
        per_document: bool,
        statistics: Option<Statistics>,
    ) -> PyResult<Rows> {
        let ranking = match (by, statistics) {
            ("bm25", Some(Statistics { versions, text_bytes, holders })) => {
                Ranking::Bm25With(Bm25Statistics::new(versions, text_bytes, holders))
            }
            (_, Some(_)) => return Err(invalid(py, r#"statistics need by="bm25""#)),
            // The command line refuses this, but metadata can have an empty name.
            ("meta:", None) => Ranking::Meta(String::new()),
            (_, None) => api::parse::ranking(by).map_err(|it| Failure::Engine(it).raise(py))?,
        };
        let best = self.whole(py, |it| match per_document {
            true => it.top_per_document(k, &ranking),
            false => it.top(k, &ranking),
        })?;
        Rows::of(py, best)
    }

    /// What BM25 takes from this store.
    fn bm25_statistics<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.whole(py, |it| it.bm25_statistics())?.value(py)
    }

    /// Where the patterns occur in a text, as bounds for slicing it.
    fn highlights(&self, text: &Bound<'_, PyAny>) -> PyResult<Vec<(usize, usize)>> {
        let (bytes, is_str) =
            (text.extract::<Bytes>()?, text.is_instance_of::<pyo3::types::PyString>());
        let found = self.whole(text.py(), |it| Ok(it.highlights(&bytes.0)))?;
        Ok(match is_str {
            true => in_characters(&bytes.0, &found),
            false => found.into_iter().map(|it| (it.start, it.end)).collect(),
        })
    }

    fn _repr_html_<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let source = call(py, || self.source.pinned())?;
        let (query, timeout) = (Arc::clone(&self.query), self.timeout);
        let matches = Matches { source: source.clone(), query, timeout };
        py.import("annals_db._notebook")?.call_method1("strips", (matches, Reader { source }))
    }
}

#[derive(FromPyObject)]
struct Statistics {
    versions: u64,
    text_bytes: u64,
    holders: Vec<u64>,
}
