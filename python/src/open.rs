//! Opening a store or a git repository.

use std::path::{Path, PathBuf};

use annals::api::Place;
use annals::{Options, Result};
use pyo3::prelude::*;

use crate::call::call;
use crate::repository::RepositoryPlace;
use crate::store::Store;
use crate::values::{Seconds, parse};

/// Opens a store, and creates it if the folder is missing or empty.
///
/// `path` may also be a git repository, or a folder that one tracks. It stands for a read-only store
/// of all that HEAD reaches, which keeps a copy of the text in the git folder. Opening brings that up
/// to date, and so does `Store.refresh`.
///
/// read_only: Only read, beside any writer. Otherwise no other process can write meanwhile.
/// create: Whether a missing or empty folder becomes a new store.
/// index: The kind of index for new segments, which the store remembers. "hybrid" suits most data.
/// memory: The budget for caches and for building indexes, in bytes. The default is 1 GiB.
/// threads: The threads that build indexes or share a long query. The default is the cores.
/// background_indexing: Whether threads index new commits. Without them, call `Store.index_now`.
/// lock_timeout: The seconds to wait for another writer, before `LockedError`. The default is none.
/// pdl_block_size: For the index "runs": a pattern with more occurrences than this gets a
///     precomputed answer. Smaller is faster and larger. The default is 1024.
/// pdl_beta: For "runs": such an answer may be kept in parts of up to this many times its size.
///     Smaller is faster and larger. The default is 4.
#[pyfunction]
#[pyo3(signature = (
    path, *, read_only = false, create = true, index = None, memory = None, threads = None,
    background_indexing = true, lock_timeout = None, pdl_block_size = None, pdl_beta = None,
))]
#[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
pub fn open(
    py: Python<'_>,
    path: PathBuf,
    read_only: bool,
    create: bool,
    index: Option<&str>,
    memory: Option<usize>,
    threads: Option<usize>,
    background_indexing: bool,
    lock_timeout: Option<Seconds>,
    pdl_block_size: Option<u32>,
    pdl_beta: Option<u32>,
) -> PyResult<Py<Store>> {
    let mut options = annals::Store::options()
        .create(create)
        .read_only(read_only)
        .background_indexing(background_indexing);
    if let Some(kind) = index {
        options = options.index(parse(py, kind)?);
    }
    if let Some(bytes) = memory {
        options = options.memory_budget(bytes);
    }
    if let Some(count) = threads {
        options = options.threads(count);
    }
    if let Some(Seconds(timeout)) = lock_timeout {
        options = options.lock_timeout(timeout);
    }
    if let Some(size) = pdl_block_size {
        options = options.pdl_block_size(size);
    }
    if let Some(beta) = pdl_beta {
        options = options.pdl_beta(beta);
    }
    let (store, repository) = call(py, || Ok(store_or_repository(&path, &options)?))?;
    Store::new(py, path, store, repository)
}

fn store_or_repository(
    path: &Path,
    options: &Options,
) -> Result<(annals::Store, Option<RepositoryPlace>)> {
    match Place::find(path, options)? {
        Place::Store(store) => Ok((store, None)),
        Place::Repository(repository) => {
            let place = RepositoryPlace::new(path, options);
            Ok((place.open(&repository)?, Some(place)))
        }
    }
}
