//! Reading and searching, which stores, snapshots and transactions have in common.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use annals::api;
use annals::export::{self, Checkout};
use annals::{CommitId, Diff, FeedEntry, Query, Result, Version};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::call::{call, interruptible, is_interrupted};
use crate::files::PathOrFile;
use crate::keywords::{self, Keywords};
use crate::matches::Matches;
use crate::query;
use crate::records::{Keyed, Object, Record, Value};
use crate::rows::Rows;
use crate::source::{Source, Target};
use crate::values::{Bytes, Number, Seconds, Time};

/// The ways to read. A store answers each call from its latest commit.
#[pyclass(module = "annals_db", frozen, subclass)]
pub struct Reader {
    pub source: Source,
}

impl Reader {
    fn read<T: Send>(
        &self,
        py: Python<'_>,
        read: impl FnOnce(&annals::Snapshot) -> Result<T> + Send,
    ) -> PyResult<T> {
        call(py, || self.source.read(read))
    }

    fn rows<T: Record + Sync>(
        &self,
        py: Python<'_>,
        make: impl for<'a> FnOnce(&'a annals::Snapshot) -> Result<annals::Rows<'a, T>> + Send,
    ) -> PyResult<Rows> {
        Rows::start(py, &self.source, || self.source.rows(Vec::new(), |it, _| make(it)))
    }

    fn traced<T: Record + Sync>(
        &self,
        py: Python<'_>,
        text: Bytes,
        options: Keywords,
        view: impl for<'a> FnOnce(annals::Trace<'a>) -> Result<annals::Rows<'a, T>> + Send,
    ) -> PyResult<Rows> {
        let question: api::Trace = keywords::read(options)?;
        Rows::start(py, &self.source, || {
            self.source.rows(text.0, |snapshot, text| {
                view(question.of_text(text, snapshot)?.cancel_on(&interruptible(None)))
            })
        })
    }

    fn entries(
        &self,
        py: Python<'_>,
        make: impl for<'a> FnOnce(&'a annals::Snapshot) -> Result<annals::Rows<'a, FeedEntry>> + Send,
    ) -> PyResult<Rows> {
        Rows::start(py, &self.source, || {
            let entries = self.source.rows(Vec::new(), |it, _| make(it))?;
            Ok(Box::new(entries.map(|it| it.map(Keyed::from))))
        })
    }
}

/// A version by its number, by a time, or else the head.
struct Choice(api::VersionChoice);

impl Choice {
    fn new(version: Option<Number>, at: Option<Time>) -> Choice {
        let mut choice = api::VersionChoice::default();
        choice.version = version.map(|number| number.0);
        choice.at = at.map(|time| time.start);
        Choice(choice)
    }

    fn then<T>(
        &self,
        snapshot: &annals::Snapshot,
        key: &Bytes,
        read: impl FnOnce(Version) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        self.0.find(snapshot, &key.0)?.map_or(Ok(None), read)
    }
}

