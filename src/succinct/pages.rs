//! A mapped file whose pages are checked the first time that they are read.

use std::ops::{Deref, Range};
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
        let views = (&self.map[..self.payload_len], &*self.checked);
        // SAFETY: both slices point into memory that `self` owns and never moves or frees before it
        // is dropped. The region holds `self`, and lends them out for no longer than its own life.
        let (bytes, checked) = unsafe {
            std::mem::transmute::<(&[u8], &[AtomicBool]), (&'static [u8], &'static [AtomicBool])>(
                views,
            )
        };
        Region { bytes, checked, start: 0, pages: Arc::clone(self) }
    }

    pub fn file(&self) -> &[u8] {
        &self.map
    }

    /// Checks every page, also those that passed before.
    pub fn verify(&self) -> Checked<()> {
        (0..self.checked.len()).try_for_each(|page| self.check(page))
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
    /// Views into `pages`, which save every read two dependent loads.
    bytes: &'static [u8],
    checked: &'static [AtomicBool],
    start: usize,
    pages: Arc<Pages>,
}

/// A small region that a hot loop reads all over. It is checked whole once, and is then a plain slice.
pub(crate) struct WholeRegion {
    region: Region,
    is_checked: AtomicBool,
}

impl From<Region> for WholeRegion {
    fn from(region: Region) -> WholeRegion {
        WholeRegion { region, is_checked: AtomicBool::new(false) }
    }
}

/// A few reads are cheaper through the region, which checks only their pages.
impl Deref for WholeRegion {
    type Target = Region;

    fn deref(&self) -> &Region {
        &self.region
    }
}

impl WholeRegion {
    #[inline]
    pub fn whole(&self) -> Checked<&[u8]> {
        if !self.is_checked.load(Ordering::Relaxed) {
            self.region.bytes(0..self.region.len())?;
            self.is_checked.store(true, Ordering::Relaxed);
        }
        Ok(self.region.bytes)
    }
}

impl Region {
    #[inline]
    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    pub(super) fn part(&self, start: usize, len: usize) -> Checked<Region> {
        let bytes =
            self.bytes.get(start..).and_then(|rest| rest.get(..len)).ok_or(Damage::Shape)?;
        Ok(Region {
            bytes,
            checked: self.checked,
            start: self.start + start,
            pages: Arc::clone(&self.pages),
        })
    }

    #[inline(always)]
    fn touch(&self, page: usize) -> Checked<()> {
        match self.checked.get(page) {
            Some(flag) if flag.load(Ordering::Relaxed) => Ok(()),
            _ => self.pages.check(page),
        }
    }

    #[inline(always)]
    pub fn bytes(&self, range: Range<usize>) -> Checked<&[u8]> {
        let bytes = self.bytes.get(range.clone()).ok_or(Damage::Shape)?;
        let mut page = (self.start + range.start) / PAGE;
        self.touch(page)?;
        while (page + 1) * PAGE + OVERLAP < self.start + range.end {
            page += 1;
            self.touch(page)?;
        }
        Ok(bytes)
    }

    #[inline(always)]
    pub fn array<const N: usize>(&self, at: usize) -> Checked<&[u8; N]> {
        const { assert!(N <= OVERLAP) };
        let array = self.bytes.get(at..).and_then(<[u8]>::first_chunk).ok_or(Damage::Shape)?;
        self.touch((self.start + at) / PAGE)?;
        Ok(array)
    }

    /// Asks the processor to bring a byte's cache line near. Any offset will do, as nothing is read.
    #[inline(always)]
    pub fn prefetch(&self, at: usize) {
        super::cpu::prefetch(self.bytes.as_ptr().wrapping_add(at));
    }

    /// The `index`th little-endian 64-bit word.
    #[inline(always)]
    pub fn word(&self, index: usize) -> Checked<u64> {
        Ok(u64::from_le_bytes(*self.array(index.saturating_mul(8))?))
    }
}
