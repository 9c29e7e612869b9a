//! What can be wrong with a source, and the limits on what it may hold.

use std::fmt;

use crate::Error;
use crate::model::error::show_key;

/// Something wrong in a source, and its place there.
#[derive(Debug)]
pub(crate) struct Fault(String);

impl Fault {
    pub fn new(reason: impl fmt::Display) -> Fault {
        Fault(reason.to_string())
    }

    pub fn at_line(line: u64, reason: impl fmt::Display) -> Fault {
        Fault(format!("line {line}: {reason}"))
    }

    pub fn at_key(key: &[u8], reason: impl fmt::Display) -> Fault {
        const SHOWN: usize = 256;
        Fault(format!("{}: {reason}", show_key(&key[..key.len().min(SHOWN)])))
    }

    /// The error that ends an import of the source called `name`.
    pub fn in_source(self, name: &str) -> Error {
        Error::invalid(format!("{name}: {self}"))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The message for input that is refused before its whole size is known.
pub(crate) fn past_limit(what: &str, limit: usize) -> String {
    let (amount, unit) = if limit >> 20 > 0 { (limit >> 20, "MiB") } else { (limit >> 10, "KiB") };
    format!("the {what} is larger than the limit of {amount} {unit}")
}

/// Appends to `buffer` unless that would take it past `limit`, and never reserves more than that.
/// Returns whether the bytes fitted.
#[must_use]
pub(crate) fn append_within(buffer: &mut Vec<u8>, bytes: &[u8], limit: usize) -> bool {
    let needed = buffer.len() + bytes.len();
    if needed > limit {
        return false;
    }
    if needed > buffer.capacity() {
        buffer.reserve_exact(needed.max(buffer.capacity() * 2).min(limit) - buffer.len());
    }
    buffer.extend_from_slice(bytes);
    true
}
