//! Puts a checksum behind every page of redb's file.
//!
//! redb verifies nothing when it reads, and a flipped bit in a page header can hide records, bring
//! back old ones or make it panic. A checksum on each record would notice neither a missing
//! record nor a stale one, and would prevent no panic. Checking beneath redb catches all of those.
//!
//! A checksum is written together with its page. That is safe under redb's own assumption, that a
//! torn write damages no bytes outside its range, as redb never reads a page that it has not synced.

use std::io;
use std::ops::Bound;
use std::sync::Arc;

use redb::{BackendError, StorageBackend};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::health::Health;
use crate::log::format::preamble::{self, FileId};

const PAGE: usize = 4096;
const CHECKSUM: usize = 8;
const STORED_PAGE: u64 = (PAGE + CHECKSUM) as u64;
/// redb's header, which is all that it uses of its first page. Our checksum follows it at once.
const HEADER: usize = 320;
/// The byte of the header that says which commit counts. redb has no checksum for it.
const COMMIT_SELECTOR: usize = 9;
/// The bit of that byte which a writer clears when it closes the file.
const NEEDS_RECOVERY: u8 = 2;

type Outcome<T> = Result<T, BackendError>;

/// The file as redb sees it: without the preamble and the checksums.
#[derive(Clone, Debug)]
pub(crate) struct CheckedFile {
    /// The file as it is on disk.
    pub raw: Arc<dyn StorageBackend>,
    pub id: FileId,
    pub health: Arc<Health>,
}

/// redb's header and our checksum of it. Every write of a commit or a manifest changes them.
pub(crate) type StoredHeader = [u8; HEADER + CHECKSUM];

/// Where one of redb's pages starts in the file.
fn page_offset(page: u64) -> u64 {
    preamble::LEN.saturating_add(page.saturating_mul(STORED_PAGE))
}

/// Whether a lock keeps other handles from reading the bytes that it covers.
const LOCKS_ARE_MANDATORY: bool = cfg!(windows);

/// Where a bound of one of redb's locks lies in our file.
///
/// redb locks the bytes of its header, which in our file are the preamble's. A mandatory lock there
/// would keep snapshots from reading the preamble, so it is moved onto the real header. An advisory
/// lock stays where earlier releases look for it. redb's other locks lie far past the file's end.
fn lock_bound(bound: Bound<u64>, is_mandatory: bool) -> Bound<u64> {
    bound.map(|at| if is_mandatory && at <= HEADER as u64 { at + preamble::LEN } else { at })
}

fn in_file(bound: Bound<u64>) -> Bound<u64> {
    lock_bound(bound, LOCKS_ARE_MANDATORY)
}

/// How many pages the file has by redb's header: the header's own, some full regions, and perhaps a
/// shorter last region.
fn stated_pages(header: &[u8; HEADER]) -> u64 {
    let field =
        |at: usize| u64::from(u32::from_le_bytes(std::array::from_fn(|it| header[at + it])));
    let region_header_pages = field(16);
    let region_data_pages = field(20);
    let full_regions = field(24);
    let last_data_pages = field(28);
    let last_region = if last_data_pages > 0 { region_header_pages + last_data_pages } else { 0 };
    let full = full_regions.saturating_mul(region_header_pages + region_data_pages);
    full.saturating_add(1 + last_region)
}

fn damaged(detail: String) -> BackendError {
    io::Error::new(io::ErrorKind::InvalidData, detail).into()
}

impl CheckedFile {
    /// Reads the header as it is on disk, without a lock or a check.
    pub fn stored_header(&self) -> Outcome<StoredHeader> {
        let mut stored = [0; HEADER + CHECKSUM];
        self.raw.read(page_offset(0), &mut stored)?;
        Ok(stored)
    }

    /// Seeded, so that a page from another place or another file cannot pass.
    fn checksum(&self, bytes: &[u8], page: u64) -> [u8; CHECKSUM] {
        xxh3_64_with_seed(bytes, self.id.0 ^ page).to_le_bytes()
    }

    fn noting_failure<T>(&self, outcome: Outcome<T>) -> Outcome<T> {
        outcome.inspect_err(|error| match error {
            BackendError::Io(error) => self.health.record_failure(error),
            other => self.health.record_failure(&io::Error::other(other.to_string())),
        })
    }

