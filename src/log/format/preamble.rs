//! The first sector of the log's file, which changes only when the format is raised.
//!
//! It holds the magic bytes, the format and a checksum of both, which every format will keep; then
//! the file's id, and a checksum of all that came before.

use redb::{BackendError, StorageBackend};
use xxhash_rust::xxh3::xxh3_64;

/// The newest format that this release reads, and the one that it writes.
pub(in crate::log) const FORMAT: u32 = 2;
/// One sector, so that redb's header lies in a sector of its own.
pub(in crate::log) const LEN: u64 = 512;

const MAGIC: &[u8; 8] = b"annals\r\n";
const USED: usize = 36;

/// Random. It seeds the checksums, and tells a reader that a purge has replaced the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::log) struct FileId(pub u64);

/// What a file's first bytes say.
pub(in crate::log) enum Preamble {
    Ours(FileId),
    Newer(u32),
    Damaged,
    Foreign,
}

fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(xxh3_64(&bytes).to_le_bytes());
    bytes
}

fn lasting_part(format: u32) -> Vec<u8> {
    with_checksum([&MAGIC[..], &format.to_le_bytes()].concat())
}

fn encode(format: u32, id: FileId) -> Vec<u8> {
    with_checksum([&lasting_part(format)[..], &id.0.to_le_bytes()].concat())
}

pub(in crate::log) fn write(file: &dyn StorageBackend, id: FileId) -> Result<(), BackendError> {
    file.set_len(LEN)?;
    file.write(0, &encode(FORMAT, id))
}

pub(in crate::log) fn raise_format(
    file: &dyn StorageBackend,
    id: FileId,
) -> Result<(), BackendError> {
    file.write(0, &encode(FORMAT, id))?;
    file.sync_data()
}

/// Whether each byte is that of a format that we read. Power that fails while the format is raised
/// may leave some of each.
fn is_ours(bytes: &[u8; USED], id: FileId) -> bool {
    let new = encode(FORMAT, id);
    let is_torn_from = |old: Vec<u8>| {
        let cut = |first: &[u8], rest: &[u8]| {
            let at = bytes.iter().zip(first).take_while(|(a, b)| a == b).count();
            bytes[at..] == rest[at..]
        };
        cut(&new, &old) || cut(&old, &new)
    };
    bytes[..] == new || (1..FORMAT).any(|old| is_torn_from(encode(old, id)))
}

/// Whether a file that is [ours](Preamble::Ours) was left between two formats.
pub(in crate::log) fn is_torn(file: &dyn StorageBackend, id: FileId) -> Result<bool, BackendError> {
    let mut bytes = [0; USED];
    file.read(0, &mut bytes)?;
    Ok((1..=FORMAT).all(|format| bytes[..] != encode(format, id)))
}

pub(in crate::log) fn read(file: &dyn StorageBackend) -> Result<Preamble, BackendError> {
    let (mut bytes, len) = ([0; USED], file.len()?);
    let present = &mut bytes[..len.min(USED as u64) as usize];
    file.read(0, present)?;
    let unlike_magic = present.iter().zip(MAGIC).filter(|(a, b)| a != b).count();
    let format = u32::from_le_bytes(std::array::from_fn(|at| bytes[8 + at]));
    let id = FileId(u64::from_le_bytes(std::array::from_fn(|at| bytes[20 + at])));
    Ok(if format > FORMAT && bytes.starts_with(&lasting_part(format)) {
        Preamble::Newer(format)
    } else if unlike_magic > MAGIC.len() / 2 && bytes != [0; USED] {
        Preamble::Foreign
    // The file gets its name only once it is whole, and redb would take an empty one for new.
    } else if is_ours(&bytes, id) && len > 2 * 4096 {
        Preamble::Ours(id)
    } else {
        Preamble::Damaged
    })
}
