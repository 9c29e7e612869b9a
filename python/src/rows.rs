//! The iterator that every listing returns. It takes rows from the engine a batch at a time, so a
//! short answer costs one release of the interpreter's lock.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator, PyType};

use crate::arrow;
use crate::call::call;
use crate::failure::{Failure, Outcome};
use crate::held::Held;
use crate::records::{Object, Record};
use crate::source::{Owned, Source};

const BATCH: usize = 512;

/// Rows that are worked out as they are asked for, for a loop or for a reader of Arrow streams.
#[pyclass(module = "annals_db", generic)]
pub struct Rows {
    class: Py<PyAny>,
    supply: Option<Box<dyn Supply>>,
    has_ended: bool,
    /// Whether a table has begun to read the rows. It reads ahead, so what is left is no whole answer.
    is_in_a_table: Arc<AtomicBool>,
}

trait Supply: Send + Sync {
    fn next<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Object<'py>>>;
}

struct FromEngine<T> {
    ready: VecDeque<T>,
    /// `None` once the engine has no more.
    rest: Option<Arc<Held<Owned<T>>>>,
}

fn batch<T>(rows: &mut Owned<T>) -> Outcome<VecDeque<T>> {
    rows.take(BATCH).map(|row| row.map_err(Failure::from)).collect()
}

impl<T: Record + Sync> Supply for FromEngine<T> {
    fn next<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Object<'py>>> {
        if self.ready.is_empty()
            && let Some(rest) = &self.rest
        {
            self.ready = call(py, || rest.with(batch))?;
            self.rest.take_if(|_| self.ready.len() < BATCH);
        }
        self.ready.pop_front().map(|row| row.value(py)).transpose()
    }
}

impl Supply for Py<PyIterator> {
    fn next<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Object<'py>>> {
        Iterator::next(&mut self.bind(py).clone()).transpose()
    }
}

impl Rows {
    fn with(class: Py<PyAny>, supply: Box<dyn Supply>) -> Rows {
        Rows { class, supply: Some(supply), has_ended: false, is_in_a_table: Arc::default() }
    }

    pub fn start<T: Record + Sync>(
        py: Python<'_>,
        source: &Source,
        make: impl FnOnce() -> Outcome<Owned<T>> + Send,
    ) -> PyResult<Rows> {
        let supply = call(py, || {
            let mut rows = make()?;
            let ready = batch(&mut rows)?;
            let rest = (ready.len() == BATCH).then(|| source.dependents.add("store", rows));
            Ok(FromEngine { ready, rest })
        })?;
        Ok(Rows::with(T::class(py)?.clone().unbind(), Box::new(supply)))
    }

    pub fn of<T: Record + Sync>(py: Python<'_>, rows: Vec<T>) -> PyResult<Rows> {
        let supply = FromEngine { ready: rows.into(), rest: None };
        Ok(Rows::with(T::class(py)?.clone().unbind(), Box::new(supply)))
    }
}

#[pymethods]
impl Rows {
    #[new]
    fn new(kind: Bound<'_, PyType>, rows: Bound<'_, PyAny>) -> PyResult<Rows> {
        let supply = Box::new(rows.try_iter()?.unbind());
        Ok(Rows::with(kind.into_any().unbind(), supply))
    }

    fn __iter__(this: PyRef<'_, Rows>) -> PyResult<PyRef<'_, Rows>> {
        if this.is_in_a_table.load(Relaxed) {
            return Err(Failure::Spent.raise(this.py()));
        }
        Ok(this)
    }

    pub fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Object<'py>>> {
        crate::exit::protect_this_thread();
        // After an error the rows must not seem to have ended, as a short answer would.
        let supply = self.supply.as_mut().ok_or_else(|| Failure::Closed("iterator").raise(py))?;
        let row = supply.next(py).inspect_err(|_| self.supply = None)?;
        self.has_ended = row.is_none();
        Ok(row)
    }

    /// Lets go of the commit that the rows come from, without reading the rest.
    fn close(&mut self) {
        self.supply = None;
    }

    /// The rows that are left, as Arrow's C stream.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        this: Bound<'py, Rows>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The protocol lets a producer keep its own schema.
        drop(requested_schema);
        let rows = this.try_borrow()?;
        if rows.has_ended {
            return Err(Failure::Spent.raise(this.py()));
        }
        arrow::stream(
            rows.class.bind(this.py()),
            this.as_any().try_iter()?,
            Arc::clone(&rows.is_in_a_table),
        )
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("<Rows of {}>", self.class.getattr(py, "__name__")?))
    }
}
