//! Excerpts: what a segment indexes in place of a version whose whole text would not pay or not fit.
//!
//! | Excerpt | For | The version's occurrences are |
//! |---|---|---|
//! | [legible] stretches | Bytes that do not compress | those in the stretches, for a pattern of text |
//! | [patch] | An edit to text that another segment holds | its base's, plus those around the edits now, less those there before |
//! | [slice] | A text too large for one segment | those of all its slices, less those in their overlaps |
//!
//! Each is exact for most patterns. For the others it tells which versions must be scanned in the log.
//!
//! | Excerpt | Exact for | Otherwise scanned |
//! |---|---|---|
//! | Legible | Literals of six or more legible bytes | The versions that hold a legible part of the pattern; all, if it has none |
//! | Patch | Literals of up to 65 bytes; regexes, if lines are under 4 KiB | The versions whose edits hold a part of a longer literal; for a regex, those with longer lines |
//! | Slice | The same | The versions whose overlaps hold a part of a longer literal; for a regex over longer lines, those that hold its literal |

pub(crate) mod legible;
pub(crate) mod patch;
pub(crate) mod slice;

use memchr::{memchr, memrchr};

/// The least context beside a patch's edit and after a slice. It makes them exact for patterns of
/// up to one byte more.
pub(crate) const CONTEXT: usize = 64;
/// Excerpts end at line breaks, which makes them exact for regexes, unless those are further away.
const LONGEST_LINE: usize = 4096;

/// The first start of a line from `at` on, or the text's end.
fn line_end(text: &[u8], at: usize) -> Option<usize> {
    let Some(from) = at.min(text.len()).checked_sub(1) else { return Some(0) };
    let limit = text.len().min(from + LONGEST_LINE);
    let found = memchr(b'\n', &text[from..limit]).map(|newline| from + newline + 1);
    found.or((limit == text.len()).then_some(limit))
}

/// The last start of a line up to `at`.
fn line_start(text: &[u8], at: usize) -> Option<usize> {
    let limit = at.saturating_sub(LONGEST_LINE);
    let found = memrchr(b'\n', &text[limit..at]).map(|newline| limit + newline + 1);
    found.or((limit == 0).then_some(0))
}

/// Parts of a long pattern, such that any `CONTEXT` bytes of an occurrence hold one. An excerpt
/// that has none of them has no share in any occurrence.
pub(crate) fn probes(pattern: &[u8], ignore_case: bool) -> Vec<&[u8]> {
    let longest_spelling = |letter: char| match letter {
        _ if !ignore_case => letter.len_utf8(),
        // The Kelvin sign and the long s.
        'k' | 'K' | 's' | 'S' => 3,
        _ if letter.is_ascii() => 1,
        _ => 4,
    };
    let units = pattern.utf8_chunks().flat_map(|chunk| {
        let letters = chunk.valid().chars().map(|it| (it.len_utf8(), longest_spelling(it)));
        letters.chain(chunk.invalid().iter().map(|_| (1, 1)))
    });
    let (mut probes, mut start, mut end, mut spelled) = (Vec::new(), 0, 0, 0);
    for (len, longest) in units {
        if spelled + longest > CONTEXT / 2 {
            probes.push(&pattern[start..end]);
            (start, spelled) = (end, 0);
        }
        (end, spelled) = (end + len, spelled + longest);
    }
    probes.sort_unstable();
    probes.dedup();
    probes
}

#[cfg(test)]
mod tests;
