//! Backward search: from a needle to the rows at which it occurs inside pieces.

use super::bwt::{Bwt, Rows, Shortcuts, Trail};
use super::seams::Seams;
use crate::succinct::cpu::with_bit_instructions;
use crate::succinct::{Checked, ensure};
use crate::text::blocks::MAX_PIECE;
use crate::text::needle::{Cut, Folded, Needle, Side};

/// A pattern that no piece can hold is searched only to rule it out, which these steps mostly do.
pub(super) const STEPS_TO_RULE_OUT: usize = 8;

/// What a search found.
pub(super) struct Inside {
    ranges: Ranges,
    pub shortcuts: Shortcuts,
    /// No piece holds more than so many bytes of the needle's end.
    pub tail: usize,
}

/// An exact needle needs no allocation.
enum Ranges {
    One(Rows),
    Many(Vec<Rows>),
}

impl Inside {
    pub fn search(bwt: &Bwt, needle: &Needle) -> Checked<Inside> {
        with_bit_instructions(
            #[inline(always)]
            || match needle {
                Needle::Exact(exact) => exact_rows(bwt, exact.bytes()),
                Needle::Folded(folded) => {
                    let ranges =
                        Ranges::Many(folded_rows(bwt, folded, needle.end(), &[bwt.all()])?);
                    Ok(Inside { ranges, shortcuts: Shortcuts::default(), tail: MAX_PIECE })
                }
            },
        )
    }

    /// The rows of each spelling that occurs.
    pub fn ranges(&self) -> &[Rows] {
        match &self.ranges {
            Ranges::One(rows) if rows.is_empty() => &[],
            Ranges::One(rows) => std::slice::from_ref(rows),
            Ranges::Many(ranges) => ranges,
        }
    }
}

#[inline(always)]
fn exact_rows(bwt: &Bwt, pattern: &[u8]) -> Checked<Inside> {
    let (mut rows, mut trail) = (bwt.all(), Trail::default());
    let mut steps = pattern.iter().rev().enumerate();
    if let Some(&last) = pattern.last_chunk()
        && let Some(pair) = bwt.rows_of_pair(last)?.filter(|rows| !rows.is_empty())
    {
        rows = pair;
        trail.pass(&rows);
        steps.nth(1);
    }
    for (tail, &byte) in steps {
        rows = if tail == 0 { bwt.rows_of(byte) } else { bwt.prepend(byte, rows) }?;
        if rows.is_empty() {
            return Ok(Inside { ranges: Ranges::One(rows), shortcuts: Shortcuts::default(), tail });
        }
        if tail == STEPS_TO_RULE_OUT && !fits_a_piece(pattern) {
            rows = 0..0;
            break;
        }
        trail.pass(&rows);
    }
    Ok(Inside { ranges: Ranges::One(rows), shortcuts: trail.shortcuts(), tail: pattern.len() })
}

fn fits_a_piece(pattern: &[u8]) -> bool {
    pattern.len() <= MAX_PIECE && memchr::memchr(b'\n', &pattern[..pattern.len() - 1]).is_none()
}

/// Follows the spellings that occur, all a byte at a time, so that their cache misses overlap.
#[inline(always)]
fn folded_rows(bwt: &Bwt, folded: &Folded, end: Cut, after: &[Rows]) -> Checked<Vec<Rows>> {
    let mut open: Vec<_> = after.iter().map(|rows| (end, rows.clone())).collect();
    let (mut longer, mut found) = (Vec::new(), Vec::new());
    for _ in 0..MAX_PIECE {
        for (cut, rows) in open.drain(..) {
            for (byte, next) in folded.steps(cut, Side::Before) {
                let ends_line = cut == end && byte == b'\n';
                match if ends_line { bwt.rows_of(byte) } else { bwt.prepend(byte, rows.clone()) }? {
                    rows if rows.is_empty() => {}
                    rows if next == Cut(0) => found.push(rows),
                    rows => longer.push((next, rows)),
                }
            }
        }
        if longer.is_empty() {
            break;
        }
        // Spellings of one length have different rows, apart from a few that are inside a letter.
        ensure(longer.len() <= 32 * bwt.all().len())?;
        std::mem::swap(&mut open, &mut longer);
    }
    ensure(found.iter().map(Rows::len).sum::<usize>() <= bwt.all().len())?;
    Ok(found)
}

/// The rows of a needle without a line break, where one of the rows `after` comes next.
#[inline(always)]
pub(super) fn followed_by(bwt: &Bwt, needle: &Needle, after: &[Rows]) -> Checked<Vec<Rows>> {
    let bytes = match needle {
        Needle::Exact(exact) => exact.bytes(),
        Needle::Folded(folded) => return folded_rows(bwt, folded, needle.end(), after),
    };
    let mut ranges = after.to_vec();
    for &byte in bytes.iter().rev() {
        for rows in &mut ranges {
            *rows = bwt.prepend(byte, rows.clone())?;
        }
        ranges.retain(|rows| !rows.is_empty());
    }
    Ok(ranges)
}

/// No version holds more than so many bytes of the end of these.
pub(super) fn longest_end(bwt: &Bwt, seams: &Seams, bytes: &[u8]) -> Checked<usize> {
    search_across_pieces(bwt, bytes, |at, end| {
        Ok(seams.first_among(&bytes[at..], 1..end - at)?.map(|seam| at + seam))
    })
}

/// `false` only if no version holds these bytes. As all of them must fit, a seam is judged by all.
pub(super) fn may_hold(bwt: &Bwt, seams: &Seams, bytes: &[u8]) -> Checked<bool> {
    Ok(search_across_pieces(bwt, bytes, |at, end| seams.first_among(bytes, at + 1..end))?
        == bytes.len())
}

/// How many bytes of the end it gets through. Where no piece holds those from `at` to `end`, it starts
/// anew at the `first_seam` between them. So it is exact unless pieces that fit never stood side by side.
#[inline(always)]
fn search_across_pieces(
    bwt: &Bwt,
    bytes: &[u8],
    first_seam: impl Fn(usize, usize) -> Checked<Option<usize>>,
) -> Checked<usize> {
    with_bit_instructions(
        #[inline(always)]
        || {
            let (mut rows, mut piece_end, mut start) = (bwt.all(), bytes.len(), bytes.len());
            while let Some(at) = start.checked_sub(1) {
                if bytes[at] == b'\n' {
                    (rows, piece_end) = (bwt.rows_of(b'\n')?, start);
                } else {
                    rows = bwt.prepend(bytes[at], rows)?;
                }
                start = at;
                if rows.is_empty() {
                    let Some(seam) = first_seam(at, piece_end)? else {
                        return Ok(bytes.len() - at - 1);
                    };
                    (rows, piece_end, start) = (bwt.all(), seam, seam);
                }
            }
            Ok(bytes.len())
        },
    )
}
