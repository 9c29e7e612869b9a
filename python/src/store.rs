//! Closing and caring for a store.

use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use annals::{CommitId, Error, Purge, Result};
use parking_lot::Mutex;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::call::{call, patiently};
use crate::failure::{Failure, Outcome};
use crate::held::Held;
use crate::keywords::Keywords;
use crate::query;
use crate::reader::{Reader, Snapshot};
use crate::records::{Object, Value};
use crate::repository::RepositoryPlace;
use crate::rows::Rows;
use crate::source::{Source, Target};
use crate::transaction::Transaction;
use crate::values::{Bytes, Numbers, Seconds, Time, parse, unexpected_keyword};

/// A store of versioned documents, in a folder. Any number of threads may use it.
#[pyclass(module = "annals_db", frozen, extends = Reader)]
pub struct Store {
    store: Arc<Held<annals::Store>>,
    source: Source,
    /// The folder.
    #[pyo3(get)]
    path: PathBuf,
    /// The git repository that the store stands for, if any.
    repository: Option<RepositoryPlace>,
    /// The threads that index for a caller, who may have been interrupted since.
    indexing: Mutex<Vec<JoinHandle<()>>>,
}

impl Store {
    pub fn new(
        py: Python<'_>,
        path: PathBuf,
        store: annals::Store,
        repository: Option<RepositoryPlace>,
    ) -> PyResult<Py<Store>> {
        let store = Arc::new(Held::new("store", store));
        let source =
            Source { target: Target::Latest(Arc::clone(&store)), dependents: Arc::default() };
        let reader = PyClassInitializer::from(Reader { source: source.clone() });
        let indexing = Mutex::default();
        Py::new(py, reader.add_subclass(Store { store, source, path, repository, indexing }))
    }

    fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&annals::Store) -> Result<T> + Send,
    ) -> PyResult<T> {
        call(py, || Ok(work(&self.store.get()?)?))
    }

    /// Indexing cannot be cancelled, only abandoned by closing. So it runs on a thread of its own,
    /// and goes on there after Ctrl-C, as the workers' would.
    fn index(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&annals::Store) -> Result<()> + Send + 'static,
    ) -> PyResult<()> {
        call(py, || {
            let (store, (done, outcome)) = (self.store.get()?, mpsc::channel());
            let thread = thread::spawn(move || {
                let outcome = work(&store);
                drop(store);
                drop(done.send(outcome));
            });
            self.indexing.lock().push(thread);
            patiently(None, |wait| match outcome.recv_timeout(wait) {
                Ok(outcome) => Ok(Some(outcome?)),
                Err(mpsc::RecvTimeoutError::Timeout) => Ok(None),
                Err(mpsc::RecvTimeoutError::Disconnected) => Err(Failure::Closed("indexer")),
            })?;
            self.indexing.lock().retain(|thread| !thread.is_finished());
            Ok(())
        })
    }

    fn begin(&self, timeout: Option<Duration>) -> Outcome<annals::Transaction> {
        let mut refusal = Error::TimedOut;
        let begun = patiently(timeout, |wait| match self.store.get()?.begin_within(wait) {
            Err(busy @ Error::Busy { .. }) => {
                refusal = busy;
                Ok(None)
            }
            other => Ok(Some(other?)),
        })?;
        Ok(begun.ok_or(refusal)?)
    }
}

fn choose(keywords: Keywords) -> PyResult<Purge> {
    let mut purge = Purge::new();
    for (name, value) in keywords.into_iter().flatten() {
        // `None` is refused here, since leaving a condition out would erase more.
        purge = match name.extract::<&str>()? {
            "key" => purge.key(value.extract::<Bytes>()?),
            "versions" => purge.versions(value.extract::<Numbers>()?.0),
            "before" => purge.before(value.extract::<Time>()?.start),
            "keep" => purge.keep(value.extract()?),
            "containing" => purge.containing(query::read(&value, None)?),
            "in_metadata" => purge.in_metadata(value.extract::<Bytes>()?),
            name => return Err(unexpected_keyword(name)),
        };
    }
    Ok(purge)
}

#[pymethods]
impl Store {
    /// Begins the one transaction that may be open, waiting up to `timeout` seconds for another's end.
    #[pyo3(signature = (*, timeout = Some(Seconds(Duration::from_secs(60)))))]
    fn transaction(&self, py: Python<'_>, timeout: Option<Seconds>) -> PyResult<Py<Transaction>> {
        let dependents = Arc::clone(&self.source.dependents);
        let held =
            call(py, || Ok(dependents.add("transaction", self.begin(timeout.map(|it| it.0))?)))?;
        let source = Source { target: Target::Transaction(Arc::clone(&held)), dependents };
        Py::new(py, PyClassInitializer::from(Reader { source }).add_subclass(Transaction(held)))
    }

    /// For a git repository: reads the commits that are new since it was opened. Any other store is
    /// always current.
    fn refresh(&self, py: Python<'_>) -> PyResult<()> {
        self.run(py, |_| self.repository.as_ref().map_or(Ok(()), RepositoryPlace::refresh))
    }

