//! Measures of how repetitive a text is.
//!
//! See Navarro, "Indexing highly repetitive string collections", §3. As there, the text ends in a
//! terminator that is smaller than every byte and occurs nowhere else.

mod re_pair;
mod suffixes;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use suffixes::Suffixes;

use crate::{Error, Result};

/// The text, and Re-Pair's sequence, lists of positions and queue. The suffix array takes less.
const MEMORY_PER_BYTE: u64 = 24;
/// Re-Pair's tables of all pairs of bytes.
const FIXED_MEMORY: u64 = 4 << 20;
/// Positions are 32 bits wide, and Re-Pair lists each up to twice.
const MAX_LEN: u64 = 1 << 30;

/// How repetitive a text is. Each measure but the first two falls as the text repeats more.
///
/// The text is taken with a terminator after it, so that the figures compare with published ones.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measures {
    /// *n*: the bytes, and one for the terminator.
    pub length: u64,
    /// *σ*: the distinct bytes, and one for the terminator.
    pub alphabet: u64,
    /// *δ*: the most that the number of distinct substrings of one length, divided by that length,
    /// comes to. None of the measures below is smaller.
    pub substring_complexity: f64,
    /// *z*: the phrases of the Lempel-Ziv parse. Each is a new byte, or a copy of earlier text.
    pub lempel_ziv_phrases: u64,
    /// *v*: the phrases of the lexicographic parse, whose copies are of smaller suffixes.
    pub lexicographic_phrases: u64,
    /// *r*: the runs of equal symbols in the Burrows-Wheeler transform.
    pub bwt_runs: u64,
    /// *g*: the symbols on the right sides of the rules that Re-Pair makes, the start rule's too.
    pub grammar_size: u64,
}

/// Measures how repetitive `text` is.
///
/// It takes 24 bytes of memory for each byte of text, and fails with [`Error::OverBudget`] if that
/// is more than `memory_budget` bytes. No budget admits more than 1 GiB of text.
///
/// ```
/// let measures = annals::measure(b"alabaralalabarda", 1 << 30)?;
/// assert_eq!((measures.length, measures.lempel_ziv_phrases, measures.bwt_runs), (17, 11, 10));
/// # Ok::<(), annals::Error>(())
/// ```
pub fn measure(text: &[u8], memory_budget: u64) -> Result<Measures> {
    admit(text.len() as u64, memory_budget)?;
    let grammar_size = re_pair::grammar_size(text) as u64 + 1;
    // The input is valid, so libsais can only have run out of memory.
    let suffixes = Suffixes::sort(text).map_err(|_| Error::Invalid {
        reason: "the system has too little memory to measure this text; try a part of it".into(),
    })?;
    let mut occurs = [false; 256];
    text.iter().for_each(|&byte| occurs[usize::from(byte)] = true);
    Ok(Measures {
        length: text.len() as u64 + 1,
        alphabet: occurs.iter().filter(|&&occurs| occurs).count() as u64 + 1,
        substring_complexity: suffixes.substring_complexity(),
        lexicographic_phrases: suffixes.lexicographic_phrases() as u64,
        bwt_runs: suffixes.bwt_runs() as u64,
        lempel_ziv_phrases: suffixes.lempel_ziv_phrases() as u64,
        grammar_size,
    })
}

/// Like [`measure`], for the bytes of a file. One that is too large is refused before it is read.
pub fn measure_file(path: impl AsRef<Path>, memory_budget: u64) -> Result<Measures> {
    let path = path.as_ref();
    let file = File::open(path).map_err(Error::io(path))?;
    let len = file.metadata().map_err(Error::io(path))?.len();
    admit(len, memory_budget)?;
    // A pipe states no length, so it is read only until it is known to be too long.
    let longest = (memory_budget.saturating_sub(FIXED_MEMORY) / MEMORY_PER_BYTE).min(MAX_LEN);
    let mut text = Vec::with_capacity(len as usize);
    file.take(longest + 1).read_to_end(&mut text).map_err(Error::io(path))?;
    measure(&text, memory_budget)
}

fn admit(len: u64, budget: u64) -> Result<()> {
    let needed = len.saturating_mul(MEMORY_PER_BYTE).saturating_add(FIXED_MEMORY);
    if needed > budget {
        Err(Error::OverBudget { work: "measuring the text", needed, budget })
    } else if len > MAX_LEN {
        Err(Error::TooLarge { what: "text to measure", size: len, limit: MAX_LEN })
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests;
