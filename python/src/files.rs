//! Paths and Python's binary files, as the engine's readers and writers.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::PathBuf;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::call::attach;
use crate::values::Bytes;

pub enum PathOrFile {
    Path(PathBuf),
    /// With what messages call it.
    File(PythonFile, String),
}

impl FromPyObject<'_, '_> for PathOrFile {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<PathOrFile> {
        if !value.hasattr("read")? && !value.hasattr("write")? {
            let refusal = |_| PyTypeError::new_err("expected a path or an open file");
            return value.extract().map(PathOrFile::Path).map_err(refusal);
        }
        let name = value.getattr("name").and_then(|it| it.extract());
        let file = PythonFile { file: value.to_owned().unbind(), surplus: Default::default() };
        Ok(PathOrFile::File(file, name.unwrap_or_else(|_| "the stream".into())))
    }
}

impl PathOrFile {
    pub fn create(self) -> PyResult<Box<dyn Write + Send>> {
        Ok(match self {
            PathOrFile::Path(path) => Box::new(File::create(&path).map_err(|error| {
                io::Error::new(error.kind(), format!("{}: {error}", path.display()))
            })?),
            PathOrFile::File(file, _) => Box::new(file),
        })
    }
}

pub struct PythonFile {
    file: Py<PyAny>,
    /// A text file counts characters, and so gives more bytes than were asked for.
    surplus: io::Cursor<Vec<u8>>,
}

fn attached<T>(code: impl FnOnce(Python<'_>) -> PyResult<T>) -> io::Result<T> {
    match attach(|py| code(py).map_err(|error| error.to_string())) {
        Some(outcome) => outcome.map_err(io::Error::other),
        None => Err(io::Error::other("Python is exiting")),
    }
}

impl Read for PythonFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.surplus.position() == self.surplus.get_ref().len() as u64 {
            let read =
                |py: Python<'_>| self.file.call_method1(py, "read", (buffer.len(),))?.extract(py);
            self.surplus = io::Cursor::new(attached::<Bytes>(read)?.0);
        }
        self.surplus.read(buffer)
    }
}

impl Write for PythonFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        attached(|py| {
            let taken = self.file.call_method1(py, "write", (PyBytes::new(py, bytes),))?;
            Ok(taken.extract::<Option<usize>>(py)?.unwrap_or(bytes.len()))
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