    /// The latest commit, for several reads that must agree.
    fn snapshot(&self, py: Python<'_>) -> PyResult<Py<Snapshot>> {
        Snapshot::of(py, call(py, || self.source.pinned())?)
    }

    /// A snapshot, once the store is past commit `after`. `None` if the timeout passes first.
    #[pyo3(signature = (after, *, timeout = None))]
    fn wait_for_commit(
        &self,
        py: Python<'_>,
        after: u64,
        timeout: Option<Seconds>,
    ) -> PyResult<Option<Py<Snapshot>>> {
        let attempt = |wait| Ok(self.store.get()?.wait_for_commit(CommitId::new(after), wait)?);
        let source = call(py, || {
            Ok(patiently(timeout.map(|it| it.0), attempt)?.map(|it| self.source.at(it)))
        })?;
        source.map(|source| Snapshot::of(py, source)).transpose()
    }

    /// Imports a file, a repository, a folder or an open file, and indexes it unless `index` is off.
    #[pyo3(signature = (source, *, progress = None, index = true, **options))]
    fn import_from<'py>(
        this: Bound<'py, Store>,
        source: crate::files::PathOrFile,
        progress: Option<Py<PyAny>>,
        index: bool,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Object<'py>> {
        let importer = crate::import::Importer::new(options)?;
        let report = importer.run_on(this.py(), &this.get().store, source, progress)?;
        if index {
            this.get().index_now(this.py())?;
        }
        Ok(report)
    }

    /// Returns once every commit so far is indexed.
    fn index_now(&self, py: Python<'_>) -> PyResult<()> {
        self.index(py, annals::Store::index_now)
    }

    /// For short-lived programs: does the indexing that is due and takes about a second or less.
    fn maintain(&self, py: Python<'_>) -> PyResult<()> {
        self.index(py, annals::Store::maintain)
    }

    /// Merges the index into as few segments as fit the budget, in another kind if one is named.
    #[pyo3(signature = (index = None))]
    fn compact(&self, py: Python<'_>, index: Option<&str>) -> PyResult<()> {
        let kind = index.map(|it| parse(py, it)).transpose()?;
        self.index(py, move |it| kind.map_or_else(|| it.compact(), |kind| it.compact_as(kind)))
    }

    /// Returns the log's free space to the file system, unless a snapshot is in the way.
    fn reclaim_space(&self, py: Python<'_>) -> PyResult<bool> {
        self.run(py, annals::Store::reclaim_space)
    }

    /// How far indexing has come.
    fn indexing_progress<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.run(py, annals::Store::indexing_progress)?.value(py)
    }

    /// Why the workers' last attempt failed, unless one has succeeded since.
    fn indexing_error<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.run(py, |it| Ok(it.indexing_error()))?.value(py)
    }

    /// Sizes and backlog.
    fn stats<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.run(py, annals::Store::stats)?.value(py)
    }

    /// Checks every stored byte. With `repair`, it also rebuilds what the log can.
    #[pyo3(signature = (*, repair = false))]
    fn verify<'py>(&self, py: Python<'py>, repair: bool) -> PyResult<Object<'py>> {
        self.run(py, if repair { annals::Store::repair } else { annals::Store::verify })?.value(py)
    }

    /// Copies the latest commit into a new folder, and returns its number.
    fn backup(&self, py: Python<'_>, destination: PathBuf) -> PyResult<u64> {
        Ok(self.run(py, |it| it.backup(destination))?.get())
    }

    /// Erases for good the versions that meet all conditions, and returns how many.
    #[pyo3(signature = (**conditions))]
    fn purge(&self, py: Python<'_>, conditions: Option<&Bound<'_, PyDict>>) -> PyResult<u64> {
        let purge = choose(conditions)?;
        self.run(py, |it| it.purge(&purge))
    }

    /// What `purge` would erase.
    #[pyo3(signature = (**conditions))]
    fn would_purge(
        &self,
        py: Python<'_>,
        conditions: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Rows> {
        let purge = choose(conditions)?;
        Rows::of(py, self.run(py, |it| it.snapshot()?.versions_to_purge(&purge))?)
    }

    /// Closes the store with its snapshots, transactions and iterators.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        call(py, || {
            let Ok(store) = self.store.take() else { return Ok(()) };
            self.source.dependents.close();
            let (failure, indexing) =
                (store.indexing_error(), std::mem::take(&mut *self.indexing.lock()));
            // Other threads' work ends too, so that the store can be opened again at once.
            store.shut_down();
            indexing.into_iter().for_each(|thread| drop(thread.join()));
            failure.map_or(Ok(()), |error| Err(error.into()))
        })
    }

    fn __enter__(this: Py<Store>) -> Py<Store> {
        this
    }

    #[pyo3(signature = (*_raised))]
    fn __exit__(&self, py: Python<'_>, _raised: &Bound<'_, PyAny>) -> PyResult<()> {
        self.close(py)
    }

    fn __repr__(&self) -> String {
        format!("<Store {:?}>", self.path)
    }
}
