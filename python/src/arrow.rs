//! Rows as a stream of Arrow's columns. It reads the dataclasses, so a cluster's rows do as well.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use annals::api::text::escape_invalid;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{
    ArrayRef, Float64Array, Int64Array, LargeBinaryArray, LargeListArray, LargeStringArray,
    MapArray, RecordBatch, RecordBatchReader, StructArray, TimestampMicrosecondArray,
};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{ArrowError, DataType, Field, Fields, Schema, SchemaRef, TimeUnit};
use pyo3::exceptions::{PyRuntimeError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator, PyTuple};

use crate::failure::Failure;
use crate::records::Object;
use crate::values::{Bytes, micros};

const ROWS_IN_A_BATCH: usize = 8192;

/// `is_taken` is shared by all streams of these rows. A reader may ask for several, to learn the schema,
/// and only one of them can have the rows.
pub fn stream<'py>(
    class: &Object<'py>,
    rows: Bound<'py, PyIterator>,
    is_taken: Arc<AtomicBool>,
) -> PyResult<Bound<'py, PyCapsule>> {
    let py = class.py();
    let shape = py.import("annals_db._values")?.call_method1("shape", (class,))?;
    let DataType::Struct(fields) = data_type(&shape)? else {
        return Err(PyTypeError::new_err("rows must be dataclasses"));
    };
    let batches = Batches {
        schema: Arc::new(Schema::new(fields)),
        rows: rows.unbind(),
        is_taken,
        has_started: false,
    };
    PyCapsule::new_with_value(
        py,
        FFI_ArrowArrayStream::new(Box::new(batches)),
        c"arrow_array_stream",
    )
}

/// The type for what `annals_db._values.shape` returns: a name, and named parts.
fn data_type(shape: &Object<'_>) -> PyResult<DataType> {
    let (kind, parts): (String, Vec<(String, Object)>) = shape.extract()?;
    let field = |(name, shape): &(String, Object)| Ok(Field::new(name, data_type(shape)?, true));
    let fields: Fields = parts.iter().map(field).collect::<PyResult<_>>()?;
    Ok(match (kind.as_str(), &fields[..]) {
        ("int", _) => DataType::Int64,
        ("float", _) => DataType::Float64,
        ("str", _) => DataType::LargeUtf8,
        ("bytes", _) => DataType::LargeBinary,
        ("datetime", _) => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        ("list", [item]) => DataType::LargeList(Arc::clone(item)),
        ("dict", [key, value]) => {
            let pair = vec![Field::clone(key).with_nullable(false), Field::clone(value)];
            DataType::Map(Arc::new(Field::new_struct("entries", pair, false)), false)
        }
        ("struct", _) => DataType::Struct(fields),
        _ => return Err(PyTypeError::new_err(format!("Arrow has no column for {kind}"))),
    })
}

struct Batches {
    schema: SchemaRef,
    rows: Py<PyIterator>,
    is_taken: Arc<AtomicBool>,
    has_started: bool,
}

impl Iterator for Batches {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let batch = crate::call::attach(|py| {
            if !self.has_started && self.is_taken.swap(true, Relaxed) {
                return Err(Failure::Spent.raise(py));
            }
            self.has_started = true;
            let rows = self.rows.bind(py).clone().take(ROWS_IN_A_BATCH);
            let rows: Vec<_> = rows.collect::<PyResult<_>>()?;
            (!rows.is_empty()).then(|| structs(self.schema.fields(), &rows)).transpose()
        });
        let batch = batch.unwrap_or_else(|| Err(PyRuntimeError::new_err("Python is exiting")));
        // The message becomes a C string.
        let failed = |error: PyErr| {
            ArrowError::IoError(
                error.to_string().replace('\0', "\\0"),
                std::io::ErrorKind::Other.into(),
            )
        };
        batch.map_err(failed).transpose().map(|it| it.map(RecordBatch::from))
    }
}

impl RecordBatchReader for Batches {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }
}

fn refused(error: ArrowError) -> PyErr {
    PyTypeError::new_err(error.to_string())
}

/// From dataclasses or tuples.
fn structs(fields: &Fields, values: &[Object<'_>]) -> PyResult<StructArray> {
    let mut columns = Vec::new();
    for (index, field) in fields.iter().enumerate() {
        let parts = values.iter().map(|value| match value.is_instance_of::<PyTuple>() {
            true => value.get_item(index),
            false => value.getattr(field.name()),
        });
        columns.push(column(field.data_type(), &parts.collect::<PyResult<Vec<_>>>()?)?);
    }
    StructArray::try_new(fields.clone(), columns, None).map_err(refused)
}

fn column(kind: &DataType, values: &[Object<'_>]) -> PyResult<ArrayRef> {
    fn each<'py, T, A: FromIterator<Option<T>>>(
        values: &[Object<'py>],
        read: impl Fn(&Object<'py>) -> PyResult<T>,
    ) -> PyResult<A> {
        values.iter().map(|it| (!it.is_none()).then(|| read(it)).transpose()).collect()
    }
    let bytes = |it: &Object<'_>| it.extract::<Bytes>().map(|it| it.0);
    Ok(match kind {
        DataType::Int64 => Arc::new(each::<i64, Int64Array>(values, |it| it.extract())?),
        DataType::Float64 => Arc::new(each::<f64, Float64Array>(values, |it| it.extract())?),
        DataType::LargeBinary => Arc::new(each::<_, LargeBinaryArray>(values, bytes)?),
        DataType::LargeUtf8 => Arc::new(each::<_, LargeStringArray>(values, |it| {
            bytes(it).map(|it| escape_invalid(&it))
        })?),
        DataType::Timestamp(_, zone) => {
            let times = each::<_, TimestampMicrosecondArray>(values, micros)?;
            Arc::new(times.with_timezone_opt(zone.clone()))
        }
        DataType::LargeList(item) => {
            let (lengths, items) = flattened(values.iter().map(|it| it.try_iter()))?;
            let (offsets, items) =
                (OffsetBuffer::from_lengths(lengths), column(item.data_type(), &items)?);
            Arc::new(
                LargeListArray::try_new(Arc::clone(item), offsets, items, None).map_err(refused)?,
            )
        }
        DataType::Map(entry, _) if let DataType::Struct(pair) = entry.data_type() => {
            let (lengths, pairs) =
                flattened(values.iter().map(|it| it.call_method0("items")?.try_iter()))?;
            let (offsets, pairs) = (OffsetBuffer::from_lengths(lengths), structs(pair, &pairs)?);
            Arc::new(
                MapArray::try_new(Arc::clone(entry), offsets, pairs, None, false)
                    .map_err(refused)?,
            )
        }
        DataType::Struct(fields) => Arc::new(structs(fields, values)?),
        other => return Err(PyTypeError::new_err(format!("no row has a column of {other}"))),
    })
}

/// The lengths of some lists, and all their items.
fn flattened<'py>(
    lists: impl Iterator<Item = PyResult<Bound<'py, PyIterator>>>,
) -> PyResult<(Vec<usize>, Vec<Object<'py>>)> {
    let (mut lengths, mut items) = (Vec::new(), Vec::new());
    for list in lists {
        let list: Vec<_> = list?.collect::<PyResult<_>>()?;
        lengths.push(list.len());
        items.extend(list);
    }
    Ok((lengths, items))
}
