//! The chunks of a block tree's text that are read often, kept decoded.
//!
//! A version is hundreds of short stretches, and starting to decode each costs as much as all the rest
//! of a read.
//!
//! A chunk is kept once its reads have cost about as much as decoding all of it, so a single query
//! keeps little. Nothing is evicted: when the store's allowance is spent, reads simply decode, and
//! a segment gives its share back when a merge replaces it.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::succinct::Checked;

pub(super) const CHUNK: usize = 4096;
const WORTH_KEEPING: u8 = 16;
/// A long read counts as one more for each so many bytes.
const BYTES_PER_READ: usize = 512;

/// How many more bytes all block trees of a store may keep.
pub(crate) type Allowance = Arc<AtomicUsize>;

#[derive(Default)]
pub(super) struct ChunkCache {
    pub allowance: Option<Allowance>,
    /// Made on first use, which keeps opening cheap.
    chunks: OnceLock<Box<[Chunk]>>,
}

#[derive(Default)]
struct Chunk {
    reads: AtomicU8,
    text: OnceLock<Box<[u8]>>,
}

impl ChunkCache {
    /// The bytes of a range that lies in one chunk of a text of `len` bytes, if that chunk is kept or
    /// now worth a call to `decode`.
    #[inline(always)]
    pub fn get(
        &self,
        range: Range<usize>,
        len: usize,
        decode: impl FnOnce(Range<usize>) -> Checked<Vec<u8>>,
    ) -> Checked<Option<&[u8]>> {
        let Some(allowance) = &self.allowance else { return Ok(None) };
        let chunks = self
            .chunks
            .get_or_init(|| (0..len.div_ceil(CHUNK)).map(|_| Chunk::default()).collect());
        let Some(chunk) = chunks.get(range.start / CHUNK) else { return Ok(None) };
        let start = range.start / CHUNK * CHUNK;
        if chunk.text.get().is_none() {
            let reads =
                chunk.reads.load(Relaxed).saturating_add(1 + (range.len() / BYTES_PER_READ) as u8);
            chunk.reads.store(reads, Relaxed);
            if reads >= WORTH_KEEPING && allowance.load(Relaxed) >= CHUNK {
                chunk.keep(decode(start..len.min(start + CHUNK))?, allowance);
            }
        }
        Ok(chunk.text.get().and_then(|text| text.get(range.start - start..range.end - start)))
    }
}

impl Chunk {
    #[cold]
    fn keep(&self, text: Vec<u8>, allowance: &AtomicUsize) {
        let is_paid =
            allowance.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(CHUNK)).is_ok();
        if is_paid && self.text.set(text.into()).is_err() {
            allowance.fetch_add(CHUNK, Relaxed);
        }
    }
}

impl Drop for ChunkCache {
    fn drop(&mut self) {
        if let (Some(allowance), Some(chunks)) = (&self.allowance, self.chunks.get()) {
            let kept = chunks.iter().filter(|chunk| chunk.text.get().is_some()).count();
            allowance.fetch_add(kept * CHUNK, Relaxed);
        }
    }
}

/// Cuts a range where chunks end.
#[inline]
pub(super) fn by_chunk(
    Range { mut start, end }: Range<usize>,
) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let part = start..end.min((start / CHUNK + 1) * CHUNK);
        start = part.end;
        (!part.is_empty()).then_some(part)
    })
}
