//! Keys, texts, versions and times, on their way in and out.
//!
//! Bytes that are not UTF-8 stand in a `str` as lone surrogates, as in Python's file names.

use std::time::Duration;

use annals::api::parse::{end_time, time};
use annals::{Timestamp, Version, VersionRange};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{
    PyByteArray, PyBytes, PyDate, PyDateTime, PyDelta, PyMemoryView, PyString, PyTuple,
};

use crate::failure::{Failure, invalid};

const MICROS_A_DAY: i64 = 86_400_000_000;
/// The first moment of the year 1. A store also has the year 0, which Python lacks.
const FIRST_DATETIME: i64 = -719_162 * MICROS_A_DAY;

/// From `str`, `bytes`, `bytearray` or `memoryview`.
#[derive(Clone, Default)]
pub struct Bytes(pub Vec<u8>);

impl AsRef<[u8]> for Bytes {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl FromPyObject<'_, '_> for Bytes {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Bytes> {
        if let Ok(text) = value.cast::<PyString>() {
            return match text.to_str() {
                Ok(text) => Ok(Bytes(text.into())),
                Err(_) => text.call_method1("encode", ("utf-8", "surrogateescape"))?.extract(),
            };
        }
        if let Ok(bytes) = value.cast::<PyBytes>() {
            return Ok(Bytes(bytes.as_bytes().into()));
        }
        if value.is_instance_of::<PyByteArray>() || value.is_instance_of::<PyMemoryView>() {
            return value.py().get_type::<PyBytes>().call1((value,))?.extract();
        }
        Err(PyTypeError::new_err(format!(
            "expected str or bytes, not {}",
            value.get_type().name()?
        )))
    }
}

pub fn text<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyAny>> {
    match str::from_utf8(bytes) {
        Ok(text) => Ok(PyString::new(py, text).into_any()),
        Err(_) => PyBytes::new(py, bytes).call_method1("decode", ("utf-8", "surrogateescape")),
    }
}

/// A version's number.
#[derive(Clone, Copy)]
pub struct Number(pub Version);

impl FromPyObject<'_, '_> for Number {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Number> {
        let number: i64 = value.extract()?;
        let version = u64::try_from(number).ok().and_then(Version::new).map(Number);
        version.ok_or_else(|| {
            invalid(value.py(), format!("{number} is no version's number; they count from 1"))
        })
    }
}

/// One version, or the first and the last of several, where `None` leaves an end open.
pub struct Numbers(pub VersionRange);

impl FromPyObject<'_, '_> for Numbers {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Numbers> {
        if !value.is_instance_of::<PyTuple>() {
            return Ok(Numbers(value.extract::<Number>()?.0.into()));
        }
        let (first, last): (Option<Number>, Option<Number>) = value.extract()?;
        let first = first.map_or(Version::FIRST, |number| number.0);
        let last = last.map_or(Version::MAX, |number| number.0);
        Ok(Numbers(VersionRange::new(first, last)))
    }
}

/// From a `datetime`, a `date` or a string as the command line takes it. A day or a month has a
/// first and a last moment, and which is meant depends on the argument.
#[derive(Clone, Copy)]
pub struct Time {
    pub start: Timestamp,
    pub end: Timestamp,
}

impl FromPyObject<'_, '_> for Time {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Time> {
        let py = value.py();
        if value.is_instance_of::<PyDateTime>() {
            // One without a zone is local time, as everywhere in Python.
            let zone = epoch(py)?.getattr("tzinfo")?;
            let moment =
                Timestamp::from_micros(micros(&value.call_method1("astimezone", (zone,))?)?);
            let moment = moment.ok_or_else(|| invalid(py, "the time is out of range"))?;
            return Ok(Time { start: moment, end: moment });
        }
        if !value.is_instance_of::<PyDate>() && !value.is_instance_of::<PyString>() {
            let found = value.get_type().name()?;
            return Err(PyTypeError::new_err(format!(
                "expected datetime, date or str, not {found}"
            )));
        }
        let spelled = value.str()?.to_string();
        let now = Timestamp::now();
        let parse = || Ok(Time { start: time(&spelled, now)?, end: end_time(&spelled, now)? });
        parse().map_err(|failure: Failure| failure.raise(py))
    }
}

fn epoch(py: Python<'_>) -> PyResult<&Bound<'_, PyAny>> {
    static EPOCH: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    EPOCH.import(py, "annals_db._values", "EPOCH")
}

/// Those since 1970, for a `datetime` with a zone.
pub fn micros(moment: &Bound<'_, PyAny>) -> PyResult<i64> {
    let py = moment.py();
    moment.sub(epoch(py)?)?.floor_div(PyDelta::new(py, 0, 0, 1, false)?)?.extract()
}

pub fn datetime(py: Python<'_>, time: Timestamp) -> PyResult<Bound<'_, PyAny>> {
    let micros = time.as_micros().max(FIRST_DATETIME);
    let (days, rest) = (micros / MICROS_A_DAY, micros % MICROS_A_DAY);
    let (seconds, micros) = (rest / 1_000_000, rest % 1_000_000);
    epoch(py)?.add(PyDelta::new(py, days as i32, seconds as i32, micros as i32, true)?)
}

#[derive(Clone, Copy)]
pub struct Seconds(pub Duration);

impl FromPyObject<'_, '_> for Seconds {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Seconds> {
        let seconds = Duration::try_from_secs_f64(value.extract()?).map(Seconds);
        seconds.map_err(|_| invalid(value.py(), format!("{} is no number of seconds", *value)))
    }
}

/// The name of a kind of index, a period or a format.
pub fn parse<T: std::str::FromStr<Err = annals::Error>>(py: Python<'_>, name: &str) -> PyResult<T> {
    name.parse().map_err(|error| Failure::Engine(error).raise(py))
}

pub fn unexpected_keyword(name: &str) -> PyErr {
    PyTypeError::new_err(format!("unexpected keyword argument {name:?}"))
}
