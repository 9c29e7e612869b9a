//! The first bytes of every so many entries of a sorted list of strings.
//!
//! They narrow a search to a few entries without a look at the text. The entries between two
//! samples stay uncertain, but the grid's other axis rules most of them out for less than a read.

use std::ops::Range;

use crate::succinct::{Checked, Region, Sink, Source, ensure, gallop, partition_point};

/// The bytes that one key holds.
pub(super) const KEY_BYTES: usize = 7;
/// Both axes are sorted on this many bytes; longer parts of a pattern are verified.
pub(super) const SORTED_BYTES: usize = 9 * KEY_BYTES;

/// Up to seven bytes, highest first, then their number: 8 if the string goes on. Keys order as
/// their strings do, although no byte is reserved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key(pub u64);

impl Key {
    #[inline]
    pub fn of_start(text: &[u8]) -> Key {
        match text.first_chunk() {
            Some(bytes) => Key(u64::from_be_bytes(*bytes) & !0xff | 8),
            None => text.iter().copied().fold(Key::default(), Key::then),
        }
    }

    /// The key of `text` read backwards.
    #[inline]
    pub fn of_end(text: &[u8]) -> Key {
        match text.last_chunk() {
            Some(bytes) => Key(u64::from_le_bytes(*bytes) & !0xff | 8),
            None => text.iter().rev().copied().fold(Key::default(), Key::then),
        }
    }

    /// The key of the string with one more byte.
    #[inline]
    pub fn then(self, byte: u8) -> Key {
        match self.len() {
            len @ ..KEY_BYTES => Key((self.0 | u64::from(byte) << (56 - 8 * len)) + 1),
            _ => Key(self.0 & !0xff | 8),
        }
    }

    #[inline]
    fn len(self) -> usize {
        (self.0 & 0xff) as usize
    }

    /// Whether the key holds its whole string.
    #[inline]
    pub fn is_whole(self) -> bool {
        self.len() <= KEY_BYTES
    }

    /// The highest key of a string that starts with this key's string.
    #[inline]
    fn last_extension(self) -> Key {
        Key(self.0 | u64::MAX.unbounded_shr(8 * self.len() as u32))
    }
}

/// The entries that start with some string.
#[derive(Clone, Debug)]
pub(super) struct Span {
    /// None outside these do.
    pub possible: Range<u32>,
    /// All of these do. They lie within `possible`, even if there are none.
    pub certain: Range<u32>,
}

impl Span {
    /// The uncertain entries on each side.
    pub fn fringes(&self) -> [Range<u32>; 2] {
        [self.possible.start..self.certain.start, self.certain.end..self.possible.end]
    }
}

pub(super) struct Keys {
    samples: Region,
    entries: usize,
    step: usize,
}

impl Keys {
    pub fn write(sink: &mut Sink, keys: impl ExactSizeIterator<Item = Key>, step: usize) {
        sink.count(keys.len());
        sink.count(step);
        sink.words(keys.step_by(step).map(|key| key.0));
    }

    pub fn open(source: &mut Source) -> Checked<Keys> {
        let (entries, step, samples) = (source.count()?, source.count()?, source.region()?);
        ensure((1..=1024).contains(&step) && samples.len() == entries.div_ceil(step) * 8)?;
        Ok(Keys { samples, entries, step })
    }

    pub fn all_samples(&self) -> Range<usize> {
        0..self.samples.len() / 8
    }

    /// Those of the samples `within` that start as `prefix` does.
    #[inline]
    pub fn narrow(&self, within: Range<usize>, prefix: Key) -> Checked<Range<usize>> {
        let start = partition_point(within.clone(), |at| Ok(self.samples.word(at)? < prefix.0))?;
        self.extend(start..within.end, prefix)
    }

    /// Those at the front of the samples `from` that start as `prefix` does.
    #[inline]
    fn extend(&self, from: Range<usize>, prefix: Key) -> Checked<Range<usize>> {
        let last = prefix.last_extension();
        Ok(from.start..gallop(from, |at| Ok(self.samples.word(at)? <= last.0))?)
    }

    /// What the samples that start as `prefix` does say about all entries.
    #[inline]
    pub fn span(&self, samples: Range<usize>, prefix: Key) -> Span {
        let after_sample =
            |count: usize| count.checked_sub(1).map_or(0, |last| last * self.step + 1) as u32;
        let possible =
            after_sample(samples.start)..self.entries.min(samples.end * self.step) as u32;
        let certain = if prefix.is_whole() && !samples.is_empty() {
            (samples.start * self.step) as u32..after_sample(samples.end)
        } else {
            possible.end..possible.end
        };
        Span { possible, certain }
    }

    /// The span of one prefix.
    #[inline]
    pub fn find(&self, prefix: Key) -> Checked<Span> {
        Ok(self.span(self.narrow(self.all_samples(), prefix)?, prefix))
    }

    /// The span of each prefix. The binary searches advance together, so their cache misses overlap.
    pub fn find_all(&self, prefixes: impl Iterator<Item = Key>) -> Checked<Vec<Span>> {
        let all = self.all_samples();
        let mut searches: Vec<(Key, usize)> = prefixes.map(|prefix| (prefix, 0)).collect();
        let mut len = all.len();
        while len > 1 {
            for (prefix, start) in &mut searches {
                let is_earlier = self.samples.word(*start + len / 2 - 1)? < prefix.0;
                *start = std::hint::select_unpredictable(is_earlier, *start + len / 2, *start);
            }
            len -= len / 2;
        }
        let mut spans = Vec::with_capacity(searches.len());
        for (prefix, near) in searches {
            let start = near + usize::from(len > 0 && self.samples.word(near)? < prefix.0);
            spans.push(self.span(self.extend(start..all.end, prefix)?, prefix));
        }
        Ok(spans)
    }
}
