//! One row of JSON Lines, with its fields in the order in which they are given.

use std::io::Write;

use annals::{DocumentMatch, VersionRange};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::Serialize;

use super::Output;
use crate::failure::{Failure, Result};

#[must_use = "a row is printed by `end`"]
pub struct Row<'a> {
    out: &'a mut Output,
    written: serde_json::Result<()>,
}

impl<'a> Row<'a> {
    pub(super) fn new(out: &'a mut Output) -> Row<'a> {
        out.line.clear();
        out.line.push(b'{');
        Row { out, written: Ok(()) }
    }

    fn name(&mut self, name: &str) {
        let line = &mut self.out.line;
        let comma: &[u8] = if line.ends_with(b"{") { b"" } else { b"," };
        for part in [comma, b"\"", name.as_bytes(), b"\":"] {
            line.extend_from_slice(part);
        }
    }

    pub fn field(mut self, name: &str, value: impl Serialize) -> Row<'a> {
        self.name(name);
        let line = &mut self.out.line;
        self.written = self.written.and_then(|()| serde_json::to_writer(line, &value));
        self
    }

    pub fn number(self, name: &str, number: u64) -> Row<'a> {
        self.field(name, number)
    }

    /// A number that is left out where it is 0.
    pub fn nonzero(self, name: &str, number: u64) -> Row<'a> {
        if number > 0 { self.number(name, number) } else { self }
    }

    /// A string, or base64 under `NAME_base64` if the bytes are not UTF-8.
    pub fn bytes(self, name: &str, bytes: &[u8]) -> Row<'a> {
        match str::from_utf8(bytes) {
            Ok(text) => self.field(name, text),
            Err(_) => self.field(&format!("{name}_base64"), BASE64_STANDARD.encode(bytes)),
        }
    }

    /// A list of strings, or of base64 under `NAME_base64` if any is not UTF-8.
    pub fn lines(self, name: &str, lines: &[Vec<u8>]) -> Row<'a> {
        match lines.iter().map(|it| str::from_utf8(it)).collect::<std::result::Result<Vec<_>, _>>()
        {
            Ok(texts) => self.field(name, texts),
            Err(_) => {
                let coded = lines.iter().map(|line| BASE64_STANDARD.encode(line));
                self.field(&format!("{name}_base64"), Vec::from_iter(coded))
            }
        }
    }

    pub fn ranges(self, ranges: &[VersionRange]) -> Row<'a> {
        self.field("ranges", Ranges(ranges))
    }

    /// A list of objects, whose fields `fill` adds.
    pub fn objects<T>(
        mut self,
        name: &str,
        items: impl IntoIterator<Item = T>,
        fill: impl Fn(Row<'a>, T) -> Row<'a>,
    ) -> Row<'a> {
        self.name(name);
        self.out.line.push(b'[');
        for (index, item) in items.into_iter().enumerate() {
            self.out.line.extend(if index == 0 { &b"{"[..] } else { b",{" });
            self = fill(self, item);
            self.out.line.push(b'}');
        }
        self.out.line.push(b']');
        self
    }

    pub fn object(mut self, name: &str, fill: impl FnOnce(Row<'a>) -> Row<'a>) -> Row<'a> {
        self.name(name);
        self.out.line.push(b'{');
        self = fill(self);
        self.out.line.push(b'}');
        self
    }

    /// A list of keys with their ranges.
    pub fn documents(self, name: &str, documents: &[DocumentMatch]) -> Row<'a> {
        self.objects(name, documents, |row, it| row.bytes("key", &it.key).ranges(&it.ranges))
    }

    pub fn end(self) -> Result<()> {
        self.written.map_err(Failure::error)?;
        let Output { line, stdout, .. } = self.out;
        line.extend_from_slice(b"}\n");
        stdout.write_all(line).map_err(Failure::io("standard output"))
    }
}

struct Ranges<'a>(&'a [VersionRange]);

impl Serialize for Ranges<'_> {
    fn serialize<S: serde::Serializer>(&self, json: S) -> std::result::Result<S::Ok, S::Error> {
        json.collect_seq(self.0.iter().map(|range| [range.first.get(), range.last.get()]))
    }
}
