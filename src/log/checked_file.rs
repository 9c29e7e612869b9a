//! Puts a checksum behind every page of redb's file, and our format version in front of it.
//!
//! redb verifies nothing when it reads, and a flipped bit in a page header can hide records, bring
//! back old ones or make it panic. Checking beneath it catches all of those in one place.
//!
//! A checksum is written together with its page. That is safe under redb's own assumption, that a
//! torn write damages no bytes outside its range, as redb never reads a page that it has not synced.

use std::io;
use std::ops::Bound;

use redb::{BackendError, StorageBackend};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The newest format that this release reads, and the one that it writes.
pub(super) const FORMAT: u32 = 1;

const MAGIC: &[u8; 8] = b"annals\r\n";
/// One sector, so that redb's header lies in a sector of its own.
const PREAMBLE: u64 = 512;
const PAGE: usize = 4096;
const SUM: usize = 8;
const STORED_PAGE: u64 = (PAGE + SUM) as u64;
/// redb's header, which is all that it uses of its first page. Our checksum follows it at once.
const HEADER: usize = 320;

type Outcome<T> = Result<T, BackendError>;

/// What a file's first bytes say.
pub(super) enum Preamble {
    Format(u32),
    Damaged,
    Foreign,
}

#[derive(Debug)]
pub(super) struct CheckedFile(pub Box<dyn StorageBackend>);

fn checksum(bytes: &[u8], page: u64) -> [u8; SUM] {
    xxh3_64_with_seed(bytes, page).to_le_bytes()
}

fn place_of(page: u64) -> u64 {
    PREAMBLE.saturating_add(page.saturating_mul(STORED_PAGE))
}

fn damaged(detail: String) -> BackendError {
    io::Error::new(io::ErrorKind::InvalidData, detail).into()
}

/// The magic bytes, the format and a checksum of both.
fn preamble(format: u32) -> Vec<u8> {
    let mut bytes = [&MAGIC[..], &format.to_le_bytes()].concat();
    bytes.extend(checksum(&bytes, 0));
    bytes
}

impl CheckedFile {
    pub fn write_preamble(&self) -> Outcome<()> {
        self.0.set_len(PREAMBLE)?;
        self.0.write(0, &preamble(FORMAT))
    }

    pub fn read_preamble(&self) -> Outcome<Preamble> {
        let mut bytes = preamble(0);
        // The file gets its name only once it is whole, so a shorter one was cut off.
        if self.0.len()? < place_of(1) {
            return Ok(Preamble::Damaged);
        }
        self.0.read(0, &mut bytes)?;
        let format = u32::from_le_bytes([bytes[8], bytes[9], bytes[10], bytes[11]]);
        let same_as_magic = bytes.iter().zip(MAGIC).filter(|(a, b)| a == b).count();
        Ok(match same_as_magic {
            _ if bytes == preamble(format) => Preamble::Format(format),
            ..4 => Preamble::Foreign,
            _ => Preamble::Damaged,
        })
    }

    /// redb copes with a header that a power loss tore, so a mismatch here is no error. But it
    /// would take a flipped bit for such a tear and drop the last commit, so that case is mended.
    /// If the bit is all that a torn write changed, mending undoes a commit that never returned.
    fn read_header(&self) -> Outcome<[u8; HEADER]> {
        let mut stored = [0; HEADER + SUM];
        self.0.read(PREAMBLE, &mut stored)?;
        let (mut header, sum) = ([0; HEADER], &stored[HEADER..]);
        header.copy_from_slice(&stored[..HEADER]);
        if checksum(&header, 0) == sum {
            return Ok(header);
        }
        let flipped = |bit: usize| {
            let mut mended = header;
            mended[bit / 8] ^= 1 << (bit % 8);
            mended
        };
        Ok((0..HEADER * 8).map(flipped).find(|mended| checksum(mended, 0) == sum).unwrap_or(header))
    }

    fn first_page(offset: u64, len: usize) -> Outcome<u64> {
        if offset == 0 || !offset.is_multiple_of(PAGE as u64) || !len.is_multiple_of(PAGE) {
            return Err(damaged(format!("{len} bytes at {offset} are not whole pages")));
        }
        Ok(offset / PAGE as u64)
    }
}

impl StorageBackend for CheckedFile {
    fn len(&self) -> Outcome<u64> {
        Ok(self.0.len()?.saturating_sub(PREAMBLE) / STORED_PAGE * PAGE as u64)
    }

    fn set_len(&self, len: u64) -> Outcome<()> {
        self.0.set_len(place_of(len.div_ceil(PAGE as u64)))
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome<()> {
        if offset.saturating_add(out.len() as u64) <= HEADER as u64 {
            out.copy_from_slice(&self.read_header()?[offset as usize..][..out.len()]);
            return Ok(());
        }
        let first = Self::first_page(offset, out.len())?;
        let mut stored = [0; PAGE + SUM];
        for (page, out) in (first..).zip(out.chunks_mut(PAGE)) {
            self.0.read(place_of(page), &mut stored)?;
            if stored[PAGE..] != checksum(&stored[..PAGE], page) {
                return Err(damaged(format!(
                    "the page at byte {} fails its checksum",
                    place_of(page)
                )));
            }
            out.copy_from_slice(&stored[..PAGE]);
        }
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Outcome<()> {
        let first = if (offset, data.len()) == (0, HEADER) {
            0
        } else {
            Self::first_page(offset, data.len())?
        };
        let mut stored = Vec::with_capacity(data.len().div_ceil(PAGE) * (PAGE + SUM));
        for (page, bytes) in (first..).zip(data.chunks(PAGE)) {
            stored.extend(bytes);
            stored.extend(checksum(bytes, page));
        }
        self.0.write(place_of(first), &stored)
    }

    fn sync_data(&self) -> Outcome<()> {
        self.0.sync_data()
    }

    fn close(&self) -> Outcome<()> {
        self.0.close()
    }

    fn try_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.0.try_lock_range(start, end)
    }

    fn try_lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.0.try_lock_shared_range(start, end)
    }

    fn lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.0.lock_range(start, end)
    }

    fn lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.0.lock_shared_range(start, end)
    }

    fn unlock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.0.unlock_range(start, end)
    }

    fn query_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.0.query_lock_range(start, end)
    }
}