    /// Reads redb's header, and corrects it if one bit or the commit selector is wrong.
    ///
    /// redb copes with a header that a power loss tore, so a wrong checksum is no error here. But
    /// redb would take a flipped bit for such a tear too, and silently drop the last commit. If a
    /// real tear changed no more than we correct, that only undoes or completes a commit which
    /// never returned.
    fn read_header(&self) -> Outcome<[u8; HEADER]> {
        let stored = self.stored_header()?;
        let sum = &stored[HEADER..];
        let mut header = [0; HEADER];
        header.copy_from_slice(&stored[..HEADER]);
        if self.checksum(&header, 0) == sum {
            return Ok(header);
        }
        self.health.record_damaged_header();
        let selectors = (1..=u8::MAX).map(|change| (COMMIT_SELECTOR, change));
        let bits = (0..HEADER * 8).map(|bit| (bit / 8, 1 << (bit % 8)));
        let mut candidates = selectors.chain(bits).map(|(at, change)| {
            let mut mended = header;
            mended[at] ^= change;
            mended
        });
        Ok(candidates.find(|mended| self.checksum(mended, 0) == sum).unwrap_or(header))
    }

    /// Extends a crashed writer's file to the length that its header states, if it was cut off.
    ///
    /// redb would shrink its layout to fit, and panic if that drops a page in use. This way, such a
    /// page fails its checksum instead.
    pub fn restore_length(&self) -> Outcome<()> {
        let header = self.read_header()?;
        if header[COMMIT_SELECTOR] & NEEDS_RECOVERY == 0 || self.health.has_damaged_header() {
            return Ok(());
        }
        let len = page_offset(stated_pages(&header));
        if self.raw.len()? < len {
            self.raw.set_len(len)?;
        }
        Ok(())
    }

    fn first_page(offset: u64, len: usize) -> Outcome<u64> {
        if offset == 0 || !offset.is_multiple_of(PAGE as u64) || !len.is_multiple_of(PAGE) {
            return Err(damaged(format!("{len} bytes at {offset} are not whole pages")));
        }
        Ok(offset / PAGE as u64)
    }

    fn read_pages(&self, offset: u64, out: &mut [u8]) -> Outcome<()> {
        if offset.saturating_add(out.len() as u64) <= HEADER as u64 {
            out.copy_from_slice(&self.read_header()?[offset as usize..][..out.len()]);
            return Ok(());
        }
        let first = Self::first_page(offset, out.len())?;
        let mut stored = [0; PAGE + CHECKSUM];
        for (page, out) in (first..).zip(out.chunks_mut(PAGE)) {
            self.raw.read(page_offset(page), &mut stored)?;
            if stored[PAGE..] != self.checksum(&stored[..PAGE], page) {
                return Err(damaged(format!(
                    "the page at byte {} fails its checksum",
                    page_offset(page)
                )));
            }
            out.copy_from_slice(&stored[..PAGE]);
        }
        Ok(())
    }

    fn write_pages(&self, offset: u64, data: &[u8]) -> Outcome<()> {
        let is_header = offset == 0 && data.len() == HEADER;
        let first = if is_header { 0 } else { Self::first_page(offset, data.len())? };
        let mut stored = Vec::with_capacity(data.len().div_ceil(PAGE) * (PAGE + CHECKSUM));
        for (page, bytes) in (first..).zip(data.chunks(PAGE)) {
            stored.extend(bytes);
            stored.extend(self.checksum(bytes, page));
        }
        self.raw.write(page_offset(first), &stored)
    }
}

impl StorageBackend for CheckedFile {
    fn len(&self) -> Outcome<u64> {
        let stored = self.noting_failure(self.raw.len())?.saturating_sub(preamble::LEN);
        Ok(stored / STORED_PAGE * PAGE as u64)
    }

    fn set_len(&self, len: u64) -> Outcome<()> {
        self.noting_failure(self.raw.set_len(page_offset(len.div_ceil(PAGE as u64))))
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome<()> {
        self.noting_failure(self.read_pages(offset, out))
    }

    fn write(&self, offset: u64, data: &[u8]) -> Outcome<()> {
        self.noting_failure(self.write_pages(offset, data))
    }

    fn sync_data(&self) -> Outcome<()> {
        self.noting_failure(self.raw.sync_data())
    }

    fn close(&self) -> Outcome<()> {
        self.raw.close()
    }

    fn try_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.raw.try_lock_range(in_file(start), in_file(end))
    }

    fn try_lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.raw.try_lock_shared_range(in_file(start), in_file(end))
    }

    fn lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.raw.lock_range(in_file(start), in_file(end))
    }

    fn lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.raw.lock_shared_range(in_file(start), in_file(end))
    }

    fn unlock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.noting_failure(self.raw.unlock_range(in_file(start), in_file(end)))
    }

    fn query_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.raw.query_lock_range(in_file(start), in_file(end))
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Bound::{Excluded, Included};

    use super::*;

    #[test]
    fn a_mandatory_lock_on_the_header_moves_with_it() {
        let bounds = [Included(0), Excluded(HEADER as u64), Included(1 << 62)];
        let moved = [Included(page_offset(0)), Excluded(page_offset(0) + HEADER as u64), bounds[2]];
        assert_eq!(bounds.map(|it| lock_bound(it, true)), moved);
        assert_eq!(bounds.map(|it| lock_bound(it, false)), bounds);
    }
}
