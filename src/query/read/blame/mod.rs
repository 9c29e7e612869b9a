//! Since when each line of a version has been there.
//!
//! A line is followed into its version's parents for as long as one has it. `by_place` takes "has it"
//! from a diff, as git does, and `by_text` from whether the same text is anywhere in the parent.

mod by_place;
mod by_text;
mod lineages;
mod options;

pub use options::BlameOptions;

use crate::query::corpus::Corpus;
use crate::query::graph::VersionId;
use crate::query::spec::BlameLine;
use crate::{Result, Version};

/// `None` if there is no such version, or it has no text.
pub(crate) fn blame(
    corpus: &Corpus,
    key: &[u8],
    version: Version,
    options: &BlameOptions,
) -> Result<Option<Vec<BlameLine>>> {
    options.check()?;
    let Some(text) = corpus.read(key, version, 0..usize::MAX)? else { return Ok(None) };
    let lines: Vec<&[u8]> = lines_of(&text).collect();
    let wanted = options.wanted_lines(lines.len())?;
    let start = VersionId::new(key, version);
    let origins = if options.moved {
        let wanted: Vec<&[u8]> = wanted.iter().map(|&index| lines[index]).collect();
        by_text::origins(corpus, &start, &wanted, options)?
    } else {
        by_place::origins(corpus, &start, &wanted, options)?
    };
    let row = |(index, origin): (usize, VersionId)| BlameLine {
        number: index as u64 + 1,
        line: lines[index].to_vec(),
        since: origin.version,
        key: origin.key.to_vec(),
    };
    Ok(Some(wanted.into_iter().zip(origins).map(row).collect()))
}

/// A text's lines without their `\n`.
fn lines_of(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n').map(|line| line.strip_suffix(b"\n").unwrap_or(line))
}
