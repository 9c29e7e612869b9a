//! How values are spelt for people.

use annals::Timestamp;
pub use annals::api::text::{count, escape, number, quote, ranges};

/// Like [`escape`], for text whose tabs are its layout.
pub fn with_tabs(bytes: &[u8]) -> String {
    bytes.split(|&byte| byte == b'\t').map(escape).collect::<Vec<_>>().join("\t")
}

/// A line of a document inside a row. A tab would upset the columns, so it becomes blanks.
pub fn in_a_row(bytes: &[u8]) -> String {
    with_tabs(bytes).replace('\t', "    ")
}

pub fn date(time: Timestamp) -> String {
    format!("{time:.10}")
}

pub fn to_the_second(time: Timestamp) -> String {
    format!("{time:.19}Z")
}

pub fn size(bytes: u64) -> String {
    indicatif::DecimalBytes(bytes).to_string()
}
