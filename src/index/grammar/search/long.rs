//! Patterns longer than a piece, in time that does not grow with the square of their length.
//!
//! The paper (§3.5) compares fingerprints. We get the same effect with exact means. Each cut is
//! looked up by its keys alone, and cuts with equal keys share one rectangle, so a period costs no
//! more than one turn of it. Then each point is verified once, not once for each cut: one with many
//! cuts by a linear scan of the text around it, and one with few by comparing blocks, where the
//! result for a block at an offset of the pattern is remembered.

use std::ops::Range;

use foldhash::HashMap;

use super::{Hit, Plan, Purpose, Search};
use crate::index::grammar::layout::Use;
use crate::succinct::{Checked, Damage, ensure};
use crate::text::blocks::{Block, MAX_DEPTH};
use crate::text::needle::{Cut, Needle, Side};

/// With more cuts than this, a point is verified by a scan.
const FEW_CUTS: usize = 8;
/// Probes that go down the grid together.
const BATCH: usize = 1024;

/// Whether a block agrees with the pattern, by the pattern's offset at which the block starts.
type Agreements = HashMap<(Block, i64), bool>;

impl Search<'_> {
    pub(super) fn long_hits(&mut self) -> Checked<Vec<Hit>> {
        let (plan, cuts_of) = self.plan_by_keys()?;
        let mut candidates = Vec::new();
        for probes in plan.probes.chunks(BATCH) {
            self.grammar.grid.report(probes, &plan.symbols, |found| {
                let rectangle = plan.purposes[found.tag as usize].cut;
                let points = self.grammar.uses.points(found.bottom)?;
                let in_groups = points.filter(|point| !self.blocks.is_piece(point.block));
                candidates.extend(in_groups.map(|point| (point, found.value, rectangle)));
                Ok(())
            })?;
        }
        candidates.sort_unstable();

        let (mut hits, mut agreements) = (Vec::new(), Agreements::default());
        for same in candidates.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (point, symbol, _) = same[0];
            let cuts = same.iter().flat_map(|candidate| &cuts_of[&candidate.2]);
            let cuts: Vec<Cut> = cuts.copied().take(FEW_CUTS + 1).collect();
            self.verify(point, symbol, &cuts, &mut agreements, &mut hits)?;
        }
        Ok(hits)
    }

    /// One rectangle for each distinct pair of spans, named by the first cut that has it.
    fn plan_by_keys(&self) -> Checked<(Plan, HashMap<Cut, Vec<Cut>>)> {
        let (mut plan, mut cuts_of) = (Plan::default(), HashMap::<Cut, Vec<Cut>>::default());
        let mut rectangles = HashMap::<[Vec<Range<u32>>; 2], Cut>::default();
        let mut add = |cut, spans| {
            let first = *rectangles.entry(spans).or_insert_with_key(|[symbols, points]| {
                let wanted = plan.want(symbols.iter().cloned());
                for points in points {
                    plan.probe(
                        points.clone(),
                        &wanted,
                        Purpose { cut, certain_symbols: 0..0, text_after_matches: false },
                    );
                }
                cut
            });
            cuts_of.entry(first).or_default().push(cut);
        };
        match self.needle {
            Needle::Exact(exact) => {
                Search::spans_by_keys(self.grammar, exact.bytes(), self.cuts, |cut, spans| {
                    add(cut, [vec![spans.0.possible], vec![spans.1.possible]]);
                    Ok(())
                })?;
            }
            Needle::Folded(folded) => {
                for &cut in self.cuts {
                    let spans = |side| {
                        Ok(self
                            .folded_spans(folded, cut, side)?
                            .into_iter()
                            .map(|it| it.0)
                            .collect())
                    };
                    add(cut, [spans(Side::Before)?, spans(Side::After)?]);
                }
            }
        }
        Ok((plan, cuts_of))
    }

    fn verify(
        &mut self,
        point: Use,
        symbol: u32,
        cuts: &[Cut],
        agreements: &mut Agreements,
        hits: &mut Vec<Hit>,
    ) -> Checked<()> {
        let (before, after) = (self.symbol_extent(point, symbol)?, self.rest_extent(point)?);
        let children = self.blocks.children(point.block)?;
        let around =
            children.get(before.start..after.end.min(children.len())).ok_or(Damage::Shape)?;
        let (left, right) = around.split_at_checked(before.len()).ok_or(Damage::Shape)?;
        let (left, right) = (self.blocks.total_size(left)?, self.blocks.total_size(right)?);
        let (shortest, longest) = self.needle.reach(Cut(0), Side::After);
        if left + right < shortest {
            return Ok(());
        }

        if let Some(pattern) = self.needle.as_exact().filter(|_| cuts.len() <= FEW_CUTS) {
            for cut in
                cuts.iter().filter(|cut| cut.index() <= left && shortest - cut.index() <= right)
            {
                if self.agree(around, i64::from(cut.0) - left as i64, pattern, agreements, 0)? {
                    hits.push(Hit { point, before: cut.0 });
                }
            }
            return Ok(());
        }
        self.read(point.block, before, Side::Before, longest - 1)?;
        let mut window = std::mem::take(&mut self.text);
        let boundary = window.len();
        self.read(point.block, after, Side::After, longest - 1)?;
        window.extend(&self.text);
        self.needle.find_all(&window, |found| {
            if found.start < boundary && boundary < found.end {
                hits.push(Hit { point, before: (boundary - found.start) as u32 });
            }
        });
        Ok(())
    }

    /// Whether blocks that start at `offset` of the pattern agree with it where the two overlap.
    fn agree(
        &mut self,
        blocks: &[Block],
        mut offset: i64,
        pattern: &[u8],
        known: &mut Agreements,
        depth: usize,
    ) -> Checked<bool> {
        ensure(depth < MAX_DEPTH)?;
        for &block in blocks {
            let end = offset + self.blocks.size(block)? as i64;
            let overlap = offset.max(0)..end.min(pattern.len() as i64);
            let agrees = if overlap.is_empty() {
                true
            } else if let Some(&agrees) = known.get(&(block, offset)) {
                agrees
            } else {
                let agrees = if self.blocks.is_piece(block) {
                    let inside = (overlap.start - offset) as usize..(overlap.end - offset) as usize;
                    self.read(block, inside, Side::After, pattern.len())?;
                    self.text == pattern[overlap.start as usize..overlap.end as usize]
                } else {
                    self.agree(&self.blocks.children(block)?, offset, pattern, known, depth + 1)?
                };
                known.insert((block, offset), agrees);
                agrees
            };
            if !agrees {
                return Ok(false);
            }
            offset = end;
        }
        Ok(true)
    }
}
