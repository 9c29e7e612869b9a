//! The block tree: a compressed text from which any range is read in a few steps.
//!
//! See Navarro, "Indexing highly repetitive string collections", §4.2. Each level cuts its text into
//! equal blocks. A block that also occurs further left becomes a pointer to that place; the others
//! are kept, and together form the text of the next level. A pointer leads only into kept blocks, so
//! a read makes at most one jump on a level. What is left below the last level is dictionary-coded.
//!
//! It is the wrong tool for many near copies of one text, as its build time follows the length.
//! Segments give it only their distinct text: over all versions it would be up to twice as large, and
//! every merge would cost their total size.

mod build;
mod cache;
mod dictionary;
mod encoder;
mod leaves;
mod leftmost;
mod phrase;
mod splices;

use std::ops::Range;

use crate::succinct::{Checked, PackedInts, RankBits, Source, ensure};
pub(crate) use build::RepeatedBlocks;
pub(crate) use cache::Allowance;
use cache::{CHUNK, ChunkCache, by_chunk};
use leaves::Leaves;
use splices::Splices;

pub(crate) struct BlockTree {
    levels: Vec<Level>,
    leaves: Leaves,
    cache: ChunkCache,
    len: usize,
}

struct Level {
    /// Blocks have `1 << shift` bytes.
    shift: usize,
    is_pointer: RankBits,
    /// Where each pointer's bytes start in the next level's text.
    targets: PackedInts,
}

