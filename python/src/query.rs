//! Reads a pattern or an `annals_db.Query`, with its keywords.

use annals::{Metadata, Query};
use globset::Glob;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyString};

use crate::failure::invalid;
use crate::values::{Bytes, Number, Numbers, Time, unexpected_keyword};

/// The engine refuses queries long before this. It only keeps the stack from overflowing first.
const DEEPEST: usize = 256;

pub type Keywords<'a, 'py> = Option<&'a Bound<'py, PyDict>>;

pub fn read(pattern: &Bound<'_, PyAny>, keywords: Keywords) -> PyResult<Query> {
    read_nested(pattern, keywords, 0)
}

fn read_nested(pattern: &Bound<'_, PyAny>, keywords: Keywords, depth: usize) -> PyResult<Query> {
    static CLASS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let py = pattern.py();
    let regex = keywords.map(|it| it.get_item("regex")).transpose()?.flatten();
    let is_regex = regex.map_or(Ok(false), |it| it.is_truthy())?;
    let is_query = !pattern.is_instance_of::<PyString>()
        && pattern.is_instance(CLASS.import(py, "annals_db.query", "Query")?)?;
    let query = match (is_query, is_regex) {
        (true, true) => return Err(invalid(py, "give regex=True to the Query that has the regex")),
        (true, false) if depth > DEEPEST => return Err(invalid(py, "the query nests too deeply")),
        (true, false) => combination(pattern, depth + 1)?,
        (false, false) => Query::literal(pattern.extract::<Bytes>()?),
        (false, true) => Query::regex(
            String::from_utf8(pattern.extract::<Bytes>()?.0)
                .map_err(|_| invalid(py, r"a regex must be UTF-8; (?-u:\xff) finds that byte"))?,
        ),
    };
    let Some(keywords) = keywords else { return Ok(query) };
    let (mut query, mut counting) = (query, Vec::new());
    for (name, value) in keywords.iter().filter(|it| !it.1.is_none()) {
        let when = |query, change: fn(Query) -> Query| {
            value.is_truthy().map(|is_on| if is_on { change(query) } else { query })
        };
        query = match name.extract::<&str>()? {
            "regex" => query,
            "ignore_case" => when(query, Query::ignore_case)?,
            "ignore_accents" => when(query, Query::ignore_accents)?,
            "whole_words" => when(query, Query::whole_words)?,
            "crlf" => when(query, Query::crlf)?,
            "errors" => query.errors(value.extract()?),
            name @ ("within" | "min_count") => {
                counting.push((name == "min_count", value.extract::<u64>()?));
                query
            }
            name => filter(query, name, &value)?,
        };
    }
    // The order of the keywords must not matter.
    counting.sort_unstable();
    Ok(counting.into_iter().fold(query, |query, (is_count, number)| match is_count {
        true => query.min_count(number),
        false => query.within(number),
    }))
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

/// Keywords without a pattern.
pub fn filters(keywords: Keywords) -> PyResult<Query> {
    let mut given = keywords.into_iter().flatten().filter(|it| !it.1.is_none());
    given.try_fold(Query::any(), |query, (name, value)| filter(query, name.extract()?, &value))
}

fn filter(query: Query, name: &str, value: &Bound<'_, PyAny>) -> PyResult<Query> {
    Ok(match name {
        "key" => query.key(value.extract::<Bytes>()?),
        "prefix" => query.prefix(value.extract::<Bytes>()?),
        "glob" => {
            let glob = Glob::new(value.extract()?);
            let glob = glob.map_err(|error| invalid(value.py(), error.to_string()))?;
            let matcher = glob.compile_matcher();
            query.keys_where(move |key| matcher.is_match(&*String::from_utf8_lossy(key)))
        }
        "after_key" => query.after_key(value.extract::<Bytes>()?),
        "versions" => query.versions(value.extract::<Numbers>()?),
        "subtree" => query.subtree(value.extract::<Number>()?.0),
        "revision" => query.revision(value.extract::<String>()?),
        "meta" => {
            let items = value.extract::<Metadata>()?.into_iter();
            items.fold(query, |query, (name, value)| query.meta(name, value))
        }
        "since" => query.since(value.extract::<Time>()?.start),
        "until" => query.until(value.extract::<Time>()?.end),
        "at" => query.at(value.extract::<Time>()?.start),
        "latest" if value.is_truthy()? => query.latest(),
        "first_parent" if value.is_truthy()? => query.first_parent(),
        "latest" | "first_parent" => query,
        _ => return Err(unexpected_keyword(name)),
    })
}