fn bytes(py: Python<'_>, bytes: Option<Vec<u8>>) -> Option<Bound<'_, PyBytes>> {
    bytes.map(|it| PyBytes::new(py, &it))
}

#[pymethods]
impl Reader {
    /// Finds a substring, a regex or a combination of them in all of history. A query that takes over
    /// `timeout` seconds raises `TimedOutError`. `annals_db.keywords.SearchOptions` has the keywords.
    #[pyo3(signature = (pattern, *, timeout = None, **keywords))]
    fn search(
        &self,
        pattern: &Bound<'_, PyAny>,
        timeout: Option<Seconds>,
        keywords: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Matches> {
        let (query, timeout) = (Arc::new(query::read(pattern, keywords)?), timeout.map(|it| it.0));
        let matches = Matches { source: self.source.clone(), query, timeout };
        // A plain pattern has nothing to be wrong but its length, so it is spared a call.
        if keywords.is_some() || !pattern.len().is_ok_and(|len| (1..1024).contains(&len)) {
            matches.whole(pattern.py(), |_| Ok(()))?;
        }
        Ok(matches)
    }

    /// The maximal stretches of a text that any version holds, and who held them first. Stretches
    /// under `min_length` bytes (32) are left out, and `sources` lists all who hold each.
    #[pyo3(signature = (text, **options))]
    fn trace(
        &self,
        py: Python<'_>,
        text: Bytes,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Rows> {
        self.traced(py, text, options, |trace| trace.stretches())
    }

    /// Only where those stretches lie, which saves listing their holders.
    #[pyo3(signature = (text, **options))]
    fn trace_spans(
        &self,
        py: Python<'_>,
        text: Bytes,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Rows> {
        self.traced(py, text, options, |trace| trace.spans())
    }

    /// The bytes of a version, of the one `at` a time, or of the head. `None` if it has no text.
    #[pyo3(signature = (key, version = None, *, at = None, start = 0, stop = None))]
    fn get<'py>(
        &self,
        py: Python<'py>,
        key: Bytes,
        version: Option<Number>,
        at: Option<Time>,
        start: u64,
        stop: Option<u64>,
    ) -> PyResult<Option<Bound<'py, PyBytes>>> {
        let (choice, range) = (Choice::new(version, at), start..stop.unwrap_or(u64::MAX));
        let text =
            self.read(py, |it| choice.then(it, &key, |chosen| it.get_range(&key, chosen, range)));
        Ok(bytes(py, text?))
    }

    /// The same as a binary file, which reads only what is asked of it.
    #[pyo3(signature = (key, version = None, *, at = None))]
    fn open<'py>(
        &self,
        py: Python<'py>,
        key: Bytes,
        version: Option<Number>,
        at: Option<Time>,
    ) -> PyResult<Object<'py>> {
        let pinned = Reader { source: call(py, || self.source.pinned())? };
        let info = pinned.info(py, key, version, at)?;
        py.import("annals_db._stream")?.call_method1("open_version", (pinned, info))
    }

    /// All that is known of a version but its text.
    #[pyo3(signature = (key, version = None, *, at = None))]
    fn info<'py>(
        &self,
        py: Python<'py>,
        key: Bytes,
        version: Option<Number>,
        at: Option<Time>,
    ) -> PyResult<Object<'py>> {
        let choice = Choice::new(version, at);
        let info = self.read(py, |it| choice.then(it, &key, |chosen| it.version(&key, chosen)))?;
        info.map(|info| Keyed { key: key.0, info }).value(py)
    }

    /// The version that `get` returns and the next put builds on.
    fn head(&self, py: Python<'_>, key: Bytes) -> PyResult<Option<u64>> {
        Ok(self.read(py, |it| it.head(key))?.map(Version::get))
    }

    /// How many versions a document has, and its head.
    fn document<'py>(&self, py: Python<'py>, key: Bytes) -> PyResult<Object<'py>> {
        self.read(py, |it| it.document(key))?.value(py)
    }

    /// The documents whose keys start with a prefix, in order.
    #[pyo3(signature = (prefix = None))]
    fn documents(&self, py: Python<'_>, prefix: Option<Bytes>) -> PyResult<Rows> {
        self.rows(py, |it| it.documents(prefix.unwrap_or_default()))
    }

    /// A document's versions that the filters allow, by number. With `follow`, those under the names
    /// that it had before come first.
    #[pyo3(signature = (key, **options))]
    fn history(
        &self,
        py: Python<'_>,
        key: Bytes,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Rows> {
        if options.is_some() {
            let question: api::Log = keywords::read(options)?;
            return self.entries(py, |it| question.history(&key.0, it));
        }
        // Without options the versions stream from the log, and need no index.
        Rows::start(py, &self.source, || {
            let versions = self.source.rows(key.0.clone(), |it, key| it.history(key))?;
            Ok(Box::new(versions.map(move |it| it.map(|info| Keyed { key: key.0.clone(), info }))))
        })
    }

    /// The versions that the filters allow, newest first.
    #[pyo3(signature = (**filters))]
    fn versions(&self, py: Python<'_>, filters: Option<&Bound<'_, PyDict>>) -> PyResult<Rows> {
        let filters: api::Filters = keywords::read(filters)?;
        self.entries(py, |it| it.versions(&filters.apply(Query::any())?))
    }

    /// The versions that were committed after a commit, in that order.
    #[pyo3(signature = (after = 0))]
    fn feed(&self, py: Python<'_>, after: u64) -> PyResult<Rows> {
        self.entries(py, |it| it.feed(CommitId::new(after)))
    }

    /// The older versions that have since got a text, parents or the head, or were purged.
    fn amendments(&self, py: Python<'_>, after: u64) -> PyResult<Rows> {
        self.entries(py, |it| it.amendments(CommitId::new(after)))
    }

    /// The number of the last commit.
    fn last_commit(&self, py: Python<'_>) -> PyResult<u64> {
        self.read(py, |it| Ok(it.commit().get()))
    }

    /// The times of the earliest and the latest version.
    fn time_span<'py>(&self, py: Python<'py>) -> PyResult<Option<(Object<'py>, Object<'py>)>> {
        let span = self.read(py, |it| it.time_span())?;
        span.map(|it| Ok((it.start().value(py)?, it.end().value(py)?))).transpose()
    }

    /// Each line of a version, with the ancestor that brought it. With `follow`, that may be under an
    /// earlier name. `annals_db.keywords.BlameOptions` has the other keywords.
    #[pyo3(signature = (key, version = None, *, at = None, **options))]
    fn blame(
        &self,
        py: Python<'_>,
        key: Bytes,
        version: Option<Number>,
        at: Option<Time>,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Option<Rows>> {
        let parameters: api::BlameParameters = keywords::read(options)?;
        let choice = Choice::new(version, at);
        let lines = self.read(py, |it| {
            let blame = |chosen| parameters.rows(it, &key.0, chosen);
            interruptible(None).run(|| choice.then(it, &key, blame))
        })?;
        lines.map(|lines| Rows::of(py, lines)).transpose()
    }

    /// A unified diff from the `old` version, or else the parent, to a version. `old_key` names
    /// another document for the old side, and `touching` keeps the hunks with one of its matches.
    /// The parent of a renamed version is the one under its old key.
    #[pyo3(signature = (key, version = None, *, old = None, old_key = None, touching = None, git = false))]
    #[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn diff<'py>(
        &self,
        py: Python<'py>,
        key: Bytes,
        version: Option<Number>,
        old: Option<Number>,
        old_key: Option<Bytes>,
        touching: Option<&Matches>,
        git: bool,
    ) -> PyResult<Option<Bound<'py, PyBytes>>> {
        let patch = self.read(py, |it| {
            let mut diff =
                Choice::new(version, None).then(it, &key, |new| match (old, &old_key) {
                    (None, None) => it.compare_with_parent(&key.0, new),
                    (_, other) => {
                        let other = other.as_ref().unwrap_or(&key);
                        Choice::new(old, None)
                            .then(it, other, |old| it.compare((other, old), (&key, new)))
                    }
                })?;
            if let Some(matches) = touching {
                let matches = it.search(&matches.query)?;
                diff = diff.map(|diff| diff.touching(&matches));
            }
            Ok(diff.as_ref().map(if git { Diff::git } else { Diff::unified }))
        })?;
        Ok(bytes(py, patch))
    }

    /// A value that was committed beside the versions, and has no history.
    fn note<'py>(&self, py: Python<'py>, name: Bytes) -> PyResult<Option<Bound<'py, PyBytes>>> {
        Ok(bytes(py, self.read(py, |it| it.note(name))?))
    }

    /// The notes whose names start with a prefix.
    #[pyo3(signature = (prefix = None))]
    fn notes(&self, py: Python<'_>, prefix: Option<Bytes>) -> PyResult<Rows> {
        self.rows(py, |it| it.notes(prefix.unwrap_or_default()))
    }

    /// The times of the versions of a document that was purged whole.
    fn erased_times<'py>(&self, py: Python<'py>, key: Bytes) -> PyResult<Object<'py>> {
        self.read(py, |it| it.erased_times(key))?.value(py)
    }

    /// Writes what has happened after a commit as JSON Lines, and returns how many.
    #[pyo3(signature = (output, *, after = 0))]
    fn export(&self, py: Python<'_>, output: PathOrFile, after: u64) -> PyResult<u64> {
        let output = Interruptible(output.create()?);
        self.read(py, |it| export::json_lines(it, CommitId::new(after), output))
    }

    /// Writes the documents as files. Returns how many, and the versions that it had to leave out
    /// because they are purged or withheld.
    #[pyo3(signature = (folder, *, at = None, prefix = None))]
    fn checkout<'py>(
        &self,
        py: Python<'py>,
        folder: PathBuf,
        at: Option<Time>,
        prefix: Option<Bytes>,
    ) -> PyResult<(u64, Object<'py>)> {
        let mut checkout = Checkout::new().prefix(prefix.unwrap_or_default());
        if let Some(time) = at {
            checkout = checkout.at(time.start);
        }
        let (written, unknown) = self.read(py, |it| {
            if let Some(time) = at
                && let Some(warning) = api::warning_if_before_all(it, time.start)?
            {
                tracing::warn!("{warning}");
            }
            Ok((checkout.run(it, folder)?, checkout.unknown(it)?))
        })?;
        Ok((written, Vec::from_iter(unknown.into_iter().map(Keyed::from)).value(py)?))
    }
}

