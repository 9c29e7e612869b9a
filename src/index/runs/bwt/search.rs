//! Backward search for a needle: one path for exact bytes, a tree of them for folded case.

use std::collections::BTreeMap;

use super::{Bwt, Interval};
use crate::succinct::{Checked, ensure};
use crate::text::needle::{Cut, Folded, Needle, Side};

/// A spelling of a needle that occurs.
#[derive(Clone)]
pub(in crate::index::runs) struct Match {
    pub interval: Interval,
    /// The spelling's bytes.
    pub len: usize,
}

impl Bwt {
    /// The spellings that occur. Their intervals do not overlap.
    pub fn search(&self, needle: &Needle) -> Checked<Vec<Match>> {
        match needle {
            Needle::Exact(exact) => Ok(self.search_exact(exact.bytes())?.into_iter().collect()),
            Needle::Folded(folded) => self.search_folded(folded, needle.end()),
        }
    }

    #[inline]
    pub fn search_exact(&self, bytes: &[u8]) -> Checked<Option<Match>> {
        let shortcut = self.shortcuts.longest_suffix(bytes)?;
        let (known, mut interval) = shortcut.unwrap_or((0, Interval::over(self.rows())));
        ensure(interval.rows.end <= self.rows() && (known == 0 || !interval.rows.is_empty()))?;
        for &byte in bytes[..bytes.len() - known].iter().rev() {
            let Some(longer) = self.prepend(byte, &interval)? else { return Ok(None) };
            interval = longer;
        }
        Ok(Some(Match { interval, len: bytes.len() }))
    }

    pub fn longest_end(&self, bytes: &[u8]) -> Checked<usize> {
        let mut interval = Interval::over(self.rows());
        for (held, &byte) in bytes.iter().rev().enumerate() {
            let Some(longer) = self.prepend(byte, &interval)? else { return Ok(held) };
            interval = longer;
        }
        Ok(bytes.len())
    }

    /// Steps lead to lower cuts, so all spellings that reach a cut are known when it is the highest.
    fn search_folded(&self, folded: &Folded, end: Cut) -> Checked<Vec<Match>> {
        let empty = Match { interval: Interval::over(self.rows()), len: 0 };
        let mut open = BTreeMap::from([(end, vec![empty])]);
        while let Some((cut, mut matches)) = open.pop_last() {
            // Spellings have rows of their own. In a damaged file they could double at each letter.
            matches.sort_unstable_by_key(|found| found.interval.rows.start);
            ensure(matches.is_sorted_by(|a, b| a.interval.rows.end <= b.interval.rows.start))?;
            if cut == Cut(0) {
                return Ok(matches);
            }
            for (byte, next) in folded.steps(cut, Side::Before) {
                for Match { interval, len } in &matches {
                    if let Some(interval) = self.prepend(byte, interval)? {
                        open.entry(next).or_default().push(Match { interval, len: len + 1 });
                    }
                }
            }
        }
        Ok(Vec::new())
    }
}
