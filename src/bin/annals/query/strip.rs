//! The picture beside a document: its versions from first to last, filled where they match.

use annals::{DocumentMatch, Snapshot, Version, VersionRange};

use crate::failure::Result;
use crate::output::{Cell, Style, text};

const WIDTH: u64 = 20;

/// The strip, and the dates of the first and last matching versions.
pub fn cells(snapshot: &Snapshot, found: &DocumentMatch) -> Result<Vec<Cell>> {
    let (Some(document), Some(first), Some(last)) =
        (snapshot.document(&found.key)?, found.ranges.first(), found.ranges.last())
    else {
        return Ok(Vec::new());
    };
    let date = |version: Version| -> Result<String> {
        Ok(snapshot.version(&found.key, version)?.map(|v| text::date(v.time)).unwrap_or_default())
    };
    let is_there_now = document.head.is_some_and(|h| found.ranges.iter().any(|r| r.contains(h)));
    let end = if is_there_now { "now".to_owned() } else { date(last.last)? };
    let strip = marks(&found.ranges, document.versions).fold(Cell::default(), |strip, mark| {
        strip.and(if mark == '·' { Style::Faint } else { Style::Added }, mark)
    });
    Ok(vec![strip, Cell::text(format_args!("{} to {end}", date(first.first)?))])
}

/// For each stretch of versions, whether all, some or none of them match.
fn marks(ranges: &[VersionRange], versions: u64) -> impl Iterator<Item = char> {
    (0..WIDTH).map(move |column| {
        let first = column * versions / WIDTH + 1;
        let last = ((column + 1) * versions / WIDTH).max(first);
        match ranges.get(ranges.partition_point(|range| range.last.get() < first)) {
            Some(range) if range.first.get() <= first && last <= range.last.get() => '█',
            Some(range) if range.first.get() <= last => '▒',
            _ => '·',
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn strip(ranges: &[(u64, u64)], versions: u64) -> String {
        let version = |number| Version::new(number).unwrap();
        let range = |&(first, last)| VersionRange::new(version(first), version(last));
        marks(&ranges.iter().map(range).collect::<Vec<_>>(), versions).collect()
    }

    #[test]
    fn a_short_life_is_stretched_and_no_match_in_a_long_one_is_lost() {
        assert_eq!(strip(&[(2, 2), (4, 4)], 4), "·····█████·····█████");
        assert_eq!(strip(&[(1, 120), (1000, 1000)], 1000), "██▒················▒");
    }
}
