//! A mapped file whose pages are checked the first time that they are read.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use memmap2::Mmap;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{Checked, Damage, ensure, narrow};

const PAGE: usize = 4096;
/// A page's checksum also covers so many bytes of the next page, so that a short read needs one
/// check wherever it starts.
const OVERLAP: usize = 64;

/// A payload, then a checksum for each of its pages, then its length.
pub(crate) struct Pages {
    map: Mmap,
    payload_len: usize,
    seed: u64,
    checked: Box<[AtomicBool]>,
}

fn checksum(payload: &[u8], page: usize, seed: u64) -> u64 {
    let covered = &payload[page * PAGE..payload.len().min((page + 1) * PAGE + OVERLAP)];
    xxh3_64_with_seed(covered, seed.rotate_left(32) ^ page as u64)
}

impl Pages {
    /// Appends the checksums and the length. The `seed` ties the bytes to one file's identity.
    pub fn seal(mut payload: Vec<u8>, seed: u64) -> Vec<u8> {
        let len = payload.len();
        for page in 0..len.div_ceil(PAGE) {
            let sum = checksum(&payload[..len], page, seed);
            payload.extend(sum.to_le_bytes());
        }
        payload.extend((len as u64).to_le_bytes());
        payload
    }

    pub fn open(map: Mmap, seed: u64) -> Checked<Arc<Pages>> {
        let (rest, stated) = map.split_last_chunk().ok_or(Damage::Shape)?;
        let payload_len: usize = narrow(u64::from_le_bytes(*stated))?;
        let pages = payload_len.div_ceil(PAGE);
        ensure(payload_len.checked_add(pages * 8) == Some(rest.len()))?;
        let checked = (0..pages).map(|_| AtomicBool::new(false)).collect();
        Ok(Arc::new(Pages { map, payload_len, seed, checked }))
    }

    pub fn payload(self: &Arc<Self>) -> Region {
        Region { pages: Arc::clone(self), start: 0, len: self.payload_len }
    }

    pub fn file(&self) -> &[u8] {
        &self.map
    }

    /// Checks every page, also those that passed before.
    pub fn verify(&self) -> Checked<()> {
        (0..self.checked.len()).try_for_each(|page| self.check(page))
    }

    #[inline]
    fn touch(&self, page: usize) -> Checked<()> {
        match self.checked.get(page) {
            Some(flag) if flag.load(Ordering::Relaxed) => Ok(()),
            _ => self.check(page),
        }
    }

    #[cold]
    fn check(&self, page: usize) -> Checked<()> {
        let flag = self.checked.get(page).ok_or(Damage::Shape)?;
        let (payload, sums) = self.map.split_at(self.payload_len);
        let sound = sums[page * 8..][..8] == checksum(payload, page, self.seed).to_le_bytes();
        flag.store(sound, Ordering::Relaxed);
        if sound { Ok(()) } else { Err(Damage::Checksum) }
    }
}

/// A stretch of a file's payload. It keeps the map alive.
#[derive(Clone)]
pub(crate) struct Region {
    pages: Arc<Pages>,
    start: usize,
    len: usize,
}

impl Region {
    pub fn len(&self) -> usize {
        self.len
    }

    pub(super) fn part(&self, start: usize, len: usize) -> Checked<Region> {
        ensure(start.checked_add(len).is_some_and(|end| end <= self.len))?;
        Ok(Region { pages: Arc::clone(&self.pages), start: self.start + start, len })
    }

    #[inline]
    pub fn bytes(&self, range: Range<usize>) -> Checked<&[u8]> {
        ensure(range.start <= range.end && range.end <= self.len)?;
        let (start, end) = (self.start + range.start, self.start + range.end);
        if start < end {
            self.pages.touch(start / PAGE)?;
            for page in start / PAGE + 1..=(end - 1) / PAGE {
                self.pages.touch(page)?;
            }
        }
        self.pages.map.get(start..end).ok_or(Damage::Shape)
    }

    #[inline]
    pub fn array<const N: usize>(&self, at: usize) -> Checked<&[u8; N]> {
        const { assert!(N <= OVERLAP) };
        ensure(at < self.len && N <= self.len - at)?;
        let start = self.start + at;
        self.pages.touch(start / PAGE)?;
        self.pages.map.get(start..).and_then(<[u8]>::first_chunk).ok_or(Damage::Shape)
    }

    /// The `index`th little-endian 64-bit word.
    #[inline]
    pub fn word(&self, index: usize) -> Checked<u64> {
        Ok(u64::from_le_bytes(*self.array(index.saturating_mul(8))?))
    }
}