impl BlockTree {
    pub fn open(source: &mut Source) -> Checked<BlockTree> {
        let (len, height) = (source.count()?, source.count()?);
        ensure(height <= 16)?;
        let mut levels = Vec::with_capacity(height);
        for _ in 0..height {
            let shift = source.count()?;
            ensure(shift < 24)?;
            levels.push(Level {
                shift,
                is_pointer: RankBits::open(source)?,
                targets: PackedInts::open(source)?,
            });
        }
        Ok(BlockTree { levels, leaves: Leaves::open(source)?, cache: ChunkCache::default(), len })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Lets the tree keep often-read text decoded.
    pub fn cache_within(&mut self, allowance: Allowance) {
        self.cache.allowance = Some(allowance);
    }

    #[inline(always)]
    fn cached(&self, range: Range<usize>) -> Checked<Option<&[u8]>> {
        self.cache.get(range, self.len, |chunk| {
            let mut text = Vec::with_capacity(CHUNK);
            self.decode(chunk, &mut text).map(|()| text)
        })
    }

    /// Appends a range of the text to `out`.
    pub fn read(&self, range: Range<usize>, out: &mut Vec<u8>) -> Checked<()> {
        ensure(range.start <= range.end && range.end <= self.len)?;
        for part in by_chunk(range) {
            match self.cached(part.clone())? {
                Some(text) => out.extend_from_slice(text),
                None => self.decode(part, out)?,
            }
        }
        Ok(())
    }

    /// Appends many ranges, faster than one by one.
    pub fn read_all(&self, ranges: &[Range<usize>], out: &mut Vec<u8>) -> Checked<()> {
        let (mut missing, mut gaps, mut decoded) = (Vec::new(), Vec::new(), Vec::new());
        for part in ranges.iter().cloned().flat_map(by_chunk) {
            match self.cached(part.clone())? {
                Some(text) => out.extend_from_slice(text),
                None => {
                    gaps.push(out.len()..out.len() + part.len());
                    out.resize(out.len() + part.len(), 0);
                    missing.push(part);
                }
            }
        }
        if !missing.is_empty() {
            let splices = Splices::of(&missing);
            self.decode_all(splices.sources(), &mut decoded)?;
            gaps.into_iter()
                .zip(splices.ranges(&decoded))
                .for_each(|(gap, text)| out[gap].copy_from_slice(text));
        }
        Ok(())
    }

    fn decode(&self, range: Range<usize>, out: &mut Vec<u8>) -> Checked<()> {
        let mut decoder = self.leaves.decoder()?;
        self.descend(0, range, &mut |range| decoder.read(range, out))
    }

    /// Each range takes a few cache misses in a row, so all make one step before any makes the next.
    fn decode_all(&self, ranges: &[Range<usize>], out: &mut Vec<u8>) -> Checked<()> {
        let mut in_leaves = Vec::with_capacity(2 * ranges.len());
        for range in ranges {
            self.descend(0, range.clone(), &mut |range| {
                in_leaves.push(range);
                Ok(())
            })?;
        }
        self.leaves.fetch(&in_leaves)?;
        out.reserve(in_leaves.iter().map(Range::len).sum());
        let mut decoder = self.leaves.decoder()?;
        in_leaves.into_iter().try_for_each(|range| decoder.read(range, out))
    }

    /// Visits the ranges of the leaves' text that make up a range of a level's.
    fn descend(
        &self,
        depth: usize,
        range: Range<usize>,
        visit: &mut impl FnMut(Range<usize>) -> Checked<()>,
    ) -> Checked<()> {
        ensure(range.start <= range.end && range.end <= self.len)?;
        if range.is_empty() {
            return Ok(());
        }
        let Some(Level { shift, is_pointer, targets }) = self.levels.get(depth) else {
            return visit(range);
        };
        // Neighbouring blocks mostly stay neighbours below, and are then read in one go.
        let (mut at, mut below) = (range.start, 0..0);
        let last_block = (range.end - 1) >> shift;
        while at < range.end {
            let block = at >> shift;
            let (pointers, jumps) = is_pointer.rank_and_bit(block)?;
            let (start, blocks) = if jumps {
                (targets.get(pointers)? as u32 as usize + (at - (block << shift)), 1)
            } else {
                (at - (pointers << shift), is_pointer.zeros_from(block, last_block + 1)?)
            };
            let len = range.end.min((block + blocks) << shift) - at;
            if below.is_empty() {
                below = start..start;
            } else if start != below.end {
                self.descend(depth + 1, std::mem::replace(&mut below, start..start), visit)?;
            }
            below.end += len;
            at += len;
        }
        self.descend(depth + 1, below, visit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::succinct::Sink;

    fn tree_of(text: &[u8]) -> (BlockTree, usize) {
        let mut sink = Sink::default();
        BlockTree::write(&mut sink, text, RepeatedBlocks::of(text)).unwrap();
        let size = sink.size();
        (BlockTree::open(&mut sink.into_source()).unwrap(), size)
    }

    /// Random bytes, then copies of them from every alignment.
    fn repetitive(rng: &mut fastrand::Rng, len: usize, alphabet: u8) -> Vec<u8> {
        let mut text: Vec<u8> = (0..len.min(2000)).map(|_| rng.u8(..=alphabet)).collect();
        while text.len() < len {
            let start = rng.usize(..text.len());
            text.extend_from_within(start..text.len().min(start + rng.usize(..3000)));
            text.push(rng.u8(..));
        }
        text
    }

    #[test]
    fn every_range_reads_back() {
        crate::succinct::cpu::on_both_paths(check_ranges);
    }

    fn check_ranges() {
        let mut rng = fastrand::Rng::with_seed(8);
        for len in [0, 1, 31, 64, 513, 5000, 300_000] {
            for alphabet in [0, 3, 255] {
                let text = repetitive(&mut rng, len, alphabet);
                let (tree, _) = tree_of(&text);
                for round in 0..200 {
                    let start = if round == 0 { 0 } else { rng.usize(..=text.len()) };
                    let end = text.len().min(if round == 0 {
                        usize::MAX
                    } else {
                        start + rng.usize(..900)
                    });
                    let mut out = vec![7];
                    tree.read(start..end, &mut out).unwrap();
                    assert_eq!((out[0], &out[1..]), (7, &text[start..end]));
                }
                assert!(tree.read(0..text.len() + 1, &mut Vec::new()).is_err());
            }
        }
    }

    #[test]
    fn the_cache_changes_no_read_and_returns_its_allowance() {
        let mut rng = fastrand::Rng::with_seed(15);
        let text = repetitive(&mut rng, 50_000, 3);
        let (mut tree, allowance) = (tree_of(&text).0, Allowance::new((5 * CHUNK).into()));
        tree.cache_within(allowance.clone());
        for _ in 0..100 {
            let mut range = |_| {
                let start = rng.usize(..text.len()) / 50 * 50;
                start..text.len().min(start + 50 * rng.usize(..4).pow(4))
            };
            let (ranges, mut out): (Vec<_>, _) = ((0..30).map(&mut range).collect(), Vec::new());
            tree.read_all(&ranges, &mut out).unwrap();
            assert_eq!(out, ranges.into_iter().map(|it| &text[it]).collect::<Vec<_>>().concat());
        }
        let left = || allowance.load(std::sync::atomic::Ordering::Relaxed);
        assert_eq!(left(), 0);
        drop(tree);
        assert_eq!(left(), 5 * CHUNK);
    }

    #[test]
    fn repeats_become_pointers() {
        let text = repetitive(&mut fastrand::Rng::with_seed(9), 300_000, 255);
        let (tree, size) = tree_of(&text);
        assert!(tree.levels.len() >= 2 && size < text.len() / 10, "{size} bytes");
    }
}
