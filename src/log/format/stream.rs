//! A byte stream in a redb table, as numbered chunks.

use std::ops::Range;

use redb::{ReadOnlyTable, ReadableTable, StorageError, Table};

/// With redb's 16 bytes for the key and the leaf's header, exactly one page.
const CHUNK: u64 = 4080;

fn missing(chunk: u64) -> StorageError {
    StorageError::Corrupted(format!("chunk {chunk} of its stream is missing or short"))
}

/// Appends to a stream that is `len` bytes long.
pub(in crate::log) fn append(
    table: &mut Table<u64, &[u8]>,
    len: u64,
    mut bytes: &[u8],
) -> Result<(), StorageError> {
    let mut chunk = len / CHUNK;
    if !len.is_multiple_of(CHUNK) && !bytes.is_empty() {
        let mut last = table.get(chunk)?.ok_or_else(|| missing(chunk))?.value().to_vec();
        let (fitting, rest) = bytes.split_at(bytes.len().min((CHUNK - len % CHUNK) as usize));
        last.extend_from_slice(fitting);
        table.insert(chunk, &*last)?;
        (chunk, bytes) = (chunk + 1, rest);
    }
    (chunk..)
        .zip(bytes.chunks(CHUNK as usize))
        .try_for_each(|(chunk, bytes)| table.insert(chunk, bytes).map(drop))
}

pub(in crate::log) fn read(
    table: &ReadOnlyTable<u64, &[u8]>,
    mut range: Range<u64>,
    out: &mut Vec<u8>,
) -> Result<(), StorageError> {
    while !range.is_empty() {
        let (chunk, start) = (range.start / CHUNK, range.start % CHUNK);
        let len = (range.end - range.start).min(CHUNK - start);
        let stored = table.get(chunk)?.ok_or_else(|| missing(chunk))?;
        out.extend(
            stored
                .value()
                .get(start as usize..(start + len) as usize)
                .ok_or_else(|| missing(chunk))?,
        );
        range.start += len;
    }
    Ok(())
}
