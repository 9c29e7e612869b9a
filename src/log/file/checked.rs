//! Puts a checksum behind every page of redb's file.
//!
//! redb verifies nothing when it reads, and a flipped bit in a page header can hide records, bring
//! back old ones or make it panic. Checking beneath it catches all of those in one place.
//!
//! A checksum is written together with its page. That is safe under redb's own assumption, that a
//! torn write damages no bytes outside its range, as redb never reads a page that it has not synced.

use std::io;
use std::ops::Bound;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use redb::{BackendError, StorageBackend};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::log::format::preamble::{self, FileId};

const PAGE: usize = 4096;
const SUM: usize = 8;
const STORED_PAGE: u64 = (PAGE + SUM) as u64;
/// redb's header, which is all that it uses of its first page. Our checksum follows it at once.
const HEADER: usize = 320;
/// The byte of the header that says which commit counts. redb has no checksum for it.
const COMMIT_SELECTOR: usize = 9;

type Outcome<T> = Result<T, BackendError>;

/// What has gone wrong since the file was opened.
#[derive(Debug, Default)]
pub(in crate::log) struct Health {
    first_failure: OnceLock<(io::ErrorKind, String)>,
    damaged_header: AtomicBool,
}

#[derive(Debug)]
pub(in crate::log) struct CheckedFile {
    pub file: Arc<dyn StorageBackend>,
    pub id: FileId,
    pub health: Arc<Health>,
}

impl Health {
    pub fn fail(&self, error: &io::Error) {
        self.first_failure.get_or_init(|| (error.kind(), error.to_string()));
    }

    pub fn has_failed(&self) -> bool {
        self.first_failure.get().is_some()
    }

    pub fn failure(&self) -> Option<io::Error> {
        self.first_failure.get().map(|(kind, message)| io::Error::new(*kind, message.as_str()))
    }

    pub fn has_damaged_header(&self) -> bool {
        self.damaged_header.load(Ordering::Relaxed)
    }
}

/// redb's header and our checksum of it. Every write of a commit or a manifest changes them.
pub(in crate::log) type StoredHeader = [u8; HEADER + SUM];

/// Reads the header as it lies there, without a lock or a check.
pub(in crate::log) fn stored_header(file: &dyn StorageBackend) -> Outcome<StoredHeader> {
    let mut stored = [0; HEADER + SUM];
    file.read(place_of(0), &mut stored).map(|()| stored)
}

fn place_of(page: u64) -> u64 {
    preamble::LEN.saturating_add(page.saturating_mul(STORED_PAGE))
}

/// Whether a lock keeps other handles from reading the bytes that it covers.
const MANDATORY: bool = cfg!(windows);

/// Where a bound of one of redb's locks lies in our file. Its lock on its header must not cover the
/// preamble where that would keep snapshots from reading it. Elsewhere it stays in its place, at which
/// earlier releases look for it. Its other locks lie far past the file's end.
fn locked(bound: Bound<u64>, is_mandatory: bool) -> Bound<u64> {
    bound.map(|at| if is_mandatory && at <= HEADER as u64 { at + preamble::LEN } else { at })
}

fn damaged(detail: String) -> BackendError {
    io::Error::new(io::ErrorKind::InvalidData, detail).into()
}

impl CheckedFile {
    /// Seeded, so that a page from another place or another file cannot pass.
    fn checksum(&self, bytes: &[u8], page: u64) -> [u8; SUM] {
        xxh3_64_with_seed(bytes, self.id.0 ^ page).to_le_bytes()
    }

    fn watch<T>(&self, outcome: Outcome<T>) -> Outcome<T> {
        outcome.inspect_err(|error| match error {
            BackendError::Io(error) => self.health.fail(error),
            other => self.health.fail(&io::Error::other(other.to_string())),
        })
    }

    /// redb copes with a header that a power loss tore, so a mismatch here is no error. But it
    /// would take a flipped bit, or a wrong selector, for such a tear and drop the last commit, so
    /// those are mended. If that is all that a torn write changed, mending undoes or completes a
    /// commit that never returned.
    fn read_header(&self) -> Outcome<[u8; HEADER]> {
        let stored = stored_header(&*self.file)?;
        let (mut header, sum) = ([0; HEADER], &stored[HEADER..]);
        header.copy_from_slice(&stored[..HEADER]);
        if self.checksum(&header, 0) == sum {
            return Ok(header);
        }
        self.health.damaged_header.store(true, Ordering::Relaxed);
        let selectors = (1..=u8::MAX).map(|change| (COMMIT_SELECTOR, change));
        let bits = (0..HEADER * 8).map(|bit| (bit / 8, 1 << (bit % 8)));
        let mut candidates = selectors.chain(bits).map(|(at, change)| {
            let mut mended = header;
            mended[at] ^= change;
            mended
        });
        Ok(candidates.find(|mended| self.checksum(mended, 0) == sum).unwrap_or(header))
    }

