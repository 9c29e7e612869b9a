//! The body of a delta that lists a few edits which lie far apart.
//!
//! zstd must index its whole dictionary, however little of it has changed. With all that lies
//! between the first edit and the last as the dictionary, that took a third of a git import. A
//! *sparse* body instead lists the edits, and compresses only their bytes against what is near them.

use std::ops::Range;

use super::frame::{self, MIN_COMPRESSED};
use crate::succinct::varint;
use crate::text::align::{Shared, shared_stretches};

/// The first byte of a sparse body. No zstd frame starts with it.
pub(super) const MARKER: u8 = 0;
/// The dictionary reaches so far on each side of an edit.
const MARGIN: usize = 256;
/// It reaches so much further for each byte by which the edit makes the text longer.
const MARGIN_PER_BYTE: usize = 8;

struct Edit {
    /// The bytes of the base that it replaces.
    old: Range<usize>,
    /// How many bytes take their place.
    new_len: usize,
}

/// The ranges of the base that make up the dictionary, in order and without overlaps.
fn surroundings(edits: &[Edit], base_len: usize) -> Vec<Range<usize>> {
    let mut ranges = Vec::<Range<usize>>::new();
    for Edit { old, new_len } in edits {
        let margin = MARGIN + new_len.saturating_sub(old.len()) * MARGIN_PER_BYTE;
        let mut range = old.start.saturating_sub(margin)..base_len.min(old.end + margin);
        while let Some(last) = ranges.pop_if(|last| range.start <= last.end) {
            range = range.start.min(last.start)..range.end.max(last.end);
        }
        ranges.push(range);
    }
    ranges
}

fn concatenate(text: &[u8], ranges: impl IntoIterator<Item = Range<usize>>) -> Vec<u8> {
    ranges.into_iter().map(|range| &text[range]).collect::<Vec<_>>().concat()
}

/// `old_middle_len` is the length of the base without the prefix and the suffix that `text` shares.
///
/// `None` if the edits and their surroundings cover more than half of that. Then they are not few,
/// or text has moved, which only a search of the whole base finds.
pub(super) fn encode(base: &[u8], text: &[u8], old_middle_len: usize) -> Option<Vec<u8>> {
    // The first is the prefix and the last is the suffix. An edit lies between each two.
    let stretches = shared_stretches(base, text);
    let edit_between = |pair: &[Shared]| Edit {
        old: pair[0].in_base + pair[0].len..pair[1].in_base,
        new_len: pair[1].at - pair[0].end(),
    };
    let edits: Vec<Edit> = stretches.windows(2).map(edit_between).collect();
    let surroundings = surroundings(&edits, base.len());
    if surroundings.iter().map(Range::len).sum::<usize>() > old_middle_len / 2 {
        return None;
    }

    let mut body = vec![MARKER];
    varint::push(&mut body, edits.len() as u64);
    for (index, edit) in edits.iter().enumerate() {
        let is_last = index + 1 == edits.len();
        let kept_after = if is_last { 0 } else { stretches[index + 1].len };
        for number in [edit.old.len(), edit.new_len, kept_after] {
            varint::push(&mut body, number as u64);
        }
    }
    let new = concatenate(text, stretches.windows(2).map(|pair| pair[0].end()..pair[1].at));
    if new.len() >= MIN_COMPRESSED
        && let Some(frame) = frame::compress(&concatenate(base, surroundings), &new)
    {
        body.extend(frame);
    } else {
        body.extend(new);
    }
    Some(body)
}

/// Applies a `body`, without its marker, to the `old_middle` of the base. The result should have
/// `len` bytes. `None` if the body does not fit them.
pub(super) fn decode(
    base: &[u8],
    old_middle: &Range<usize>,
    mut body: &[u8],
    len: usize,
) -> Option<Vec<u8>> {
    let mut number = || usize::try_from(varint::take(&mut body).ok()?).ok();
    let mut edits = Vec::new();
    let mut at = old_middle.start;
    let mut added = 0usize;
    for _ in 0..number()? {
        let old = at..at.checked_add(number()?)?;
        let new_len = number()?;
        let kept_after = number()?;
        added = added.checked_add(new_len).filter(|&added| added <= len)?;
        at = old.end.checked_add(kept_after).filter(|&at| at <= old_middle.end)?;
        edits.push(Edit { old, new_len });
    }

    // The new bytes are stored as a frame only if that is shorter, so their length tells.
    let mut new = if body.len() < added {
        &frame::decompress(&concatenate(base, surroundings(&edits, base.len())), body, added)?
    } else {
        body
    };
    if new.len() != added {
        return None;
    }

    let mut middle = Vec::new();
    middle.try_reserve_exact(len).ok()?;
    let mut copied_to = old_middle.start;
    for edit in edits {
        middle.extend_from_slice(&base[copied_to..edit.old.start]);
        middle.extend_from_slice(new.split_off(..edit.new_len)?);
        copied_to = edit.old.end;
    }
    middle.extend_from_slice(&base[copied_to..old_middle.end]);
    Some(middle)
}
