//! What content-defined cuts, sketches and deltas share.

/// A fixed random number for each byte, from SplitMix64.
pub(crate) static GEAR: [u64; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < 256 {
        let mut mixed = (byte as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        mixed = (mixed ^ mixed >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        table[byte] = mixed ^ mixed >> 31;
        byte += 1;
    }
    table
};

/// Whole chunks are compared first, as that uses vector instructions.
const CHUNK: usize = 128;

pub(crate) fn common_prefix<T: Eq>(old: &[T], new: &[T]) -> usize {
    let chunks = old.chunks_exact(CHUNK).zip(new.chunks_exact(CHUNK));
    let whole = chunks.take_while(|(a, b)| a == b).count() * CHUNK;
    whole + old[whole..].iter().zip(&new[whole..]).take_while(|(a, b)| a == b).count()
}

pub(crate) fn common_suffix<T: Eq>(old: &[T], new: &[T]) -> usize {
    let chunks = old.rchunks_exact(CHUNK).zip(new.rchunks_exact(CHUNK));
    let whole = chunks.take_while(|(a, b)| a == b).count() * CHUNK;
    let rest = old.iter().rev().skip(whole).zip(new.iter().rev().skip(whole));
    whole + rest.take_while(|(a, b)| a == b).count()
}

/// The lengths of the prefix and of the suffix that two lists share. They do not overlap.
pub(crate) fn common_ends<T: Eq>(old: &[T], new: &[T]) -> (usize, usize) {
    let prefix = common_prefix(old, new);
    (prefix, common_suffix(&old[prefix..], &new[prefix..]))
}
