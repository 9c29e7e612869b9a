//! *Witnesses* are versions that have turned out to hold parts of the text. A text mostly comes from a
//! few versions, so comparing bytes with those settles most of it without a query.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;

use memchr::memmem::Finder;

use super::passage::Passage;
use crate::text::rolling::{common_prefix, common_suffix};

/// How many witnesses are kept.
const KEPT: usize = 4;

pub(super) struct Witnesses<'a> {
    passage: Passage<'a>,
    /// Its bytes, [folded](Passage::fold) as those of the versions are.
    text: Cow<'a, [u8]>,
    /// The most recently useful comes first.
    versions: VecDeque<Witness>,
}

struct Witness {
    bytes: Vec<u8>,
    /// The part of the text that it was last found to hold.
    last_held: Range<usize>,
    /// Where that part starts in `bytes`.
    last_offset: usize,
}

impl Witness {
    /// Where a part of the text lies in this version, if the two have kept in step since the last
    /// match, as they do after a replaced byte.
    fn find_in_step(&self, text: &[u8], part: Range<usize>) -> Option<usize> {
        let offset = (self.last_offset + part.start).checked_sub(self.last_held.start)?;
        self.bytes.get(offset..)?.starts_with(&text[part]).then_some(offset)
    }

    /// Extends a part of the text that lies at `offset` in this version as far as the two agree.
    fn extend(&mut self, text: &[u8], part: Range<usize>, offset: usize) {
        let before = common_suffix(&text[..part.start], &self.bytes[..offset]);
        let after = common_prefix(&text[part.end..], &self.bytes[offset + part.len()..]);
        self.last_held = part.start - before..part.end + after;
        self.last_offset = offset - before;
    }
}

impl<'a> Witnesses<'a> {
    pub fn new(passage: Passage<'a>) -> Witnesses<'a> {
        Witnesses { passage, text: passage.fold(passage.bytes.into()), versions: VecDeque::new() }
    }

    pub fn folded_text(&self) -> &[u8] {
        &self.text
    }

    pub fn add(&mut self, bytes: Vec<u8>) {
        let bytes = self.passage.fold(bytes.into()).into_owned();
        self.versions.push_front(Witness { bytes, last_held: 0..0, last_offset: 0 });
        self.versions.truncate(KEPT);
    }

    /// If one of them holds a part of the text: that part, with all that agrees on both its sides.
    pub fn around(&mut self, part: Range<usize>) -> Option<Range<usize>> {
        let core = self.passage.core(part.clone());
        if core.is_empty() {
            return Some(part);
        }
        let equal = self.equal_bytes_around(core.clone())?;
        let held = self.passage.sure_match(equal);
        let has_core = held.start <= core.start && core.end <= held.end;
        has_core.then(|| held.start.min(part.start)..held.end.max(part.end))
    }

    fn equal_bytes_around(&mut self, part: Range<usize>) -> Option<Range<usize>> {
        let text = &self.text[..];
        // Preparing a search costs more than most calls do, so it is put off.
        let mut finder = None;
        let index = self.versions.iter_mut().position(|witness| {
            if witness.last_held.start <= part.start && part.end <= witness.last_held.end {
                return true;
            }
            let offset = witness.find_in_step(text, part.clone()).or_else(|| {
                finder.get_or_insert_with(|| Finder::new(&text[part.clone()])).find(&witness.bytes)
            });
            let Some(offset) = offset else { return false };
            witness.extend(text, part.clone(), offset);
            true
        })?;
        self.versions.make_contiguous()[..=index].rotate_right(1);
        Some(self.versions[0].last_held.clone())
    }
}
