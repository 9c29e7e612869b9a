//! The text that is traced, and what it means to ignore its case.
//!
//! The search counts in bytes, but case belongs to whole characters. So when case is ignored, a part
//! counts as held if the whole characters in it are. Any part of a held part is then held too, which
//! is all that the search relies on. The stretches are cut back to whole characters at the end.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::HashMap;

use crate::text::needle::Cases;

/// The most bytes of a UTF-8 character that is cut in two.
pub(super) const PART_OF_A_CHARACTER: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Passage<'a> {
    pub bytes: &'a [u8],
    pub ignore_case: bool,
}

impl Passage<'_> {
    /// The bytes of a part that a version has to hold. If case is ignored, they leave out the
    /// characters that the part cuts in two.
    pub fn core(&self, part: Range<usize>) -> Range<usize> {
        if !self.ignore_case {
            return part;
        }
        let cut_at = |at| self.character_with(at).filter(|character| character.start < at);
        let start = cut_at(part.start).map_or(part.start, |character| character.end);
        let end = cut_at(part.end).map_or(part.end, |character| character.start);
        start.min(end)..end
    }

    /// What is sure to match, of a part whose [folded](Self::fold) bytes equal those of a version.
    /// At its ends, bytes that are no whole character may have met part of a letter that was changed.
    pub fn sure_match(&self, mut part: Range<usize>) -> Range<usize> {
        if !self.ignore_case {
            return part;
        }
        while !part.is_empty()
            && self.character_with(part.start).is_none_or(|it| it.start < part.start)
        {
            part.start += 1;
        }
        while !part.is_empty()
            && self.character_with(part.end - 1).is_none_or(|it| it.end > part.end)
        {
            part.end -= 1;
        }
        part
    }

    /// The valid character that a byte belongs to, if there is one.
    fn character_with(&self, at: usize) -> Option<Range<usize>> {
        (at.saturating_sub(PART_OF_A_CHARACTER)..=at).rev().find_map(|start| {
            let bytes = self.bytes.get(start..self.bytes.len().min(start + 4))?;
            let character = bytes.utf8_chunks().next()?.valid().chars().next()?;
            Some(start..start + character.len_utf8()).filter(|it| it.contains(&at))
        })
    }

    /// Prepares a text for comparing bytes. If case is ignored, each letter becomes its first case of
    /// the same length, so offsets stay as they are. The few cases of another length, such as the
    /// Kelvin sign, then differ here, and are found by a query.
    pub fn fold<'t>(&self, mut text: Cow<'t, [u8]>) -> Cow<'t, [u8]> {
        if !self.ignore_case {
            return text;
        }
        if text.is_ascii() {
            text.to_mut().make_ascii_uppercase();
            return text;
        }
        let mut known = HashMap::default();
        let mut folded = Vec::with_capacity(text.len());
        for chunk in text.utf8_chunks() {
            for letter in chunk.valid().chars() {
                let first = known.entry(letter).or_insert_with(|| first_case_as_long(letter));
                folded.extend_from_slice(first.encode_utf8(&mut [0; 4]).as_bytes());
            }
            folded.extend_from_slice(chunk.invalid());
        }
        Cow::Owned(folded)
    }
}

fn first_case_as_long(letter: char) -> char {
    let cases = Cases::of(letter, true);
    cases.iter().copied().find(|case| case.len_utf8() == letter.len_utf8()).unwrap_or(letter)
}
