//! Rows as CSV (RFC 4180) that is safe to open in a spreadsheet.

use std::io::Write;

use super::Field;
use super::json::to_json;
use crate::api::text;

/// Writes the rows of one answer as CSV, with a header before the first.
///
/// Lists and metadata are JSON inside their cell, and a row inside the row gets columns such as
/// `first.key`. A byte that is not UTF-8 is spelt `\xff`. Text that a spreadsheet would run as a
/// formula gets an apostrophe before it.
#[derive(Debug, Default)]
pub struct CsvWriter {
    has_header: bool,
    is_for_terminal: bool,
}

impl CsvWriter {
    /// One that keeps control characters, as a file should.
    pub fn new() -> CsvWriter {
        CsvWriter::default()
    }

    /// One that [escapes](text::escape) control characters, which a terminal would obey.
    pub fn for_terminal() -> CsvWriter {
        CsvWriter { is_for_terminal: true, ..CsvWriter::default() }
    }

    /// Appends a row.
    pub fn write(&mut self, fields: &[(&'static str, Field<'_>)], out: &mut Vec<u8>) {
        if !self.has_header {
            self.has_header = true;
            out.extend(column_names(fields).join(",").bytes());
            out.extend(b"\r\n");
        }
        self.write_cells(fields, out);
        out.extend(b"\r\n");
    }

    fn write_cells(&self, fields: &[(&'static str, Field<'_>)], out: &mut Vec<u8>) {
        for (column, (_, field)) in fields.iter().enumerate() {
            if column > 0 {
                out.push(b',');
            }
            match field {
                Field::Absent | Field::Null => {}
                Field::Flag(_) | Field::Number(_) | Field::Real(_) => out.extend(to_json(field)),
                Field::Time(time) => {
                    // Writing to memory cannot fail.
                    let _ = write!(out, "{time}");
                }
                Field::Text(bytes) => self.write_text(bytes, out),
                Field::Row(inner) => self.write_cells(inner, out),
                _ => self.write_text(&to_json(field), out),
            }
        }
    }

    fn write_text(&self, bytes: &[u8], out: &mut Vec<u8>) {
        let cell =
            if self.is_for_terminal { text::escape(bytes) } else { text::escape_invalid(bytes) };
        out.push(b'"');
        if is_formula(&cell) {
            out.push(b'\'');
        }
        out.extend(cell.replace('"', "\"\"").bytes());
        out.push(b'"');
    }
}

fn column_names(fields: &[(&'static str, Field<'_>)]) -> Vec<String> {
    let mut names = Vec::new();
    for (name, field) in fields {
        match field {
            Field::Row(inner) => {
                names.extend(column_names(inner).iter().map(|inner| format!("{name}.{inner}")));
            }
            _ => names.push((*name).to_owned()),
        }
    }
    names
}

/// Spreadsheets skip blanks and control characters before the sign, and some take its full-width form.
fn is_formula(cell: &str) -> bool {
    let visible = cell.trim_start_matches(|it: char| it.is_whitespace() || it.is_control());
    cell.starts_with(['\t', '\r'])
        || visible.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}
