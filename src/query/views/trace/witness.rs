//! Versions that have held parts of the text. A text mostly comes from a few, so comparing bytes with
//! those settles most of it without a query.

use std::collections::VecDeque;
use std::ops::Range;

use memchr::memmem::Finder;

use crate::text::rolling::{common_prefix, common_suffix};

const KEPT: usize = 4;

pub(super) struct Witnesses<'a> {
    text: &'a [u8],
    /// The last one that was of use comes first.
    versions: VecDeque<Witness>,
}

struct Witness {
    bytes: Vec<u8>,
    /// What it held last: where that is in the text, and where it starts here.
    last: (Range<usize>, usize),
}

impl<'a> Witnesses<'a> {
    pub fn new(text: &'a [u8]) -> Witnesses<'a> {
        Witnesses { text, versions: VecDeque::new() }
    }

    pub fn add(&mut self, bytes: Vec<u8>) {
        self.versions.push_front(Witness { bytes, last: (0..0, 0) });
        self.versions.truncate(KEPT);
    }

    /// If one of them holds a part of the text: that part, with all that agrees on both its sides.
    pub fn around(&mut self, part: Range<usize>) -> Option<Range<usize>> {
        let (text, mut finder) = (self.text, None);
        let (index, held) = self.versions.iter_mut().enumerate().find_map(|(index, witness)| {
            let Witness { bytes, last: (last, last_start) } = witness;
            if last.start <= part.start && part.end <= last.end {
                return Some((index, last.clone()));
            }
            // After a replaced byte, the text goes on in step with the version.
            let wanted = &text[part.clone()];
            let in_step = (*last_start + part.start).checked_sub(last.start);
            let in_step =
                in_step.filter(|&at| bytes.get(at..).is_some_and(|it| it.starts_with(wanted)));
            let at = in_step
                .or_else(|| finder.get_or_insert_with(|| Finder::new(wanted)).find(bytes))?;
            let before = common_suffix(&text[..part.start], &bytes[..at]);
            let after = common_prefix(&text[part.end..], &bytes[at + wanted.len()..]);
            (*last, *last_start) = (part.start - before..part.end + after, at - before);
            Some((index, last.clone()))
        })?;
        self.versions.make_contiguous()[..=index].rotate_right(1);
        Some(held)
    }
}
