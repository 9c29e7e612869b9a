//! Sorts stretches of blocks by their text, forwards or backwards, seven bytes at a time.

use std::ops::Range;

use crate::index::grammar::keys::{KEY_BYTES, Key, SORTED_BYTES};
use crate::model::cancellation::{self, Cancelled};
use crate::succinct::cpu::prefetch;
use crate::support::parallel::{WORTH_A_THREAD, join};
use crate::text::blocks::{Block, BlockSet};
use crate::text::needle::Side;

/// Up to so many tied entries have all of their sorted bytes read at once.
const MAX_READ_WHOLE: usize = 1 << 12;
/// More parts than threads, so that one that comes free late still finds work.
const HALVINGS: usize = 5;
/// Tied entries are read once so many have gathered, so that their cache misses overlap.
const READ_TOGETHER: usize = 48;

/// Positions in a block: bytes of a piece, or children of a group.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub block: Block,
    pub start: u16,
    pub end: u16,
}

#[derive(Clone, Copy)]
pub(super) struct KeyedCell {
    /// The key of the first seven bytes.
    pub key: Key,
    pub cell: u32,
    /// Chooses how its ties are settled, without a look at the cell.
    is_in_group: bool,
}

struct Sorter<'a, F> {
    set: &'a BlockSet,
    side: Side,
    extent_of: F,
}

/// Sorts cells by one of their extents. [`Side::Before`] reads them backwards.
pub(super) fn sort(
    set: &BlockSet,
    side: Side,
    cells: impl Iterator<Item = u32>,
    extent_of: impl Fn(usize) -> Extent + Sync,
) -> Result<Vec<KeyedCell>, Cancelled> {
    let sorter = Sorter { set, side, extent_of };
    let mut text = Vec::new();
    let entry = |cell| {
        let is_in_group = !set.is_piece((sorter.extent_of)(cell as usize).block);
        KeyedCell { key: sorter.key(cell, 0, &mut text), cell, is_in_group }
    };
    let mut entries: Vec<KeyedCell> = cells.map(entry).collect();
    sorter.sort_in_parts(&mut entries, HALVINGS).map(|()| entries)
}

