//! Sorts stretches of blocks by their text, forwards or backwards, seven bytes at a time.

use std::ops::Range;

use crate::index::grammar::keys::{KEY_BYTES, Key, SORTED_BYTES};
use crate::support::parallel::{WORTH_A_THREAD, join};
use crate::support::stop::{Stop, Stopped};
use crate::text::blocks::{Block, BlockSet};
use crate::text::needle::Side;

/// Up to so many tied entries have all of their sorted bytes read at once.
const MAX_READ_WHOLE: usize = 1 << 12;
/// More parts than threads, so that one that comes free late still finds work.
const HALVINGS: usize = 5;

/// Positions in a block: bytes of a piece, or children of a group.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub block: Block,
    pub start: u16,
    pub end: u16,
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    /// The key of the first seven bytes.
    pub key: Key,
    pub cell: u32,
}

struct Sorter<'a, F> {
    set: &'a BlockSet,
    side: Side,
    extent_of: F,
    stop: &'a Stop,
}

/// Sorts cells by one of their extents. [`Side::Before`] reads them backwards.
pub(super) fn sort(
    set: &BlockSet,
    side: Side,
    cells: impl Iterator<Item = u32>,
    extent_of: impl Fn(usize) -> Extent + Sync,
    stop: &Stop,
) -> Result<Vec<Entry>, Stopped> {
    let sorter = Sorter { set, side, extent_of, stop };
    let mut text = Vec::new();
    let entry = |cell| Entry { key: sorter.key(cell, 0, &mut text), cell };
    let mut entries: Vec<Entry> = cells.map(entry).collect();
    sorter.sort_in_parts(&mut entries, HALVINGS).map(|()| entries)
}

impl<F: Fn(usize) -> Extent + Sync> Sorter<'_, F> {
    /// Sorts the lower and the higher keys side by side, and so on within each.
    fn sort_in_parts(&self, entries: &mut [Entry], halvings: usize) -> Result<(), Stopped> {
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

    fn sort(&self, entries: &mut [Entry], depth: usize, text: &mut Vec<u8>) -> Result<(), Stopped> {
        entries.sort_unstable_by_key(|entry| entry.key);
        let deeper = depth + KEY_BYTES;
        for tied in entries.chunk_by_mut(|a, b| a.key == b.key) {
            let key = tied[0].key;
            if tied.len() > 1 && !key.is_whole() && deeper < SORTED_BYTES {
                self.stop.check()?;
                if tied.len() <= MAX_READ_WHOLE
                    && !self.set.is_piece((self.extent_of)(tied[0].cell as usize).block)
                {
                    self.sort_by_reading(tied, deeper, text);
                    continue;
                }
                tied.iter_mut().for_each(|entry| entry.key = self.key(entry.cell, deeper, text));
                self.sort(tied, deeper, text)?;
                tied.iter_mut().for_each(|entry| entry.key = key);
            }
        }
        Ok(())
    }

    /// Finding a group's text takes several cache misses, which this pays once, not for each key.
    fn sort_by_reading(&self, tied: &mut [Entry], depth: usize, text: &mut Vec<u8>) {
        text.clear();
        let mut read = |entry: &Entry| {
            let start = text.len();
            self.read((self.extent_of)(entry.cell as usize), depth..SORTED_BYTES, text);
            if self.side == Side::Before {
                text[start..].reverse();
            }
            (start..text.len(), entry.cell)
        };
        let mut texts: Vec<(Range<usize>, u32)> = tied.iter().map(&mut read).collect();
        texts.sort_unstable_by(|a, b| text[a.0.clone()].cmp(&text[b.0.clone()]));
        tied.iter_mut().zip(texts).for_each(|(entry, (_, cell))| entry.cell = cell);
    }

    /// Appends the bytes of an extent that lie so far from its start, or for [`Side::Before`] its end.
    fn read(&self, Extent { block, start, end }: Extent, far: Range<usize>, text: &mut Vec<u8>) {
        let (set, positions) = (self.set, usize::from(start)..usize::from(end));
        let (blocks, offset, len) = if set.is_piece(block) {
            (std::slice::from_ref(&block), positions.start, positions.len())
        } else {
            let children = &set.children(block)[positions];
            let size = || children.iter().map(|&child| set.size(child)).sum();
            (children, 0, if self.side == Side::Before { size() } else { far.end })
        };
        let (start, end) = match self.side {
            Side::After => (far.start, far.end.min(len)),
            Side::Before => (len.saturating_sub(far.end), len - far.start),
        };
        set.read(blocks, offset + start..offset + end, text);
    }

    /// The key of an extent's text after its first `depth` bytes.
    #[inline]
    fn key(&self, cell: u32, depth: usize, text: &mut Vec<u8>) -> Key {
        let extent @ Extent { block, start, end } = (self.extent_of)(cell as usize);
        let (bytes, skip) = if self.set.is_piece(block) {
            (&self.set.bytes(block)[start.into()..end.into()], depth)
        } else {
            text.clear();
            self.read(extent, depth..depth + KEY_BYTES + 1, text);
            (text.as_slice(), 0)
        };
        match self.side {
            Side::After => Key::of_start(&bytes[skip..]),
            Side::Before => Key::of_end(&bytes[..bytes.len() - skip]),
        }
    }
}
