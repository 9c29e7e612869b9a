//! Letter case, by Unicode simple case folding as regex-syntax has it. So literals and regexes, scans
//! and indexes all follow one rule.

use std::ops::{Deref, Range};

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::exact::Exact;

/// All cases of one letter, in order.
pub(crate) struct Cases {
    letters: [char; 4],
    len: usize,
}

impl Deref for Cases {
    type Target = [char];

    fn deref(&self) -> &[char] {
        &self.letters[..self.len]
    }
}

impl Cases {
    /// Only the letter itself, unless case is ignored.
    pub fn of(letter: char, ignore_case: bool) -> Cases {
        let mut cases = Cases { letters: [letter; 4], len: 1 };
        if !ignore_case || (letter.is_ascii() && !letter.is_ascii_alphabetic()) {
            return cases;
        }
        // The Kelvin sign and the long s give those two a third case.
        if letter.is_ascii() && !"kKsS".contains(letter) {
            cases.letters[..2]
                .copy_from_slice(&[letter.to_ascii_uppercase(), letter.to_ascii_lowercase()]);
            return Cases { len: 2, ..cases };
        }
        let mut class = ClassUnicode::new([ClassUnicodeRange::new(letter, letter)]);
        class.case_fold_simple();
        let all = class.iter().flat_map(|range| range.start()..=range.end());
        cases.len = cases.letters.iter_mut().zip(all).map(|(slot, case)| *slot = case).count();
        cases
    }
}

/// Takes each case of some letters to the first one.
#[derive(Default)]
pub(super) struct CaseMap(Vec<(char, char)>);

impl CaseMap {
    pub fn of(letters: impl Iterator<Item = char>) -> CaseMap {
        let mut pairs = Vec::new();
        for cases in letters.map(|letter| Cases::of(letter, true)) {
            pairs.extend(cases[1..].iter().map(|&case| (case, cases[0])));
        }
        pairs.sort_unstable();
        pairs.dedup();
        CaseMap(pairs)
    }

    #[inline]
    pub fn get(&self, letter: char) -> char {
        self.0.binary_search_by_key(&letter, |pair| pair.0).map_or(letter, |at| self.0[at].1)
    }

    pub fn ascii(&self) -> [u8; 128] {
        let mut ascii = std::array::from_fn(|byte| byte as u8);
        for &(case, first) in self.0.iter().take_while(|pair| pair.0.is_ascii()) {
            ascii[case as usize] = first as u8;
        }
        ascii
    }
}

/// A text whose characters were replaced, with the way back to the offsets of the original.
#[derive(Default)]
pub(super) struct Rewritten {
    pub bytes: Vec<u8>,
    /// The offsets, here and there, after each character whose length changed.
    pub shifts: Vec<(usize, usize)>,
}

impl Rewritten {
    pub fn original(&self, at: usize) -> usize {
        match self.shifts.partition_point(|shift| shift.0 <= at).checked_sub(1) {
            Some(last) => self.shifts[last].1 + (at - self.shifts[last].0),
            None => at,
        }
    }
}

/// Scans for a pattern in any case.
pub(super) struct Cased {
    cases: CaseMap,
    /// Bytes at the pattern's ends that are not UTF-8. They may match part of a letter, so a scan
    /// compares them with the text as it is, and the `core` between them with the folded text.
    loose_ends: (Vec<u8>, Vec<u8>),
    core: Exact,
}

impl Cased {
    pub fn new(pattern: &[u8]) -> Cased {
        let cases = CaseMap::of(pattern.utf8_chunks().flat_map(|chunk| chunk.valid().chars()));
        let head = pattern.iter().take(3).take_while(|&&byte| byte & 0xc0 == 0x80).count();
        let tail = pattern.len() - pattern.utf8_chunks().last().map_or(0, |it| it.invalid().len());
        let core = Exact::new(&fold(&cases, &pattern[head..tail]).bytes);
        Cased { cases, loose_ends: (pattern[..head].to_vec(), pattern[tail..].to_vec()), core }
    }

    pub fn find_all(&self, text: &[u8], mut visit: impl FnMut(Range<usize>)) {
        let (folded, (head, tail)) = (fold(&self.cases, text), &self.loose_ends);
        self.core.find_all(&folded.bytes, |at| {
            let (start, end) = (folded.original(at), folded.original(at + self.core.bytes().len()));
            if text[..start].ends_with(head) && text[end..].starts_with(tail) {
                visit(start - head.len()..end + tail.len());
            }
        });
    }
}

fn fold(cases: &CaseMap, text: &[u8]) -> Rewritten {
    let (ascii, mut read) = (cases.ascii(), 0);
    let mut folded = Rewritten { bytes: Vec::with_capacity(text.len()), shifts: Vec::new() };
    for chunk in text.utf8_chunks() {
        for letter in chunk.valid().chars() {
            read += letter.len_utf8();
            if let Some(&byte) = ascii.get(letter as usize) {
                folded.bytes.push(byte);
                continue;
            }
            let first = cases.get(letter);
            folded.bytes.extend(first.encode_utf8(&mut [0; 4]).as_bytes());
            if first.len_utf8() != letter.len_utf8() {
                folded.shifts.push((folded.bytes.len(), read));
            }
        }
        folded.bytes.extend(chunk.invalid());
        read += chunk.invalid().len();
    }
    folded
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_letter_has_all_its_cases() {
        for letter in '\0'..'\u{1f000}' {
            let mut class = ClassUnicode::new([ClassUnicodeRange::new(letter, letter)]);
            class.case_fold_simple();
            let expected = class.iter().flat_map(|range| range.start()..=range.end());
            assert!(Cases::of(letter, true).iter().copied().eq(expected), "{letter}");
        }
    }
}