    /// Gives a crashed writer's file the length that its header states. redb would shrink its layout
    /// to fit, and panic if that drops a page in use. This way, such a page fails its checksum.
    pub fn restore_length(&self) -> Outcome<()> {
        const NEEDS_RECOVERY: u8 = 2;
        let header = self.read_header()?;
        let field =
            |at: usize| u64::from(u32::from_le_bytes(std::array::from_fn(|it| header[at + it])));
        let (region_header, region, full_regions, trailing) =
            (field(16), field(20), field(24), field(28));
        if header[COMMIT_SELECTOR] & NEEDS_RECOVERY == 0 || self.health.has_damaged_header() {
            return Ok(());
        }
        let last_region = if trailing > 0 { region_header + trailing } else { 0 };
        let len = place_of(
            full_regions.saturating_mul(region_header + region).saturating_add(1 + last_region),
        );
        if self.file.len()? < len { self.file.set_len(len) } else { Ok(()) }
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
        let mut stored = [0; PAGE + SUM];
        for (page, out) in (first..).zip(out.chunks_mut(PAGE)) {
            self.file.read(place_of(page), &mut stored)?;
            if stored[PAGE..] != self.checksum(&stored[..PAGE], page) {
                return Err(damaged(format!(
                    "the page at byte {} fails its checksum",
                    place_of(page)
                )));
            }
            out.copy_from_slice(&stored[..PAGE]);
        }
        Ok(())
    }

    fn write_pages(&self, offset: u64, data: &[u8]) -> Outcome<()> {
        let first = if (offset, data.len()) == (0, HEADER) {
            0
        } else {
            Self::first_page(offset, data.len())?
        };
        let mut stored = Vec::with_capacity(data.len().div_ceil(PAGE) * (PAGE + SUM));
        for (page, bytes) in (first..).zip(data.chunks(PAGE)) {
            stored.extend(bytes);
            stored.extend(self.checksum(bytes, page));
        }
        self.file.write(place_of(first), &stored)
    }
}

impl StorageBackend for CheckedFile {
    fn len(&self) -> Outcome<u64> {
        Ok(self.watch(self.file.len())?.saturating_sub(preamble::LEN) / STORED_PAGE * PAGE as u64)
    }

    fn set_len(&self, len: u64) -> Outcome<()> {
        self.watch(self.file.set_len(place_of(len.div_ceil(PAGE as u64))))
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome<()> {
        self.watch(self.read_pages(offset, out))
    }

    fn write(&self, offset: u64, data: &[u8]) -> Outcome<()> {
        self.watch(self.write_pages(offset, data))
    }

    fn sync_data(&self) -> Outcome<()> {
        self.watch(self.file.sync_data())
    }

    fn close(&self) -> Outcome<()> {
        self.file.close()
    }

    fn try_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.file.try_lock_range(locked(start, MANDATORY), locked(end, MANDATORY))
    }

    fn try_lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.file.try_lock_shared_range(locked(start, MANDATORY), locked(end, MANDATORY))
    }

    fn lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.file.lock_range(locked(start, MANDATORY), locked(end, MANDATORY))
    }

    fn lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.file.lock_shared_range(locked(start, MANDATORY), locked(end, MANDATORY))
    }

    fn unlock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.watch(self.file.unlock_range(locked(start, MANDATORY), locked(end, MANDATORY)))
    }

    fn query_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.file.query_lock_range(locked(start, MANDATORY), locked(end, MANDATORY))
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Bound::{Excluded, Included};

    use super::*;

    #[test]
    fn a_mandatory_lock_on_the_header_moves_with_it() {
        let bounds = [Included(0), Excluded(HEADER as u64), Included(1 << 62)];
        let moved = [Included(place_of(0)), Excluded(place_of(0) + HEADER as u64), bounds[2]];
        assert_eq!(bounds.map(|it| locked(it, true)), moved);
        assert_eq!(bounds.map(|it| locked(it, false)), bounds);
    }
}
