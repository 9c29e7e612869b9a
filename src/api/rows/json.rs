//! Rows as JSON.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::Field;

/// Appends a row as one line of JSON. Text that is not UTF-8 goes in base64, under `NAME_base64`.
pub fn write_json(fields: &[(&'static str, Field<'_>)], out: &mut Vec<u8>) {
    append(&Object(fields), out);
    out.push(b'\n');
}

/// One field alone, for a cell of CSV.
pub(super) fn to_json(field: &Field<'_>) -> Vec<u8> {
    let mut out = Vec::new();
    append(&Json(field), &mut out);
    out
}

fn append(value: &impl Serialize, out: &mut Vec<u8>) {
    // It cannot fail: the output is memory, and every name is a string.
    let _ = serde_json::to_writer(out, value);
}

struct Object<'r, 'a>(&'r [(&'static str, Field<'a>)]);

impl Serialize for Object<'_, '_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut object = out.serialize_map(None)?;
        for (name, field) in self.0 {
            match field {
                Field::Absent => {}
                Field::Text(bytes) => match str::from_utf8(bytes) {
                    Ok(text) => object.serialize_entry(name, text)?,
                    Err(_) => object
                        .serialize_entry(&base64_name(name), &BASE64_STANDARD.encode(bytes))?,
                },
                Field::Lines(lines) if lines.iter().any(|line| str::from_utf8(line).is_err()) => {
                    let coded: Vec<_> = lines.iter().map(|it| BASE64_STANDARD.encode(it)).collect();
                    object.serialize_entry(&base64_name(name), &coded)?;
                }
                _ => object.serialize_entry(name, &Json(field))?,
            }
        }
        object.end()
    }
}

fn base64_name(name: &str) -> String {
    format!("{name}_base64")
}

struct Json<'r, 'a>(&'r Field<'a>);

impl Serialize for Json<'_, '_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        use crate::api::text::escape_invalid;

        match self.0 {
            Field::Absent | Field::Null => out.serialize_none(),
            Field::Flag(flag) => out.serialize_bool(*flag),
            Field::Number(number) => out.serialize_u64(*number),
            Field::Real(number) => out.serialize_f64(*number),
            Field::Text(bytes) => out.serialize_str(&escape_invalid(bytes)),
            Field::Lines(lines) => out.collect_seq(lines.iter().map(|line| escape_invalid(line))),
            Field::Time(time) => out.collect_str(time),
            Field::Versions(versions) => out.collect_seq(*versions),
            Field::Ranges(ranges) => out.collect_seq(ranges.iter().map(|it| [it.first, it.last])),
            Field::Runs(runs) => {
                out.collect_seq(runs.iter().map(|(range, count)| (range.first, range.last, count)))
            }
            Field::Metadata(meta) => meta.serialize(out),
            Field::Row(fields) => Object(fields).serialize(out),
            Field::Rows(rows) => out.collect_seq(rows.iter().map(|fields| Object(fields))),
        }
    }
}
