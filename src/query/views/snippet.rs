//! The text around a document's first occurrence in its newest matching version.

use std::ops::Range;

use memchr::{memchr, memrchr};

use crate::query::spec::Snippet;
use crate::query::walk::Walker;
use crate::{Result, limits};

/// This much more is read on each side of a snippet, because anchors and word boundaries in its
/// highlights depend on the rest of the line.
const MARGIN: usize = 4096;
/// The most bytes that follow the first of a UTF-8 character.
const CONTINUATION_BYTES: usize = 3;

/// The snippet of the walker's current document, if it matches.
pub(super) fn row(walker: &mut Walker, width: usize) -> Result<Option<Snippet>> {
    let width = width.min(limits::VERSION);
    let shares = walker.shares()?;
    let ranges = shares.total().ranges();
    if ranges.is_empty() {
        return Ok(None);
    }
    let Some(version) = walker.document.lineage()?.newest(&ranges)? else { return Ok(None) };
    let offset = walker.offsets().first(&shares, version)?.unwrap_or(0) as usize;
    // A third of the snippet lies before the occurrence.
    let lead = width / 3;
    let read = offset.saturating_sub(lead + MARGIN)..offset + width + MARGIN;
    let key = walker.document.key;
    let text = walker.document.corpus.read_match(key, version, read.clone())?;

    // From here on, positions are in `text`.
    let found = text.len().min(offset - read.start);
    let line_start = memrchr(b'\n', &text[..found]).map_or(0, |at| at + 1);
    let mut highlights = walker.plan().highlights(&text[line_start..]);
    for range in &mut highlights {
        *range = line_start + range.start..line_start + range.end;
    }
    let match_end = highlights.iter().find(|it| it.contains(&found)).map_or(found, |it| it.end);
    let line_end = memchr(b'\n', &text[match_end..]).map_or(text.len(), |at| match_end + at);

    let start = found.saturating_sub(lead).max(line_start);
    let start = start + continuation_bytes(&text, start..found);
    let end = line_end.min(start + width);
    let end = end - continuation_bytes(&text, (start + 1..=end).rev());
    let in_snippet = |range: &Range<usize>| {
        range.start.clamp(start, end) - start..range.end.clamp(start, end) - start
    };
    Ok(Some(Snippet {
        key: key.to_vec(),
        version,
        offset: (read.start + start) as u64,
        text: text[start..end].to_vec(),
        highlights: highlights.iter().map(in_snippet).filter(|range| !range.is_empty()).collect(),
    }))
}

/// How many of these positions in a row lie inside a character, so that a cut must move past them.
fn continuation_bytes(text: &[u8], positions: impl Iterator<Item = usize>) -> usize {
    let is_inside = |&at: &usize| text.get(at).is_some_and(|byte| byte & 0xc0 == 0x80);
    positions.take(CONTINUATION_BYTES).take_while(is_inside).count()
}
