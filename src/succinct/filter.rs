//! A Bloom filter in which all bits of a key lie in one word, so that a test is one load.

use super::{Checked, Region, Sink, Source};

/// With three bits set for each key, about one absent key in 27 passes.
const BITS_PER_KEY: usize = 8;

pub(crate) struct BloomFilter {
    words: Region,
}

/// The word for a hash among so many, and its bits there.
#[inline(always)]
fn place(hash: u32, words: usize) -> (usize, u64) {
    let mixed = hash.wrapping_mul(0x9e37_79b9);
    let bits = 1 << (mixed >> 26) | 1 << (mixed >> 20 & 63) | 1 << (mixed >> 14 & 63);
    (((u64::from(hash) * words as u64) >> 32) as usize, bits)
}

impl BloomFilter {
    /// Takes the keys' hashes, which must be well mixed and may repeat.
    pub fn write(sink: &mut Sink, mut hashes: Vec<u32>) {
        hashes.sort_unstable();
        hashes.dedup();
        let mut words = vec![0; (hashes.len() * BITS_PER_KEY).div_ceil(64)];
        for hash in hashes {
            let (word, bits) = place(hash, words.len());
            words[word] |= bits;
        }
        sink.words(words);
    }

    pub fn open(source: &mut Source) -> Checked<BloomFilter> {
        Ok(BloomFilter { words: source.region()? })
    }

    pub fn is_empty(&self) -> bool {
        self.words.len() == 0
    }

    /// The filter must not be empty.
    #[inline(always)]
    pub fn may_hold(&self, hash: u32) -> Checked<bool> {
        let (word, bits) = place(hash, self.words.len() / 8);
        Ok(self.words.word(word)? & bits == bits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_passes_and_few_others_do() {
        let mut rng = fastrand::Rng::with_seed(61);
        let (hashes, mut sink): (Vec<u32>, _) =
            ((0..5000).map(|_| rng.u32(..)).collect(), Sink::default());
        BloomFilter::write(&mut sink, hashes.repeat(2));
        assert_eq!(sink.size(), 5000);
        let filter = BloomFilter::open(&mut sink.into_source()).unwrap();
        assert!(hashes.iter().all(|&hash| filter.may_hold(hash).unwrap()));
        let passed = (0..10_000).filter(|_| filter.may_hold(rng.u32(..)).unwrap()).count();
        assert!(passed < 500, "{passed}");
    }
}
