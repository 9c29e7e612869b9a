//! Importing, whole or by shards.

use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

use annals::Cancellation;
use annals::import::{self, Order, Progress, Shard, Source};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::call::{call, call_back, is_interrupted};
use crate::failure::{Failure, invalid};
use crate::files::PathOrFile;
use crate::held::Held;
use crate::reader::Reader;
use crate::records::{Object, Value};
use crate::source::Target;
use crate::values::{Bytes, parse, unexpected_keyword};

/// Options for importing, good for any number of sources.
#[pyclass(module = "annals_db", frozen)]
pub struct Importer(import::Importer);

fn source(given: PathOrFile) -> Source {
    match given {
        PathOrFile::Path(path) => Source::path(path),
        PathOrFile::File(file, name) => Source::reader(name, file),
    }
}

/// One glob, or several.
#[derive(FromPyObject)]
enum Globs {
    One(String),
    Several(Vec<String>),
}

impl Globs {
    fn all(self) -> Vec<String> {
        match self {
            Globs::One(glob) => vec![glob],
            Globs::Several(globs) => globs,
        }
    }
}

fn set(it: import::Importer, name: &str, value: &Bound<'_, PyAny>) -> PyResult<import::Importer> {
    let py = value.py();
    let checked = |outcome: annals::Result<_>| outcome.map_err(|it| Failure::Engine(it).raise(py));
    let globs = || value.extract().map(Globs::all);
    Ok(match name {
        "format" => it.format(parse(py, value.extract()?)?),
        "encoding" => checked(it.encoding(value.extract()?))?,
        "skip_bad" => it.skip_bad(value.extract()?),
        "again" => it.again(value.extract()?),
        "key_field" => it.key_field(value.extract::<&str>()?),
        "text_field" => it.text_field(value.extract::<&str>()?),
        "time_field" => it.time_field(value.extract::<&str>()?),
        "order" => it.order(match value.extract()? {
            "file" => Order::File,
            "time" => Order::Time,
            other => return Err(invalid(py, format!("the order is file or time, not {other:?}"))),
        }),
        "whole_header" => it.whole_header(value.extract()?),
        "first_parent" => it.first_parent(value.extract()?),
        "all_branches" => it.all_branches(value.extract()?),
        "include" => checked(globs()?.iter().try_fold(it, |it, glob| it.include(glob)))?,
        "exclude" => checked(globs()?.iter().try_fold(it, |it, glob| it.exclude(glob)))?,
        "prefix" => it.prefix(value.extract::<Bytes>()?),
        "shard" => {
            let (index, count) = value.extract()?;
            checked(Shard::new(index, count).map(|shard| it.shard(shard)))?
        }
        _ => return Err(unexpected_keyword(name)),
    })
}

impl Importer {
    pub fn run_on<'py>(
        &self,
        py: Python<'py>,
        store: &Arc<Held<annals::Store>>,
        given: PathOrFile,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Object<'py>> {
        let tell = |state: Progress| {
            let Some(progress) = &progress else { return };
            call_back(|py| progress.call1(py, (state.value(py)?,)).map(drop));
        };
        let importer = self.0.clone().cancel_on(&Cancellation::new().when(is_interrupted));
        call(py, || Ok(importer.run_with_progress(&store.get()?, source(given), tell)?))?.value(py)
    }
}

#[pymethods]
impl Importer {
    #[new]
    #[pyo3(signature = (**options))]
    pub fn new(options: Option<&Bound<'_, PyDict>>) -> PyResult<Importer> {
        let mut importer = import::Importer::new();
        for (name, value) in options.into_iter().flatten().filter(|it| !it.1.is_none()) {
            importer = set(importer, name.extract()?, &value)?;
        }
        Ok(Importer(importer))
    }

    /// Imports a source, and leaves indexing to the store.
    #[pyo3(signature = (store, source, *, progress = None))]
    fn run<'py>(
        &self,
        store: PyRef<'py, Reader>,
        source: PathOrFile,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Object<'py>> {
        let Target::Latest(held) = &store.source.target else {
            return Err(pyo3::exceptions::PyTypeError::new_err("expected a Store"));
        };
        self.run_on(store.py(), held, source, progress)
    }

    /// Reads a file once, and writes to each path a part for one shard, which `run` takes as a
    /// source. Returns how many records each got, and what was left out.
    fn split<'py>(
        &self,
        py: Python<'py>,
        source: PathOrFile,
        parts: Vec<PathBuf>,
    ) -> PyResult<(Vec<u64>, Object<'py>)> {
        let mut files = parts.iter().map(File::create).collect::<Result<Vec<_>, _>>()?;
        let importer = self.0.clone().cancel_on(&Cancellation::new().when(is_interrupted));
        let split = call(py, || Ok(importer.split(self::source(source), &mut files)?))?;
        Ok((split.records, split.report.value(py)?))
    }
}

/// Which of so many shards holds a key. It is the same in every release.
#[pyfunction]
pub fn shard_of(py: Python<'_>, key: Bytes, shards: u32) -> PyResult<u32> {
    Ok(Shard::of(key, shards).map_err(|it| Failure::Engine(it).raise(py))?.index())
}
