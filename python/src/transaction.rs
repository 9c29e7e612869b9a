//! Writing.

use std::sync::Arc;

use annals::{Content, Metadata, Parents, PutOptions, Result};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::call::call;
use crate::failure::invalid;
use crate::held::Held;
use crate::keywords::Keywords;
use crate::reader::Reader;
use crate::values::{Bytes, Number, Time, unexpected_keyword};

/// Changes that take effect together. A `with` block commits them unless it raises. Reads see them.
#[pyclass(module = "annals_db", frozen, extends = Reader)]
pub struct Transaction(pub Arc<Held<annals::Transaction>>);

impl Transaction {
    fn write<T: Send>(
        &self,
        py: Python<'_>,
        write: impl FnOnce(&mut annals::Transaction) -> Result<T> + Send,
    ) -> PyResult<T> {
        call(py, || self.0.with(|it| Ok(write(it)?)))
    }

    fn add(
        &self,
        py: Python<'_>,
        key: Bytes,
        content: Content,
        keywords: Keywords,
    ) -> PyResult<u64> {
        let options = options(keywords)?;
        self.write(py, |it| {
            let version = match content {
                Content::Deleted => it.delete_with(&key, &options)?,
                _ => it.put_with(&key, content, &options)?,
            };
            Ok(version.get())
        })
    }
}

/// For `parent` and `expect_head`, `None` means "no version", which differs from saying nothing.
fn options(keywords: Keywords) -> PyResult<PutOptions> {
    let mut options = PutOptions::new();
    for (name, value) in keywords.into_iter().flatten() {
        let version = || value.extract::<Option<Number>>().map(|it| it.map(|it| it.0));
        options = match name.extract::<&str>()? {
            "parent" => options.parent(version()?),
            "expect_head" => options.expect_head(version()?),
            "time" | "merges" | "head" | "meta" | "similar_to" if value.is_none() => options,
            "time" => options.time(value.extract::<Time>()?.start),
            "merges" => {
                value.extract::<Vec<Number>>()?.iter().fold(options, |all, it| all.merge(it.0))
            }
            "head" => options.head(value.extract()?),
            "meta" => options.metadata(value.extract::<Metadata>()?),
            "similar_to" => options.similar_to(value.extract::<Bytes>()?),
            name => return Err(unexpected_keyword(name)),
        };
    }
    Ok(options)
}

#[pymethods]
impl Transaction {
    /// Adds a version, and returns its number.
    #[pyo3(signature = (key, text, **options))]
    fn put(
        &self,
        py: Python<'_>,
        key: Bytes,
        text: Bytes,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<u64> {
        self.add(py, key, Content::Text(&text.0), options)
    }

    /// Adds a version that says the document is deleted. Its history stays.
    #[pyo3(signature = (key, **options))]
    fn delete(
        &self,
        py: Python<'_>,
        key: Bytes,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<u64> {
        self.add(py, key, Content::Deleted, options)
    }

    /// Adds a version without a text: one that is "withheld" for now, or "purged" for good.
    #[pyo3(signature = (key, state = "withheld", **options))]
    fn put_textless(
        &self,
        py: Python<'_>,
        key: Bytes,
        state: &str,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<u64> {
        let content = match state {
            "withheld" => Content::Withheld,
            "purged" => Content::Purged,
            _ => {
                return Err(invalid(py, format!("the state is withheld or purged, not {state:?}")));
            }
        };
        self.add(py, key, content, options)
    }

    /// Gives a withheld version its text.
    fn supply_text(
        &self,
        py: Python<'_>,
        key: Bytes,
        version: Number,
        text: Bytes,
    ) -> PyResult<()> {
        self.write(py, |it| it.supply_text(key, version.0, text))
    }

    /// Moves the head, or leaves the document without one.
    fn set_head(&self, py: Python<'_>, key: Bytes, version: Option<Number>) -> PyResult<()> {
        self.write(py, |it| match version {
            Some(version) => it.set_head(key, version.0),
            None => it.clear_head(key),
        })
    }

    /// Gives a first parent to a version that has none.
    fn add_parent(
        &self,
        py: Python<'_>,
        key: Bytes,
        version: Number,
        parent: Number,
    ) -> PyResult<()> {
        self.write(py, |it| it.add_parent(key, version.0, parent.0))
    }

    /// Adds a merged parent.
    fn add_merge(
        &self,
        py: Python<'_>,
        key: Bytes,
        version: Number,
        merged: Number,
    ) -> PyResult<()> {
        self.write(py, |it| it.add_merge(key, version.0, merged.0))
    }

    /// Replaces the links of some versions at once, each given as (version, parent, merges).
    fn set_parents(
        &self,
        py: Python<'_>,
        key: Bytes,
        links: Vec<(Number, Option<Number>, Vec<Number>)>,
    ) -> PyResult<()> {
        let links = links.into_iter().map(|(version, first, merged)| {
            (version.0, Parents::new(first.map(|it| it.0), merged.into_iter().map(|it| it.0)))
        });
        self.write(py, |it| it.set_parents(key, links))
    }

    /// Sets a note, or removes it if the value is `None`.
    fn set_note(&self, py: Python<'_>, name: Bytes, value: Option<Bytes>) -> PyResult<()> {
        self.write(py, |it| match value {
            Some(value) => it.set_note(name, value),
            None => it.remove_note(name),
        })
    }

    /// The memory that the writes hold until they are committed.
    fn pending_bytes(&self, py: Python<'_>) -> PyResult<usize> {
        self.write(py, |it| Ok(it.pending_bytes()))
    }

    /// Makes the changes durable, and returns the commit's number.
    fn commit(this: PyRef<'_, Transaction>) -> PyResult<u64> {
        let held = &this.0;
        call(this.py(), || held.finish(|it| Ok(it.commit()?.get())))
    }

    /// Discards the changes.
    fn rollback(&self, py: Python<'_>) -> PyResult<()> {
        call(py, || self.0.end())
    }

    fn __enter__(this: Py<Transaction>) -> Py<Transaction> {
        this
    }

    fn __exit__(
        this: PyRef<'_, Transaction>,
        kind: &Bound<'_, PyAny>,
        _value: &Bound<'_, PyAny>,
        _traceback: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        // If it was the store's closing that ended it, committing says that the changes are lost.
        match kind.is_none() && !this.0.is_finished() {
            true => Transaction::commit(this).map(drop),
            false => this.rollback(this.py()),
        }
    }
}
