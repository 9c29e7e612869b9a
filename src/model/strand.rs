//! The two strands of DNA.

use std::fmt;

/// The strand of a stored sequence on which a match lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Strand {
    /// The store has the text as it was given. It prints as `+`.
    Forward,
    /// The store has the text's reverse complement. It prints as `-`.
    Reverse,
}

impl Strand {
    /// `+` or `-`, as in BED and GFF.
    pub fn as_str(self) -> &'static str {
        match self {
            Strand::Forward => "+",
            Strand::Reverse => "-",
        }
    }
}

impl fmt::Display for Strand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// The sequence as the other strand reads it. Each of IUPAC's codes keeps its case, and any other
/// byte is its own complement.
pub(crate) fn reverse_complement(sequence: &[u8]) -> Vec<u8> {
    sequence.iter().rev().map(|&base| complement(base)).collect()
}

fn complement(base: u8) -> u8 {
    let other = match base.to_ascii_uppercase() {
        b'A' => b'T',
        b'T' | b'U' => b'A',
        b'C' => b'G',
        b'G' => b'C',
        b'R' => b'Y',
        b'Y' => b'R',
        b'K' => b'M',
        b'M' => b'K',
        b'B' => b'V',
        b'V' => b'B',
        b'D' => b'H',
        b'H' => b'D',
        _ => return base,
    };
    if base.is_ascii_lowercase() { other.to_ascii_lowercase() } else { other }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_code_has_its_complement_in_its_own_case() {
        assert_eq!(reverse_complement(b"ACGTURYKMBVDHSWN-acgtn"), b"nacgt-NWSDHBVKMRYAACGT");
    }
}
