//! Turns many short ranges of a text into a few long ones to decode, and the copies from those.
//!
//! In a version, every empty or otherwise repeated line interrupts a stretch of the distinct text,
//! which then goes on where it stopped. Starting to decode costs far more than copying.

use std::ops::Range;

/// Entries of the tables that remember where recent sources start and end.
const REMEMBERED: usize = 64;

pub(super) struct Splices {
    sources: Vec<Range<usize>>,
    /// For each range: its source, and where in that it lies.
    copies: Vec<(u32, Range<u32>)>,
}

impl Splices {
    pub fn of(ranges: &[Range<usize>]) -> Splices {
        let mut sources: Vec<Range<usize>> = Vec::with_capacity(ranges.len());
        let (mut by_start, mut by_end) = ([0u32; REMEMBERED], [0u32; REMEMBERED]);
        let mut copy = |range: &Range<usize>| {
            let entry = range.start % REMEMBERED;
            let continued = Some(by_end[entry])
                .filter(|&it| sources.get(it as usize).is_some_and(|it| it.end == range.start));
            let holds =
                |source: &Range<usize>| source.start <= range.start && range.end <= source.end;
            let index = if sources.get(by_start[entry] as usize).is_some_and(holds) {
                by_start[entry]
            } else {
                let index = continued.unwrap_or_else(|| {
                    sources.push(range.clone());
                    by_start[entry] = sources.len() as u32 - 1;
                    by_start[entry]
                });
                sources[index as usize].end = range.end;
                by_end[range.end % REMEMBERED] = index;
                index
            };
            let start = sources[index as usize].start;
            (index, (range.start - start) as u32..(range.end - start) as u32)
        };
        let copies = ranges.iter().map(&mut copy).collect();
        Splices { sources, copies }
    }

    pub fn sources(&self) -> &[Range<usize>] {
        &self.sources
    }

    /// The text of each range, given that of the sources end to end.
    pub fn ranges<'a>(&self, mut decoded: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        let mut take =
            |source: &Range<usize>| decoded.split_off(..source.len()).unwrap_or_default();
        let texts: Vec<&[u8]> = self.sources.iter().map(&mut take).collect();
        self.copies.iter().map(move |(source, range)| {
            &texts[*source as usize][range.start as usize..range.end as usize]
        })
    }
}
