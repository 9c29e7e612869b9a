//! The first sector of the log's file, which changes only when the format is raised.
//!
//! It holds the magic bytes, the format and a checksum of both, which every format will keep; then
//! the file's id, and a checksum of all that came before.

use redb::{BackendError, StorageBackend};
use xxhash_rust::xxh3::xxh3_64;

/// The newest format that this release reads, and the one that it writes.
pub(crate) const FORMAT: u32 = 3;
/// One sector, so that redb's header lies in a sector of its own.
pub(crate) const LEN: u64 = 512;

const MAGIC: &[u8; 8] = b"annals\r\n";
const FORMAT_AT: usize = 8;
const ID_AT: usize = 20;
/// The rest of the sector is zeros.
const USED: usize = 36;
/// A log gets its name only once it is whole, and is then longer than this. A shorter one was cut
/// off, and redb would take it for a new database.
const TOO_SHORT: u64 = 2 * 4096;

/// A random number. It seeds the checksums, and tells a reader that a purge has replaced the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FileId(pub u64);

/// What a file's first bytes say that it is.
pub(crate) enum Preamble {
    /// A log that this release reads.
    Readable(FileId),
    /// A log of this later format.
    Newer(u32),
    /// A log whose preamble is wrong, or that is cut off.
    Damaged,
    /// Too little to tell by: nothing but zeros and a part of the magic bytes. It may be a log that
    /// was emptied or never finished, or anyone's empty file.
    Blank,
    /// Some other kind of file.
    Foreign,
}

fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(xxh3_64(&bytes).to_le_bytes());
    bytes
}

/// The bytes that every format starts with.
fn signature(format: u32) -> Vec<u8> {
    with_checksum([&MAGIC[..], &format.to_le_bytes()].concat())
}

fn encode(format: u32, id: FileId) -> Vec<u8> {
    with_checksum([&signature(format)[..], &id.0.to_le_bytes()].concat())
}

pub(crate) fn write(file: &dyn StorageBackend, id: FileId) -> Result<(), BackendError> {
    file.set_len(LEN)?;
    file.write(0, &encode(FORMAT, id))
}

pub(crate) fn raise_format(file: &dyn StorageBackend, id: FileId) -> Result<(), BackendError> {
    file.write(0, &encode(FORMAT, id))?;
    file.sync_data()
}

/// Whether `bytes` are those of `first` up to some point, and those of `second` from there on.
fn is_spliced(bytes: &[u8], first: &[u8], second: &[u8]) -> bool {
    let shared = bytes.iter().zip(first).take_while(|(a, b)| a == b).count();
    bytes[shared..] == second[shared..]
}

/// Whether this is the preamble of a format that we read, or a mixture of two of them, which a power
/// loss during an upgrade may leave.
fn is_readable(bytes: &[u8; USED], id: FileId) -> bool {
    let preambles = Vec::from_iter((1..=FORMAT).map(|format| encode(format, id)));
    preambles.iter().any(|first| preambles.iter().any(|second| is_spliced(bytes, first, second)))
}

/// Whether a [readable](Preamble::Readable) preamble is a mixture of two formats.
pub(crate) fn is_torn(file: &dyn StorageBackend, id: FileId) -> Result<bool, BackendError> {
    let mut bytes = [0; USED];
    file.read(0, &mut bytes)?;
    Ok((1..=FORMAT).all(|format| bytes[..] != encode(format, id)))
}

pub(crate) fn read(file: &dyn StorageBackend) -> Result<Preamble, BackendError> {
    let len = file.len()?;
    let mut bytes = [0; USED];
    file.read(0, &mut bytes[..len.min(USED as u64) as usize])?;
    let format = u32::from_le_bytes(std::array::from_fn(|at| bytes[FORMAT_AT + at]));
    let id = FileId(u64::from_le_bytes(std::array::from_fn(|at| bytes[ID_AT + at])));
    Ok(if format > FORMAT && bytes.starts_with(&signature(format)) {
        Preamble::Newer(format)
    } else if is_readable(&bytes, id) && len > TOO_SHORT {
        Preamble::Readable(id)
    } else if is_blank(&bytes) {
        Preamble::Blank
    } else if (1..=FORMAT).any(|format| resembles(&bytes[..len.min(USED as u64) as usize], format))
    {
        Preamble::Damaged
    } else {
        Preamble::Foreign
    })
}

fn is_blank(bytes: &[u8; USED]) -> bool {
    let (magic, rest) = bytes.split_at(MAGIC.len());
    magic.iter().zip(MAGIC).all(|(byte, expected)| byte == expected || *byte == 0)
        && rest.iter().all(|&byte| byte == 0)
}

/// Whether more than half of a format's signature is there. Damage changes a few bytes, whereas a
/// text that happens to start with our name has none of the twelve binary ones after it.
fn resembles(bytes: &[u8], format: u32) -> bool {
    let signature = signature(format);
    bytes.iter().zip(&signature).filter(|(a, b)| a == b).count() > signature.len() / 2
}
