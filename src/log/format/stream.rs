//! The stream of records, kept in a redb table as numbered chunks that each fill a page.
//!
//! redb's leaves take a power of two of pages. With one value for each version, the deltas would
//! therefore take 1.5 to 1.8 times their size.

use std::ops::Range;

use redb::{ReadOnlyTable, ReadableTable, StorageError, Table, TableDefinition};

pub(crate) const TABLE: TableDefinition<u64, &[u8]> = TableDefinition::new("stream");

/// With redb's 16 bytes for the key and the leaf's header, exactly one page.
const CHUNK: u64 = 4080;

fn missing(chunk: u64) -> StorageError {
    StorageError::Corrupted(format!("chunk {chunk} of its stream is missing or short"))
}

/// Appends to a stream that is `len` bytes long.
pub(crate) fn append(
    table: &mut Table<u64, &[u8]>,
    len: u64,
    mut bytes: &[u8],
) -> Result<(), StorageError> {
    let mut chunk = len / CHUNK;
    if !len.is_multiple_of(CHUNK) && !bytes.is_empty() {
        let room = (CHUNK - len % CHUNK) as usize;
        let (fitting, rest) = bytes.split_at(bytes.len().min(room));
        let mut last = table.get(chunk)?.ok_or_else(|| missing(chunk))?.value().to_vec();
        last.extend_from_slice(fitting);
        table.insert(chunk, &*last)?;
        chunk += 1;
        bytes = rest;
    }
    for (chunk, bytes) in (chunk..).zip(bytes.chunks(CHUNK as usize)) {
        table.insert(chunk, bytes)?;
    }
    Ok(())
}

/// Appends a range of the stream to `out`.
pub(crate) fn read(
    table: &ReadOnlyTable<u64, &[u8]>,
    mut range: Range<u64>,
    out: &mut Vec<u8>,
) -> Result<(), StorageError> {
    while !range.is_empty() {
        let chunk = range.start / CHUNK;
        let start = range.start % CHUNK;
        let len = (range.end - range.start).min(CHUNK - start);
        let stored = table.get(chunk)?.ok_or_else(|| missing(chunk))?;
        let wanted = stored.value().get(start as usize..(start + len) as usize);
        out.extend(wanted.ok_or_else(|| missing(chunk))?);
        range.start += len;
    }
    Ok(())
}
