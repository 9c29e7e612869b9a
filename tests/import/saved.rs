//! The ways in which a file may be saved without changing what it says.

use std::io::{Read, Write};

use serde_json::Value;

use crate::sandbox::Sandbox;

pub fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

pub fn compressed(bytes: &[u8]) -> [(&'static str, Vec<u8>); 4] {
    fn drain(mut encoder: impl Read) -> Vec<u8> {
        let mut output = Vec::new();
        encoder.read_to_end(&mut output).unwrap();
        output
    }
    [
        ("zstd", zstd::encode_all(bytes, 1).unwrap()),
        ("gzip", drain(flate2::read::GzEncoder::new(bytes, flate2::Compression::fast()))),
        ("bzip2", drain(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()))),
        ("xz", drain(liblzma::read::XzEncoder::new(bytes, 1))),
    ]
}

/// A small zstd file that expands to `start`, then so many MiB of `filler`, then `end`.
pub fn bomb(start: &str, filler: u8, mebibytes: usize, end: &str) -> Vec<u8> {
    let frame = |bytes: &[u8]| zstd::encode_all(bytes, 1).unwrap();
    let mut file = frame(start.as_bytes());
    file.write_all(&frame(&vec![filler; 1 << 20]).repeat(mebibytes)).unwrap();
    [file, frame(end.as_bytes())].concat()
}

/// The fields of each version that a file gives.
pub fn versions_of(file: &[u8], options: &str, fields: &str) -> Value {
    let s = Sandbox::new();
    s.write("input", file);
    s.import(&format!("s input --no-index {options}"));
    s.select("export s", fields)
}

/// Checks that `text` gives `expected` in every encoding and compression.
pub fn assert_same_however_saved(text: &str, fields: &str, expected: &Value) {
    let marked = format!("\u{feff}{text}");
    let mut files = vec![
        ("plain", text.into()),
        ("byte-order mark", marked.clone().into_bytes()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("unmarked UTF-16", utf16(text, u16::to_le_bytes)),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("blank lines around", format!("\n \n{text}\n\n").into()),
        ("no last newline", text.trim_end().into()),
    ];
    let (first, second) = text.as_bytes().split_at(text.len() / 2);
    for ((name, first), (_, second)) in compressed(first).into_iter().zip(compressed(second)) {
        files.push((name, [first, second].concat()));
    }
    for (name, file) in files {
        assert_eq!(versions_of(&file, "", fields), *expected, "{name}");
    }
}
