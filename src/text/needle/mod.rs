//! A literal pattern, exact or in several spellings, and how it is found in plain text.
//!
//! Indexes see a needle as a small automaton over bytes. Its states are the *cuts*: the places
//! between two bytes of some spelling. For an exact needle, cut `n` follows the first `n` bytes.

pub(crate) mod accents;
mod cased;
mod exact;
mod folded;
pub(crate) mod spellings;

use std::ops::Range;

pub(crate) use cased::Cases;
use exact::Exact;
pub(crate) use folded::Folded;

pub(crate) enum Needle {
    Exact(Exact),
    /// Has more than one spelling.
    Folded(Box<Folded>),
}

/// A place between two bytes of a needle. The first is before all of them, the last after all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Cut(pub u32);

impl Cut {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Which part of a needle: the one before a cut, read backwards, or the one after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Before,
    After,
}

impl Needle {
    /// `bytes` must not be empty.
    #[inline]
    pub fn new(bytes: &[u8], ignore_case: bool) -> Needle {
        match ignore_case.then(|| Folded::cased(bytes)).flatten() {
            Some(folded) => Needle::Folded(Box::new(folded)),
            None => Needle::Exact(Exact::new(bytes)),
        }
    }

    /// The bytes, if there is only one spelling.
    pub fn as_exact(&self) -> Option<&[u8]> {
        match self {
            Needle::Exact(exact) => Some(exact.bytes()),
            Needle::Folded(_) => None,
        }
    }

    /// The cut after all bytes.
    pub fn end(&self) -> Cut {
        match self {
            Needle::Exact(exact) => Cut(exact.bytes().len() as u32),
            Needle::Folded(folded) => folded.end(),
        }
    }

    /// The cuts with bytes on both sides.
    pub fn inner_cuts(&self) -> impl ExactSizeIterator<Item = Cut> + use<> {
        (1..self.end().0).map(Cut)
    }

    /// The spellings that are one byte long.
    pub fn single_bytes(&self) -> impl Iterator<Item = u8> {
        let (exact, steps) = match self {
            Needle::Exact(exact) => (<[u8; 1]>::try_from(exact.bytes()).ok(), None),
            Needle::Folded(folded) => (None, Some(folded.steps(Cut(0), Side::After))),
        };
        let whole = steps.into_iter().flatten().filter(|step| step.1 == self.end());
        exact.into_iter().flatten().chain(whole.map(|step| step.0))
    }

    /// The lengths of the shortest and of the longest spelling of one side of a cut.
    #[inline]
    pub fn reach(&self, cut: Cut, side: Side) -> (usize, usize) {
        match (self, side) {
            (Needle::Exact(_), Side::Before) => (cut.index(), cut.index()),
            (Needle::Exact(exact), Side::After) => {
                let rest = exact.bytes().len() - cut.index();
                (rest, rest)
            }
            (Needle::Folded(folded), _) => folded.reach(cut, side),
        }
    }

    /// If `text` ends with the part before the cut, or starts with the part after it: how long
    /// that part is there.
    #[inline]
    pub fn match_side(&self, cut: Cut, side: Side, text: &[u8]) -> Option<usize> {
        match self {
            Needle::Exact(exact) => {
                let (before, after) = exact.bytes().split_at(cut.index());
                match side {
                    Side::Before => text.ends_with(before).then_some(before.len()),
                    Side::After => text.starts_with(after).then_some(after.len()),
                }
            }
            Needle::Folded(folded) => folded.match_side(cut, side, text),
        }
    }

    pub fn is_in(&self, text: &[u8]) -> bool {
        match self {
            Needle::Exact(exact) => exact.is_in(text),
            Needle::Folded(folded) => {
                let mut found = false;
                folded.find_all(text, |_| found = true);
                found
            }
        }
    }

    /// Visits every occurrence in order, overlapping ones too, in time linear in the text.
    pub fn find_all(&self, text: &[u8], mut visit: impl FnMut(Range<usize>)) {
        match self {
            Needle::Exact(exact) => exact.find_all(text, |at| visit(at..at + exact.bytes().len())),
            Needle::Folded(folded) => folded.find_all(text, visit),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(pattern: &[u8], ignore_case: bool, text: &[u8]) -> Vec<(usize, usize)> {
        found_by(&Needle::new(pattern, ignore_case), text)
    }

    pub fn found_by(needle: &Needle, text: &[u8]) -> Vec<(usize, usize)> {
        let mut found = Vec::new();
        needle.find_all(text, |range| found.push((range.start, range.end)));
        // The automaton must agree with the scan, in both directions.
        let forwards = (0..text.len())
            .filter_map(|at| Some((at, at + needle.match_side(Cut(0), Side::After, &text[at..])?)));
        assert_eq!(forwards.collect::<Vec<_>>(), found);
        let backwards = (0..=text.len()).filter_map(|at| {
            Some((at - needle.match_side(needle.end(), Side::Before, &text[..at])?, at))
        });
        assert_eq!(backwards.collect::<Vec<_>>(), found);
        found
    }

    #[test]
    fn occurrences_overlap() {
        assert_eq!(found(b"aba", false, b"ababaxaba"), [(0, 3), (2, 5), (6, 9)]);
        let mut rng = fastrand::Rng::with_seed(13);
        let mut word = |len| -> Vec<u8> { (0..len).map(|_| b"aab"[rng.usize(..3)]).collect() };
        let total: usize =
            (0..500).map(|round| found(&word(1 + round % 7), false, &word(200)).len()).sum();
        assert!(total > 1000);
    }

    #[test]
    fn case_is_folded_by_the_simple_unicode_rule() {
        let find = |pattern: &str, text: &str| found(pattern.as_bytes(), true, text.as_bytes());
        assert_eq!(find("яд", "ЯД, Яд"), [(0, 4), (6, 10)]);
        assert_eq!(find("ks", "\u{212a}ſ KS"), [(0, 5), (6, 8)]);
        assert_eq!(find("ა", "Აა"), [(0, 3), (3, 6)]);
        assert_eq!(find("ß", "ss ẞ"), [(3, 6)]);
        assert_eq!(find("i", "İı"), []);
    }

    #[test]
    fn bytes_that_are_not_utf8_match_only_themselves() {
        assert_eq!(found(b"a\xe9b", true, b"A\xc9B A\xe9B"), [(4, 7)]);
        assert_eq!(found(b"\xaf\xd1\x8f\xd0", true, "ЯЯЯяя".as_bytes()), [(1, 5)]);
    }
}
