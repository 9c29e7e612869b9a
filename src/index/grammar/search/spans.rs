//! Finds the two sides of a cut on the grid's axes.

use std::cmp::Ordering;
use std::ops::Range;

use super::Search;
use crate::index::grammar::Grammar;
use crate::index::grammar::keys::{KEY_BYTES, Key, Keys, SORTED_BYTES, Span};
use crate::succinct::{Checked, partition_point};
use crate::text::needle::{Cut, Folded, Side};
use crate::timeline::Timeline;

/// Up to this many points are cheaper to verify than to rule out by a binary search in the text.
const WORTH_REFINING: usize = 64;
/// For fewer cuts, the lists that let their searches overlap cost more than they save.
const WORTH_FINDING_TOGETHER: usize = 4;

impl<'a> Search<'a> {
    fn keys(&self, side: Side) -> &'a Keys {
        match side {
            Side::Before => &self.grammar.symbol_keys,
            Side::After => &self.grammar.point_keys,
        }
    }

    /// Visits the symbols and the points for each cut of a pattern, by the keys alone.
    pub(super) fn spans_by_keys(
        grammar: &Grammar,
        pattern: &[u8],
        cuts: &[Cut],
        mut visit: impl FnMut(Cut, (Span, Span)) -> Checked<()>,
    ) -> Checked<()> {
        let Grammar { symbol_keys, point_keys, .. } = grammar;
        let before = |cut: &Cut| Key::of_end(&pattern[..cut.index()]);
        let after = |cut: &Cut| Key::of_start(&pattern[cut.index()..]);
        if cuts.len() < WORTH_FINDING_TOGETHER {
            return cuts.iter().try_for_each(|cut| {
                visit(*cut, (symbol_keys.find(before(cut))?, point_keys.find(after(cut))?))
            });
        }
        let symbols = symbol_keys.find_all(cuts.iter().map(before))?;
        let spans = symbols.into_iter().zip(point_keys.find_all(cuts.iter().map(after))?);
        cuts.iter().zip(spans).try_for_each(|(&cut, spans)| visit(cut, spans))
    }

    /// Narrows a cut's spans by reading text, where the keys leave too many points.
    pub(super) fn refined(
        &mut self,
        pattern: &[u8],
        cut: Cut,
        (mut symbols, mut points): (Span, Span),
    ) -> Checked<(Span, Span)> {
        let (before, after) = pattern.split_at(cut.index());
        let grid = &self.grammar.grid;
        let is_crowded = |part: &[u8], own: &Span, symbols: &Span, points: &Span| {
            let positions = points.possible.start as usize..points.possible.end as usize;
            Ok(part.len() > KEY_BYTES
                && own.possible.len().min(positions.len()) > WORTH_REFINING
                && grid.count(positions, symbols.possible.clone())? > WORTH_REFINING)
        };
        if is_crowded(after, &points, &symbols, &points)? {
            points = self.refine(points, Side::After, after)?;
        }
        if is_crowded(before, &symbols, &symbols, &points)? {
            symbols = self.refine(symbols, Side::Before, before)?;
        }
        Ok((symbols, points))
    }

    fn refine(&mut self, span: Span, side: Side, part: &[u8]) -> Checked<Span> {
        let len = part.len().min(SORTED_BYTES);
        let mut entries = span.possible.start as usize..span.possible.end as usize;
        // Both ends share the search until it meets a match.
        while !entries.is_empty() {
            let middle = entries.start + entries.len() / 2;
            match self.compare(middle, side, part, len)? {
                Ordering::Less => entries.start = middle + 1,
                Ordering::Greater => entries.end = middle,
                Ordering::Equal => {
                    let start = partition_point(entries.start..middle, |at| {
                        Ok(self.compare(at, side, part, len)?.is_lt())
                    })?;
                    let end = partition_point(middle + 1..entries.end, |at| {
                        Ok(self.compare(at, side, part, len)?.is_le())
                    })?;
                    entries = start..end;
                    break;
                }
            }
        }
        let possible = entries.start as u32..entries.end as u32;
        let certain = if len == part.len() { possible.clone() } else { possible.end..possible.end };
        Ok(Span { possible, certain })
    }

    /// Compares an entry of an axis with a part of the pattern, on their first `len` bytes.
    fn compare(&mut self, entry: usize, side: Side, part: &[u8], len: usize) -> Checked<Ordering> {
        let grammar = self.grammar;
        if side == Side::Before {
            let point = grammar.uses.point(grammar.grid.bottom_of(entry as u32)?.start)?;
            self.read(point.block, self.symbol_extent(point, entry as u32)?, side, len)?;
            return Ok(self.text.iter().rev().cmp(part.iter().rev().take(len)));
        }
        let point = grammar.uses.point(grammar.grid.track(0, entry)?)?;
        self.read(point.block, self.rest_extent(point)?, side, len)?;
        Ok(self.text.as_slice().cmp(&part[..len]))
    }

    /// The entries that may start with some spelling of one side of a cut, in order, each range
    /// with whether it certainly does. Only the spellings that the samples have are followed.
    pub(super) fn folded_spans(
        &self,
        folded: &Folded,
        cut: Cut,
        side: Side,
    ) -> Checked<Vec<(Range<u32>, bool)>> {
        let keys = self.keys(side);
        let (mut possible, mut certain) = (Vec::with_capacity(16), Vec::new());
        let mut open = Vec::with_capacity(16);
        open.push((cut, Key::default(), keys.all_samples()));
        while let Some((cut, prefix, samples)) = open.pop() {
            let steps = folded.steps(cut, side);
            if steps.len() == 0 || samples.is_empty() || !prefix.is_whole() {
                let span = keys.span(samples, prefix);
                possible.push(span.possible);
                certain.extend((!span.certain.is_empty()).then_some(span.certain));
                continue;
            }
            for (byte, next) in steps {
                let longer = prefix.then(byte);
                open.push((next, longer, keys.narrow(samples.clone(), longer)?));
            }
        }
        let mut graded = Timeline::union_of(&mut possible);
        if side == Side::After && !certain.is_empty() {
            graded = graded.combine(&Timeline::union_of(&mut certain), |a, b| a + b);
        }
        Ok(graded.runs().iter().map(|run| (run.start..run.end, run.count == 2)).collect())
    }
}
