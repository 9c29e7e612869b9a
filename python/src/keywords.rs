//! Fills in the library's description of a question from keywords.

use annals::api::{Faces, Kind, Parameter, Parameters, Value};
use annals::{Metadata, Timestamp};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::failure::Failure;
use crate::values::{Bytes, Number, Numbers, Time, unexpected_keyword};

pub type Keywords<'a, 'py> = Option<&'a Bound<'py, PyDict>>;

/// A question, or a part of one, from its keywords. `None` is as if a keyword were not given.
pub fn read<P: Parameters>(keywords: Keywords) -> PyResult<P> {
    let mut question = P::default();
    for_each(keywords, |name, value| set(&mut question, name, value))?;
    Ok(question)
}

/// Calls `take` for each keyword, and raises if that does not know it.
pub fn for_each(
    keywords: Keywords,
    mut take: impl FnMut(&str, &Bound<'_, PyAny>) -> PyResult<bool>,
) -> PyResult<()> {
    for (name, value) in keywords.into_iter().flatten().filter(|(_, value)| !value.is_none()) {
        let name = name.extract()?;
        if !take(name, &value)? {
            return Err(unexpected_keyword(name));
        }
    }
    Ok(())
}

/// Sets a parameter, and says whether the question has one of that name.
pub fn set<P: Parameters>(
    question: &mut P,
    name: &str,
    given: &Bound<'_, PyAny>,
) -> PyResult<bool> {
    let Some(parameter) = P::parameter(name).filter(|it| it.faces != Faces::Text) else {
        return Ok(false);
    };
    for value in values(parameter, given)? {
        question.set(name, value).map_err(|error| Failure::Engine(error).raise(given.py()))?;
    }
    Ok(true)
}

/// The keywords that a question takes.
pub fn names<P: Parameters>() -> Vec<&'static str> {
    let offered = P::parameters().into_iter().filter(|it| it.faces != Faces::Text);
    offered.map(|parameter| parameter.name).collect()
}

/// A list takes one text alone, or any iterable. Metadata is a `dict`.
fn values(parameter: &Parameter, given: &Bound<'_, PyAny>) -> PyResult<Vec<Value>> {
    if parameter.kind == Kind::Item {
        return Ok(given.extract::<Metadata>()?.into_iter().map(Value::Item).collect());
    }
    if parameter.is_list && given.extract::<Bytes>().is_err() {
        return given.try_iter()?.map(|item| value(parameter, &item?)).collect();
    }
    Ok(vec![value(parameter, given)?])
}

fn value(parameter: &Parameter, given: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(match parameter.kind {
        Kind::Flag => Value::Flag(given.is_truthy()?),
        Kind::Bytes | Kind::Key | Kind::KeyPrefix => Value::Bytes(given.extract::<Bytes>()?.0),
        Kind::Text | Kind::Choice(_) | Kind::Revision => Value::Text(given.extract()?),
        Kind::Number | Kind::Positive => Value::Number(given.extract()?),
        Kind::Version => Value::Version(given.extract::<Number>()?.0),
        Kind::Versions => Value::Versions(given.extract::<Numbers>()?.0),
        Kind::Time => Value::Time(given.extract::<Time>()?.start),
        Kind::EndTime => Value::Time(given.extract::<Time>()?.end),
        // A kind without a Python type of its own is spelt as on the command line.
        kind => {
            let refusal = |_| PyTypeError::new_err(format!("{} takes a str", parameter.name));
            let text = given.cast::<PyString>().map_err(refusal)?.to_str()?;
            let parsed = kind.parse(text.as_bytes(), Timestamp::now());
            parsed.map_err(|error| Failure::Engine(error).raise(given.py()))?
        }
    })
}

/// The keywords of each group in `annals_db.keywords`, so that a test can hold their types complete.
#[pyfunction]
#[pyo3(name = "_keywords")]
pub fn by_group() -> Vec<(&'static str, Vec<&'static str>)> {
    use annals::api::{BlameParameters, Changes, Filters, Log, Matching, Trace};

    vec![
        ("Filters", names::<Filters>()),
        ("SearchOptions", [names::<Matching>(), names::<Filters>()].concat()),
        ("ChangeOptions", names::<Changes>()),
        ("HistoryOptions", names::<Log>().into_iter().filter(|&name| name != "key").collect()),
        ("BlameOptions", names::<BlameParameters>()),
        ("TraceOptions", names::<Trace>()),
    ]
}
