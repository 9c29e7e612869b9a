//! The picture beside a document: its versions from first to last, filled where they match.

use annals::{DocumentMatch, Snapshot, Version, VersionRange};

use crate::failure::Result;
use crate::output::{Cell, Style, text};

const WIDTH: u64 = 20;

/// Beyond so many matching versions, only the ends of their ranges are dated.
const MOST_DATED: u64 = 1000;

/// The strip, and the dates of the earliest and the latest matching version.
pub fn cells(snapshot: &Snapshot, found: &DocumentMatch) -> Result<Vec<Cell>> {
    // Side branches and late arrivals are numbered after newer versions, so numbers cannot tell.
    let dated: Vec<Version> = match found.ranges.iter().map(|range| range.count()).sum() {
        ..=MOST_DATED => found.ranges.iter().flat_map(|range| range.iter()).collect(),
        _ => found.ranges.iter().flat_map(|range| [range.first, range.last]).collect(),
    };
    let mut times = Vec::new();
    for version in dated {
        times.extend(snapshot.version(&found.key, version)?.map(|info| info.time));
    }
    let (Some(document), Some(&earliest), Some(&latest)) =
        (snapshot.document(&found.key)?, times.iter().min(), times.iter().max())
    else {
        return Ok(Vec::new());
    };
    let is_there_now = document.head.is_some_and(|h| found.ranges.iter().any(|r| r.contains(h)));
    let end = if is_there_now { "now".to_owned() } else { text::date(latest) };
    let strip = marks(&found.ranges, document.versions).fold(Cell::default(), |strip, mark| {
        strip.and(if mark == '·' { Style::Faint } else { Style::Added }, mark)
    });
    Ok(vec![strip, Cell::text(format_args!("{} to {end}", text::date(earliest)))])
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
