//! Reads a pattern or an `annals_db.Query`, with its keywords.

use annals::Query;
use annals::api::{Filters, Matching};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyString};

use crate::failure::{Failure, invalid};
use crate::keywords::{self, Keywords};
use crate::values::Bytes;

/// The engine refuses queries long before this. It only keeps the stack from overflowing first.
const DEEPEST: usize = 256;

pub fn read(pattern: &Bound<'_, PyAny>, keywords: Keywords) -> PyResult<Query> {
    read_nested(pattern, keywords, 0)
}

fn read_nested(pattern: &Bound<'_, PyAny>, keywords: Keywords, depth: usize) -> PyResult<Query> {
    static CLASS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let py = pattern.py();
    let mut matching = Matching::default();
    let mut filters = Filters::default();
    keywords::for_each(keywords, |name, value| {
        Ok(keywords::set(&mut matching, name, value)? || keywords::set(&mut filters, name, value)?)
    })?;

    let is_query = !pattern.is_instance_of::<PyString>()
        && pattern.is_instance(CLASS.import(py, "annals_db.query", "Query")?)?;
    let query = if !is_query {
        matching.query(&pattern.extract::<Bytes>()?.0)
    } else if matching.regex || matching.smart_case {
        let keyword = if matching.regex { "regex" } else { "smart_case" };
        return Err(invalid(py, format!("give {keyword}=True to the Query that has the pattern")));
    } else if depth > DEEPEST {
        return Err(invalid(py, "the query nests too deeply"));
    } else {
        Ok(matching.apply(combination(pattern, depth + 1)?, []))
    };
    query.and_then(|query| filters.apply(query)).map_err(|error| Failure::Engine(error).raise(py))
}

fn combination(query: &Bound<'_, PyAny>, depth: usize) -> PyResult<Query> {
    let parts: Vec<Bound<PyAny>> = query.getattr("_parts")?.extract()?;
    let keywords = query.getattr("_keywords")?.cast_into::<PyDict>()?;
    let operator = query.getattr("_operator")?;
    let own = operator.is_none().then_some(&keywords);
    let mut parts = parts.iter().map(|it| read_nested(it, own, depth));
    if let Ok(needed) = operator.extract() {
        return Ok(Query::at_least(needed, parts.collect::<PyResult<Vec<_>>>()?));
    }
    let first = parts.next().ok_or_else(|| invalid(query.py(), "the query is empty"))??;
    let combine = match operator.extract::<Option<&str>>()? {
        Some("and") => Query::and,
        Some("and not") => Query::and_not,
        _ => Query::or,
    };
    parts.try_fold(first, |all, next| Ok(combine(all, next?)))
}
