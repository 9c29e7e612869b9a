//! The intervals of the most frequent short strings, in a hash table.
//!
//! A search starts at the longest of its suffixes that is listed. That skips its widest steps, which
//! cost the most, and a short frequent pattern is counted with one probe.

use std::cmp::Reverse;

use super::{ByteRun, Interval, Toehold};
use crate::succinct::{Checked, Region, Sink, Source, ensure};

/// A key is a one and then the string's bytes, last byte first, in one word.
const MAX_LEN: usize = 7;
const EMPTY_STRING: u64 = 1;
const VACANT: u64 = 0;
const ENTRY_WORDS: usize = 3;
/// A string that finds no place so near its own is left out.
const MAX_PROBES: usize = 8;

pub(super) struct Shortcuts {
    entries: Region,
}

fn prepended(key: u64, byte: u8) -> u64 {
    key << 8 | u64::from(byte)
}

/// The places where a key may stand, in a table with `len` entries.
fn places(key: u64, len: usize) -> std::ops::Range<usize> {
    let hash = key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
    let first = ((hash * (len - MAX_PROBES) as u64) >> 32) as usize;
    first..first + MAX_PROBES
}

impl Shortcuts {
    /// Lists up to `count` strings. `runs` are in row order, and `everything` has all rows.
    pub fn write(
        sink: &mut Sink,
        count: usize,
        everything: Interval,
        runs: impl Iterator<Item = ByteRun> + Clone,
    ) {
        let (mut chosen, mut longest) = (Vec::new(), vec![(EMPTY_STRING, everything)]);
        for len in 1..=MAX_LEN {
            chosen.extend(prepend_all(&longest, runs.clone()));
            chosen.sort_unstable_by_key(|(key, interval)| (Reverse(interval.rows.len()), *key));
            chosen.truncate(count);
            longest = chosen.iter().filter(|it| it.0 >> (8 * len) == 1).cloned().collect();
            longest.sort_unstable_by_key(|it| it.1.rows.start);
        }
        let mut table = vec![[VACANT; ENTRY_WORDS]; chosen.len() * 3 / 2 + MAX_PROBES];
        for (key, Interval { rows, toehold }) in chosen {
            if let Some(place) = places(key, table.len()).find(|&at| table[at][0] == VACANT) {
                let toehold = (toehold.run as u64) << 32 | u64::from(toehold.back);
                table[place] = [key, (rows.start as u64) << 32 | rows.len() as u64, toehold];
            }
        }
        sink.words(table.into_iter().flatten());
    }

    pub fn open(source: &mut Source) -> Checked<Shortcuts> {
        let entries = source.region()?;
        ensure((MAX_PROBES..=u32::MAX as usize).contains(&(entries.len() / 8 / ENTRY_WORDS)))?;
        Ok(Shortcuts { entries })
    }

    /// The longest listed suffix of `bytes`: its length and its interval.
    #[inline]
    pub fn longest_suffix(&self, bytes: &[u8]) -> Checked<Option<(usize, Interval)>> {
        let suffix = bytes.iter().rev().take(MAX_LEN);
        let mut key = suffix.clone().copied().fold(EMPTY_STRING, prepended);
        for len in (1..=suffix.len()).rev() {
            for place in places(key, self.entries.len() / 8 / ENTRY_WORDS) {
                let entry = self.entries.array::<{ ENTRY_WORDS * 8 }>(place * ENTRY_WORDS * 8)?;
                let word = |index: usize| u64::from_le_bytes(entry.as_chunks().0[index]);
                if word(0) == key {
                    let (start, rows) = ((word(1) >> 32) as usize, word(1) as u32 as usize);
                    let toehold =
                        Toehold { run: (word(2) >> 32) as usize, back: word(2) as u8 as u32 };
                    return Ok(Some((len, Interval { rows: start..start + rows, toehold })));
                } else if word(0) == VACANT {
                    break;
                }
            }
            key >>= 8;
        }
        Ok(None)
    }
}

/// One step of backward search with every byte from each of `strings`, which are in row order.
fn prepend_all(
    strings: &[(u64, Interval)],
    runs: impl Iterator<Item = ByteRun>,
) -> Vec<(u64, Interval)> {
    let (mut longer, mut runs) = (Vec::new(), runs.peekable());
    for (key, Interval { rows, toehold }) in strings {
        let mut by_byte: [Option<Interval>; 256] = [const { None }; 256];
        while let Some(run) = runs.peek().filter(|run| run.rows.start < rows.end) {
            let ends_inside = run.rows.end <= rows.end;
            if rows.start < run.rows.end {
                let follow = |row: usize| run.target + row.saturating_sub(run.rows.start);
                let known = &mut by_byte[usize::from(run.byte)];
                let start = known.as_ref().map_or(follow(rows.start), |known| known.rows.start);
                *known = Some(Interval {
                    rows: start..follow(rows.end.min(run.rows.end)),
                    toehold: toehold.step(run.index, ends_inside),
                });
            }
            if !ends_inside {
                break;
            }
            runs.next();
        }
        let found = (0..=u8::MAX).zip(by_byte);
        longer.extend(found.filter_map(|(byte, it)| Some((prepended(*key, byte), it?))));
    }
    longer
}
