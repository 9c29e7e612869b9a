//! The largest inputs that a store takes. Anything larger is refused at once.

use crate::{Error, Result};

/// The longest key, in bytes.
pub const KEY: usize = 4 << 10;
/// The most metadata on one version: the bytes of all names and values.
pub const METADATA: usize = 64 << 10;
/// The longest pattern, in bytes.
pub const PATTERN: usize = 64 << 10;
/// The most errors that a pattern may have.
pub const ERRORS: usize = 3;
/// The largest version, in bytes.
pub const VERSION: usize = 256 << 20;
/// The largest record in an import, in bytes.
pub const IMPORT_RECORD: usize = 512 << 20;
/// The deepest nesting of JSON or XML in an import, and of one query in another.
pub const NESTING: usize = 128;

pub(crate) fn check(what: &'static str, size: usize, limit: usize) -> Result<()> {
    if size > limit {
        return Err(Error::TooLarge { what, size: size as u64, limit: limit as u64 });
    }
    Ok(())
}

pub(crate) fn check_key(key: &[u8]) -> Result<()> {
    if key.is_empty() {
        return Err(Error::invalid("the key is empty; a key needs at least one byte"));
    }
    check("key", key.len(), KEY)
}
