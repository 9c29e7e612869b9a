//! A bit vector that finds its nth one or zero. For rank alone, `RankBits` is faster.
//!
//! Each block of bits knows the ones before it, and every 256th one and zero knows its block. A
//! select searches the blocks between two such hints, so clusters cost only their logarithm.

use super::{Checked, Damage, PackedInts, Region, Sink, Source, ensure, partition_point};

const BLOCK_WORDS: usize = 4;
const BLOCK_BITS: usize = BLOCK_WORDS * 64;
const BITS_PER_HINT: usize = 256;

pub(crate) struct SelectBits {
    words: Region,
    ones_before: PackedInts,
    /// For zeros and for ones. Each list ends with the last block.
    hints: [PackedInts; 2],
}

impl SelectBits {
    /// Bit `i` is bit `i % 64` of word `i / 64`. At least one zero is added at the end.
    pub fn write(sink: &mut Sink, mut words: Vec<u64>) {
        words.resize((words.len() + 1).next_multiple_of(BLOCK_WORDS), 0);
        let (mut ones_before, mut hints, mut ones) = (Vec::new(), [Vec::new(), Vec::new()], 0);
        for (block, words) in words.chunks(BLOCK_WORDS).enumerate() {
            ones_before.push(ones as u64);
            ones += words.iter().map(|word| word.count_ones() as usize).sum::<usize>();
            for (hints, seen) in hints.iter_mut().zip([(block + 1) * BLOCK_BITS - ones, ones]) {
                hints.resize(seen.div_ceil(BITS_PER_HINT), block as u64);
            }
        }
        let last_block = ones_before.len() as u64 - 1;
        sink.words(words);
        PackedInts::write(sink, ones_before.iter().copied());
        for hints in &hints {
            PackedInts::write(sink, hints.iter().copied().chain([last_block]));
        }
    }

    pub fn open(source: &mut Source) -> Checked<SelectBits> {
        let (words, ones_before) = (source.region()?, PackedInts::open(source)?);
        let hints = [PackedInts::open(source)?, PackedInts::open(source)?];
        ensure(words.len() == ones_before.len() * BLOCK_WORDS * 8)?;
        Ok(SelectBits { words, ones_before, hints })
    }

    /// The number of bits, with the zeros that were added.
    pub fn len(&self) -> usize {
        self.words.len() * 8
    }

    #[inline]
    pub fn word(&self, index: usize) -> Checked<u64> {
        self.words.word(index)
    }

    /// How many bits before a block are `BIT`.
    #[inline]
    fn before<const BIT: bool>(&self, block: usize) -> Checked<usize> {
        let ones = self.ones_before.get(block)? as usize;
        ensure(ones <= block * BLOCK_BITS)?;
        Ok(if BIT { ones } else { block * BLOCK_BITS - ones })
    }

    /// The ones before `position`.
    #[inline]
    pub fn rank(&self, position: usize) -> Checked<usize> {
        let mut ones = self.before::<true>(position / BLOCK_BITS)?;
        for index in position / BLOCK_BITS * BLOCK_WORDS..position / 64 {
            ones += self.word(index)?.count_ones() as usize;
        }
        Ok(ones + (self.word(position / 64)? & ((1 << (position % 64)) - 1)).count_ones() as usize)
    }

    /// The position of the `BIT` that has `rank` like it before it. It is never below `rank`.
    #[inline]
    pub fn select<const BIT: bool>(&self, rank: usize) -> Checked<usize> {
        let hints = &self.hints[usize::from(BIT)];
        let first = hints.get(rank / BITS_PER_HINT)? as usize;
        let last = hints.get(rank / BITS_PER_HINT + 1)? as usize;
        ensure(first <= last && last < self.ones_before.len())?;
        let starts_in_time = |block| Ok(self.before::<BIT>(block)? <= rank);
        let block = partition_point(first + 1..last + 1, starts_in_time)? - 1;

        let mut rest = rank.checked_sub(self.before::<BIT>(block)?).ok_or(Damage::Shape)?;
        let words: &[u8; BLOCK_WORDS * 8] = self.words.array(block * BLOCK_WORDS * 8)?;
        for (index, word) in words.as_chunks().0.iter().enumerate() {
            let word = if BIT { u64::from_le_bytes(*word) } else { !u64::from_le_bytes(*word) };
            match rest.checked_sub(word.count_ones() as usize) {
                Some(further) => rest = further,
                None => return Ok(block * BLOCK_BITS + index * 64 + select_in_word(word, rest)),
            }
        }
        Err(Damage::Shape)
    }
}

/// For each byte, where its ones are.
static ONES_OF_BYTE: [[u8; 8]; 256] = {
    let (mut table, mut byte) = ([[0; 8]; 256], 0);
    while byte < 256 {
        let (mut rest, mut rank) = (byte, 0);
        while rest != 0 {
            table[byte][rank] = rest.trailing_zeros() as u8;
            (rest, rank) = (rest & (rest - 1), rank + 1);
        }
        byte += 1;
    }
    table
};

/// The word must have more than `rank` ones. All eight bytes are counted and compared at once.
#[inline]
fn select_in_word(word: u64, rank: usize) -> usize {
    const LOW: u64 = 0x0101_0101_0101_0101;
    const HIGH: u64 = LOW << 7;
    let pairs = word - (word >> 1 & (0x55 * LOW));
    let nibbles = (pairs & (0x33 * LOW)) + (pairs >> 2 & (0x33 * LOW));
    let through_byte = ((nibbles + (nibbles >> 4)) & (0x0f * LOW)).wrapping_mul(LOW);
    let passed = (((rank as u64 * LOW) | HIGH) - through_byte) & HIGH;
    let shift = (!passed & HIGH).trailing_zeros() as usize & 0x38;
    let within = rank - usize::from((through_byte << 8 >> shift) as u8);
    shift + usize::from(ONES_OF_BYTE[usize::from((word >> shift) as u8)][within % 8])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_and_selects_equal_those_of_vers_vecs() {
        let mut rng = fastrand::Rng::with_seed(30);
        for len in [0, 1, 4, 5, 300] {
            for stretch in [1, 40] {
                let mut kind = 0;
                let mut next_word = |index| {
                    kind = if index % stretch == 0 { rng.usize(..4) } else { kind };
                    [0, u64::MAX, rng.u64(..), 1 << rng.u32(..64)][kind]
                };
                let words: Vec<u64> = (0..len).map(&mut next_word).collect();
                let reference =
                    vers_vecs::RsVec::from_bit_vec(vers_vecs::BitVec::from_limbs(&words));
                let mut sink = Sink::default();
                SelectBits::write(&mut sink, words);
                let ours = SelectBits::open(&mut sink.into_source()).unwrap();
                assert!((0..=len * 64).all(|at| ours.rank(at) == Ok(reference.rank1(at))));
                let ones = reference.rank1(len * 64);
                assert!((0..ones).all(|it| ours.select::<true>(it) == Ok(reference.select1(it))));
                for rank in 0..len * 64 - ones {
                    assert_eq!(ours.select::<false>(rank), Ok(reference.select0(rank)));
                }
                assert!(ours.select::<true>(ones).is_err());
            }
        }
    }
}