struct Interruptible<W>(W);

impl<W: Write> Write for Interruptible<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if is_interrupted() { Err(io::Error::other("interrupted")) } else { self.0.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// The store as of one commit. While it is open it holds up a purge.
#[pyclass(module = "annals_db", frozen, extends = Reader)]
pub struct Snapshot;

impl Snapshot {
    pub fn of(py: Python<'_>, source: Source) -> PyResult<Py<Snapshot>> {
        Py::new(py, PyClassInitializer::from(Reader { source }).add_subclass(Snapshot))
    }
}

#[pymethods]
impl Snapshot {
    /// Lets go of the commit. Rows that have been started go on.
    fn close(this: PyRef<'_, Snapshot>) -> PyResult<()> {
        let Target::Snapshot(snapshot) = &this.as_super().source.target else { return Ok(()) };
        call(this.py(), || snapshot.end())
    }

    fn __enter__(this: Py<Snapshot>) -> Py<Snapshot> {
        this
    }

    #[pyo3(signature = (*_raised))]
    fn __exit__(this: PyRef<'_, Snapshot>, _raised: &Bound<'_, PyAny>) -> PyResult<()> {
        Snapshot::close(this)
    }
}

/// How repetitive a text is, by the measures of the literature.
#[pyfunction]
#[pyo3(signature = (text, *, memory = 1 << 30))]
pub fn measure(py: Python<'_>, text: Bytes, memory: u64) -> PyResult<Object<'_>> {
    call(py, || Ok(annals::measure(&text.0, memory)?))?.value(py)
}
