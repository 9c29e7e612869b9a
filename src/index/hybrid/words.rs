//! Occurrences that are whole words, told from the others without a look at the text.
//!
//! Rows are sorted by their first byte, so each class of bytes is a few ranges of rows. A search that
//! starts from those finds what is followed by such a byte, and one step back shows what precedes it.
//! Only beside a byte beyond ASCII, or at the edge of a piece, does the text have to be read.

use super::bwt::{Bwt, Rows, Shortcuts};
use super::{Hybrid, search};
use crate::succinct::Checked;
use crate::succinct::cpu::with_bit_instructions;
use crate::support::once;
use crate::text::blocks::{Blocks, MAX_PIECE, Place, Role};
use crate::text::needle::Needle;
use crate::timeline::Gathered;

/// The rows by what they start with, in order. All others start with a letter, a digit or `_`.
pub(super) struct Classes {
    between_words: Vec<Rows>,
    /// A byte beyond ASCII, or the end of a piece that has no line break.
    unsure: Vec<Rows>,
}

/// Sorts ranges, and joins those that touch.
fn join(ranges: &mut Vec<Rows>) {
    ranges.retain(|rows| !rows.is_empty());
    ranges.sort_unstable_by_key(|rows| rows.start);
    ranges.dedup_by(|next, last| {
        let touches = next.start <= last.end;
        last.end = if touches { next.end.max(last.end) } else { last.end };
        touches
    });
}

fn holds(ranges: &[Rows], row: u32) -> bool {
    ranges.iter().any(|rows| rows.contains(&row))
}

impl Classes {
    fn of(bwt: &Bwt) -> Checked<Classes> {
        let (mut between_words, mut ascii) = (Vec::new(), Vec::new());
        for byte in 0..0x80u8 {
            let rows = bwt.rows_of(byte)?;
            if !byte.is_ascii_alphanumeric() && byte != b'_' {
                between_words.push(rows.clone());
            }
            ascii.push(rows);
        }
        join(&mut between_words);
        join(&mut ascii);
        let starts = [0].into_iter().chain(ascii.iter().map(|rows| rows.end));
        let ends = ascii.iter().map(|rows| rows.start).chain([bwt.all().end]);
        let mut unsure = starts.zip(ends).map(|(start, end)| start..end).collect();
        join(&mut unsure);
        Ok(Classes { between_words, unsure })
    }
}

impl Hybrid {
    /// Adds to `sum` the occurrences that surely are whole words, and returns the places that may be.
    pub(super) fn gather_sure_words(
        &self,
        blocks: &Blocks,
        needle: &Needle,
        sum: &mut Gathered,
    ) -> Checked<Vec<Place>> {
        let (bwt, classes) = (&self.bwt, once(&self.classes, || Classes::of(&self.bwt))?);
        let (mut sure, mut started) = (Vec::new(), Vec::new());
        let unsure_after = with_bit_instructions(
            #[inline(always)]
            || {
                for rows in search::followed_by(bwt, needle, &classes.between_words)? {
                    bwt.step_back(rows, &mut sure, &mut started)?;
                }
                search::followed_by(bwt, needle, &classes.unsure)
            },
        )?;
        let unsure_before: Vec<Rows> =
            sure.extract_if(.., |rows| holds(&classes.unsure, rows.start)).collect();
        sure.retain(|rows| holds(&classes.between_words, rows.start));
        join(&mut sure);

        let mut places = bwt.places(&unsure_before)?;
        places.iter_mut().for_each(|place| place.offset += 1);
        places.extend(bwt.places(&unsure_after)?);
        let ready = self.ready(sum.detail());
        let (stored, rest) = ready.split(&sure)?;
        ready.gather(&stored, sum)?;
        let mut ids = bwt.timelines(blocks, &rest, &Shortcuts::default())?;
        for block in started {
            match blocks.role(block)? {
                Role::Line => ids.push(blocks.timeline_id(block)?),
                _ => places.push(Place { block, offset: 0 }),
            }
        }
        blocks.timelines().add_each(ids, sum)?;
        match &self.seams.cuts(needle, MAX_PIECE)?[..] {
            [] => {}
            cuts => places.extend(self.groups.places_at(blocks, needle, cuts)?),
        }
        Ok(places)
    }
}
