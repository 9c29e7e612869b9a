//! Finds the leftmost occurrence of every block of a text, in one pass of a rolling hash.

use crate::succinct::cpu::{prefetch, with_bit_instructions};

pub(super) const NOWHERE: u32 = u32::MAX;
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
/// The windows that are hashed before any is looked up.
const BATCH: usize = 4096;
/// How many lookups ahead an entry is prefetched.
const AHEAD: usize = 12;

/// The first position for each of some hashes. Nearly every lookup misses the cache, so the table is
/// one array that can be prefetched.
struct Table(Vec<FirstPosition>);

#[derive(Clone, Copy, Default)]
struct FirstPosition {
    /// Bits of the hash that do not choose the place, and a one. It is 0 in a free entry.
    tag: u32,
    position: u32,
}

impl Table {
    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (((hash >> 32) * self.0.len() as u64) >> 32) as usize
    }

    /// Visits each item with the entry of its hash, or with the free one where that would go.
    #[inline(always)]
    fn visit<T>(
        &mut self,
        items: &[T],
        hash_of: impl Fn(&T) -> u64,
        mut visit: impl FnMut(&T, &mut FirstPosition, u32),
    ) {
        for (index, item) in items.iter().enumerate() {
            let ahead = items.get(index + AHEAD).map_or(0, |it| self.home(hash_of(it)));
            prefetch(self.0.as_ptr().wrapping_add(ahead));
            let (mut at, tag) = (self.home(hash_of(item)), (hash_of(item) >> 8) as u32 | 1);
            while self.0[at].tag != tag && self.0[at].tag != 0 {
                at = if at + 1 < self.0.len() { at + 1 } else { 0 };
            }
            visit(item, &mut self.0[at], tag);
        }
    }
}

/// For each whole block, the first position whose window has the block's hash.
pub(super) fn leftmost_by_hash(text: &[u8], size: usize) -> Vec<u32> {
    let roll = |hash: u64, byte: u8| hash.wrapping_add(byte.into()).wrapping_mul(MULTIPLIER);
    // Unlike rolling, a sum of products does not wait for each one.
    let powers: Vec<u64> = (1..=size as u32).rev().map(|it| MULTIPLIER.wrapping_pow(it)).collect();
    let hash_of = |block: &[u8]| {
        let terms = block.iter().zip(&powers).map(|(&byte, power)| power.wrapping_mul(byte.into()));
        terms.fold(0, u64::wrapping_add)
    };
    let hashes: Vec<u64> = text.chunks_exact(size).map(hash_of).collect();
    let Some(&(mut hash)) = hashes.first() else { return Vec::new() };
    let mut table = Table(vec![FirstPosition::default(); 2 * hashes.len()]);
    table.visit(
        &hashes,
        |it| *it,
        |_, entry, tag| *entry = FirstPosition { tag, position: NOWHERE },
    );
    table.visit(&[hash], |it| *it, |_, entry, _| entry.position = 0);

    // Most windows are no block. Two bits in one word of a filter say so without a look in the table.
    let filter_shift = u64::BITS - (hashes.len() / 6 + 2).next_power_of_two().ilog2();
    let mut filter = vec![0u64; 1 << (u64::BITS - filter_shift)];
    let bits = |hash: u64| 1u64 << (hash >> 26 & 63) | 1 << (hash >> 32 & 63);
    hashes.iter().for_each(|&hash| filter[(hash >> filter_shift) as usize] |= bits(hash));

    // First the windows that pass the filter are listed, without a branch, so that misses overlap.
    let mut passed = vec![(0, 0); BATCH.min(text.len()) + 1];
    for (batch, entering) in text[size..].chunks(BATCH).enumerate() {
        let (first, mut len) = (batch * BATCH, 0);
        with_bit_instructions(
            #[inline(always)]
            || {
                let (mut rolled, leaving) = (hash, powers[0]);
                for (start, (&out, &new)) in
                    (first as u32 + 1..).zip(text[first..].iter().zip(entering))
                {
                    rolled = roll(rolled.wrapping_sub(leaving.wrapping_mul(out.into())), new);
                    passed[len] = (rolled, start);
                    len += usize::from(
                        filter[(rolled >> filter_shift) as usize] & bits(rolled) == bits(rolled),
                    );
                }
                hash = rolled;
            },
        );
        // A free entry's position is 0, and stays so.
        table.visit(
            &passed[..len],
            |it| it.0,
            |it, entry, _| entry.position = entry.position.min(it.1),
        );
    }
    let mut leftmost = Vec::with_capacity(hashes.len());
    table.visit(&hashes, |it| *it, |_, entry, _| leftmost.push(entry.position));
    leftmost
}
