//! The module `annals_db._native`. Its types are declared in `annals_db/_native.pyi`.
//!
//! | Part | Job |
//! |---|---|
//! | `open`, `repository`, `store`, `transaction`, `reader`, `matches`, `import` | The classes |
//! | `rows`, `records`, `arrow` | Results: as an iterator, as dataclasses, as columns |
//! | `keywords`, `query`, `values`, `files` | Arguments |
//! | `call`, `held`, `exit`, `failure` | Running without the interpreter's lock, closing and forks, exiting, exceptions |

mod arrow;
mod call;
mod exit;
mod failure;
mod files;
mod held;
mod import;
mod keywords;
mod matches;
mod open;
mod query;
mod reader;
mod records;
mod repository;
mod rows;
mod source;
mod store;
mod transaction;
mod values;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        import::{Importer, shard_of},
        keywords::by_group,
        matches::Matches,
        open::open,
        reader::{Reader, Snapshot, measure},
        rows::Rows,
        store::Store,
        transaction::Transaction,
    };

    #[pymodule_init]
    fn start(module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        crate::call::collect_warnings();
        crate::exit::listen(module.py())
    }
}