impl<F: Fn(usize) -> Extent + Sync> Sorter<'_, F> {
    /// Sorts the lower and the higher keys side by side, and so on within each.
    fn sort_in_parts(&self, entries: &mut [KeyedCell], halvings: usize) -> Result<(), Cancelled> {
        let count = entries.len();
        if halvings == 0 || count < WORTH_A_THREAD {
            return self.sort(entries, 0, &mut Vec::new());
        }
        // Equal keys must stay on one side, as their order is settled by later bytes.
        let mut sample: Vec<Key> =
            entries.iter().step_by(count / 256 + 1).map(|entry| entry.key).collect();
        sample.sort_unstable();
        let (pivot, mut low_count) = (sample[sample.len() / 2], 0);
        for at in 0..count {
            entries.swap(at, low_count);
            low_count += usize::from(entries[low_count].key < pivot);
        }
        let (low, high) = entries.split_at_mut(low_count);
        let half = |entries| self.sort_in_parts(entries, halvings - 1);
        let (low, high) = join(count, || half(low), || half(high));
        low.and(high)
    }

    fn sort(
        &self,
        entries: &mut [KeyedCell],
        depth: usize,
        text: &mut Vec<u8>,
    ) -> Result<(), Cancelled> {
        entries.sort_unstable_by_key(|entry| entry.key);
        let deeper = depth + KEY_BYTES;
        let (mut to_read, mut waiting) = (Vec::new(), 0);
        for tied in entries.chunk_by_mut(|a, b| a.key == b.key) {
            let key = tied[0].key;
            if tied.len() > 1 && !key.is_whole() && deeper < SORTED_BYTES {
                cancellation::check()?;
                if tied.len() <= MAX_READ_WHOLE && tied[0].is_in_group {
                    waiting += tied.len();
                    to_read.push(tied);
                    if waiting >= READ_TOGETHER {
                        self.sort_by_reading(&mut to_read, text);
                        to_read.clear();
                        waiting = 0;
                    }
                    continue;
                }
                tied.iter_mut().for_each(|entry| entry.key = self.key(entry.cell, deeper, text));
                self.sort(tied, deeper, text)?;
                tied.iter_mut().for_each(|entry| entry.key = key);
            }
        }
        self.sort_by_reading(&mut to_read, text);
        Ok(())
    }

    /// Sorts each run of tied entries. Finding a group's text takes several cache misses, which this
    /// pays once, not for each key.
    fn sort_by_reading(&self, runs: &mut [&mut [KeyedCell]], text: &mut Vec<u8>) {
        let cells = runs.iter().flat_map(|tied| tied.iter().map(|it| it.cell));
        let extents: Vec<(u32, Extent)> =
            cells.map(|it| (it, (self.extent_of)(it as usize))).collect();
        self.fetch(&extents);
        text.clear();
        let mut read = |&(cell, extent): &(u32, Extent)| {
            let start = text.len();
            self.read(extent, SORTED_BYTES, text);
            (start..text.len(), cell)
        };
        let mut texts: Vec<(Range<usize>, u32)> = extents.iter().map(&mut read).collect();
        let mut rest = &mut texts[..];
        for tied in runs {
            let own;
            (own, rest) = rest.split_at_mut(tied.len());
            own.sort_unstable_by(|a, b| text[a.0.clone()].cmp(&text[b.0.clone()]));
            tied.iter_mut().zip(own).for_each(|(entry, (_, cell))| entry.cell = *cell);
        }
    }

    /// Brings the text at which extents are read from into the cache. All go one level down before any
    /// goes the next.
    fn fetch(&self, extents: &[(u32, Extent)]) {
        let (set, mut blocks) = (self.set, Vec::with_capacity(2 * extents.len()));
        // Two lines mostly hold all the bytes that are sorted.
        let nearest = |children: &[Block]| match self.side {
            Side::After => [children[0], children[1.min(children.len() - 1)]],
            Side::Before => {
                [children[children.len() - 1], children[children.len().saturating_sub(2)]]
            }
        };
        for (_, it) in extents.iter().filter(|it| !set.is_piece(it.1.block)) {
            blocks.extend(nearest(&set.children(it.block)[it.start.into()..it.end.into()]));
        }
        while !blocks.is_empty() {
            blocks.retain_mut(|block| {
                if set.is_piece(*block) {
                    let bytes = set.bytes(*block).as_ptr_range();
                    prefetch(bytes.start);
                    prefetch(bytes.end.wrapping_sub(1));
                    return false;
                }
                *block = nearest(set.children(*block))[0];
                true
            });
        }
    }

    /// Appends up to `limit` bytes from an extent's start, or for [`Side::Before`] back from its end.
    fn read(&self, Extent { block, start, end }: Extent, limit: usize, text: &mut Vec<u8>) {
        let (set, positions) = (self.set, usize::from(start)..usize::from(end));
        match self.side {
            _ if !set.is_piece(block) => {
                set.read_edge(&set.children(block)[positions], self.side, text.len() + limit, text);
            }
            Side::After => text.extend(set.bytes(block)[positions].iter().take(limit)),
            Side::Before => text.extend(set.bytes(block)[positions].iter().rev().take(limit)),
        }
    }

    /// The key of an extent's text after its first `depth` bytes.
    #[inline]
    fn key(&self, cell: u32, depth: usize, text: &mut Vec<u8>) -> Key {
        let extent @ Extent { block, start, end } = (self.extent_of)(cell as usize);
        if !self.set.is_piece(block) {
            text.clear();
            self.read(extent, depth + KEY_BYTES + 1, text);
            return Key::of_start(&text[depth..]);
        }
        let bytes = &self.set.bytes(block)[start.into()..end.into()];
        match self.side {
            Side::After => Key::of_start(&bytes[depth..]),
            Side::Before => Key::of_end(&bytes[..bytes.len() - depth]),
        }
    }
}
