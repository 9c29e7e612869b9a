//! A pattern with or without accents, composed or decomposed.
//!
//! Pattern and text are compared by their *letters*: the canonical decomposition (NFD) of each
//! character, less the *accents*, which are the combining diacritical marks U+0300 to U+036F. Other
//! marks count as letters, so `が` finds its decomposed form and not `か`.

use std::ops::{Range, RangeInclusive};
use std::sync::{Arc, LazyLock};

use foldhash::HashMap;
use unicode_normalization::char::{compose, decompose_canonical, is_combining_mark};

use super::cased::{CaseMap, Cases, Rewritten};
use super::exact::Exact;

pub(crate) const ACCENTS: RangeInclusive<char> = '\u{300}'..='\u{36f}';
/// More accents in a row end a match, so that each pattern has a longest spelling.
pub(crate) const MOST_ACCENTS: usize = 4;
/// The most letters that one character has.
pub(crate) const MOST_LETTERS: usize = 3;
/// Stands in a stripped text where no match may pass. It is in no UTF-8.
const BARRIER: u8 = 0xff;

/// For some letters, the other characters that have exactly those. Hangul is left to a formula.
static COMPOSED: LazyLock<HashMap<Vec<char>, Vec<char>>> = LazyLock::new(|| {
    let mut composed = HashMap::<Vec<char>, Vec<char>>::default();
    // The gaps are ideographs and Hangul.
    let ranges = ['\u{c0}'..'\u{3400}', '\u{f900}'..'\u{20000}', '\u{2f800}'..'\u{30000}'];
    let mut letters = Vec::new();
    for character in ranges.into_iter().flatten() {
        letters.clear();
        visit_letters(character, |letter| letters.push(letter));
        if !letters.is_empty() && letters != [character] {
            composed.entry(letters.clone()).or_default().push(character);
        }
    }
    composed
});

pub(crate) fn visit_letters(character: char, mut visit: impl FnMut(char)) {
    decompose_canonical(character, |part| {
        if !ACCENTS.contains(&part) {
            visit(part);
        }
    });
}

/// Whether a letter can be the second or third of a character: a mark, or a Hangul vowel or final.
pub(crate) fn continues_a_character(letter: char) -> bool {
    is_combining_mark(letter) || ('\u{1161}'..='\u{11c2}').contains(&letter)
}

/// The characters that have exactly these letters, apart from a lone letter itself.
pub(crate) fn composed_forms(letters: &[char], ignore_case: bool) -> Vec<char> {
    let known = |letters: &[char]| COMPOSED.get(letters).into_iter().flatten().copied();
    let mut forms: Vec<char> = match *letters {
        [letter] => Cases::of(letter, ignore_case)
            .iter()
            .flat_map(|&it| known(&[it]).collect::<Vec<_>>())
            .collect(),
        [first @ '\u{1100}'..='\u{1112}', ref rest @ ..] => {
            rest.iter().try_fold(first, |so_far, &next| compose(so_far, next)).into_iter().collect()
        }
        _ => known(letters).collect(),
    };
    forms.sort_unstable();
    forms
}

/// How many bytes the accents at the start of a text take, up to [`MOST_ACCENTS`] of them.
pub(crate) fn leading_accents(text: &[u8]) -> usize {
    let is_accent = |pair: &&[u8; 2]| matches!(pair, [0xcc, 0x80..=0xbf] | [0xcd, 0x80..=0xaf]);
    2 * text.as_chunks().0.iter().take(MOST_ACCENTS).take_while(is_accent).count()
}

pub(crate) struct Unaccented {
    pub(super) letters: Vec<char>,
    pub ignore_case: bool,
    cases: CaseMap,
    core: Exact,
}

impl Unaccented {
    /// `None` if the pattern is nothing but accents.
    pub fn new(pattern: &str, ignore_case: bool) -> Option<Arc<Unaccented>> {
        let mut letters = Vec::with_capacity(pattern.len());
        pattern.chars().for_each(|it| visit_letters(it, |letter| letters.push(letter)));
        let cases = CaseMap::of(letters.iter().copied().filter(|_| ignore_case));
        let core = Exact::new(letters.iter().map(|&it| cases.get(it)).collect::<String>().as_ref());
        (!letters.is_empty()).then(|| Arc::new(Unaccented { letters, ignore_case, cases, core }))
    }

    /// No spelling has fewer bytes than this.
    pub fn shortest(&self) -> usize {
        // A character beyond ASCII has at least a byte for each of its letters.
        self.letters.len()
    }

    /// Nor more than this.
    pub fn longest(&self) -> usize {
        self.letters.len() * (4 + 2 * MOST_ACCENTS)
    }

    /// Visits every occurrence in order. One ends with its last letter, without the accents after that.
    pub fn find_all(&self, text: &[u8], mut visit: impl FnMut(Range<usize>)) {
        let (stripped, inner) = self.strip(text);
        self.core.find_all(&stripped.bytes, |start| {
            let end = start + self.core.bytes().len();
            if inner.binary_search(&start).is_err() && inner.binary_search(&end).is_err() {
                // Accents have no bytes here, so several shifts can share an offset. The first of
                // them is before the accents.
                let first = stripped.shifts.partition_point(|shift| shift.0 < end);
                let end = match stripped.shifts.get(first).filter(|shift| shift.0 == end) {
                    Some(shift) => shift.1,
                    None => stripped.original(end),
                };
                visit(stripped.original(start)..end);
            }
        });
    }

    /// The letters of a text, and the offsets among them that lie inside one character.
    fn strip(&self, text: &[u8]) -> (Rewritten, Vec<usize>) {
        let (ascii, mut inner, mut read) = (self.cases.ascii(), Vec::new(), 0);
        let Rewritten { mut bytes, mut shifts } = Rewritten::default();
        bytes.reserve(text.len());
        for chunk in text.utf8_chunks() {
            let mut accents = 0;
            for character in chunk.valid().chars() {
                let (before, len) = (bytes.len(), character.len_utf8());
                read += len;
                if let Some(&byte) = ascii.get(character as usize) {
                    bytes.push(byte);
                    accents = 0;
                    continue;
                }
                visit_letters(character, |letter| {
                    inner.extend((bytes.len() > before).then_some(bytes.len()));
                    bytes.extend(self.cases.get(letter).encode_utf8(&mut [0; 4]).as_bytes());
                });
                accents = if bytes.len() == before { accents + 1 } else { 0 };
                if accents == 1 {
                    shifts.push((before, read - len));
                }
                bytes.extend((accents > MOST_ACCENTS).then_some(BARRIER));
                if bytes.len() - before != len {
                    shifts.push((bytes.len(), read));
                }
            }
            bytes.extend(chunk.invalid().iter().map(|_| BARRIER));
            read += chunk.invalid().len();
        }
        (Rewritten { bytes, shifts }, inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_character_is_among_the_forms_of_its_letters() {
        for character in '\0'..=char::MAX {
            let mut letters = Vec::new();
            visit_letters(character, |letter| letters.push(letter));
            assert_eq!(letters.is_empty(), ACCENTS.contains(&character));
            if !letters.is_empty() && letters != [character] {
                assert!(letters.len() <= MOST_LETTERS.min(character.len_utf8()), "{character}");
                assert!(letters.len() == 1 || !letters.iter().any(char::is_ascii), "{character}");
                assert!(composed_forms(&letters, false).contains(&character), "{character}");
            }
        }
    }
}
