//! The first sector of the log's file, which is written once.
//!
//! It holds the magic bytes, the format and a checksum of both, which every format will keep; then
//! the file's id, and a checksum of all that came before.

use redb::{BackendError, StorageBackend};
use xxhash_rust::xxh3::xxh3_64;

/// The newest format that this release reads, and the one that it writes.
pub(super) const FORMAT: u32 = 1;
/// One sector, so that redb's header lies in a sector of its own.
pub(super) const LEN: u64 = 512;

const MAGIC: &[u8; 8] = b"annals\r\n";
const USED: usize = 36;

/// Random. It seeds the checksums, and tells a reader that a purge has replaced the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FileId(pub u64);

/// What a file's first bytes say.
pub(super) enum Preamble {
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

fn encode(id: FileId) -> Vec<u8> {
    with_checksum([&lasting_part(FORMAT)[..], &id.0.to_le_bytes()].concat())
}

pub(super) fn write(file: &dyn StorageBackend, id: FileId) -> Result<(), BackendError> {
    file.set_len(LEN)?;
    file.write(0, &encode(id))
}

pub(super) fn read(file: &dyn StorageBackend) -> Result<Preamble, BackendError> {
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
    } else if bytes[..] == encode(id) && len > 2 * 4096 {
        Preamble::Ours(id)
    } else {
        Preamble::Damaged
    })
}
