//! Finds the primary occurrences of a needle: those that cross a boundary of the grammar.

mod context;
mod long;
mod spans;

use std::ops::Range;

use smallvec::SmallVec;

use super::Grammar;
use super::bounded::Lister;
use super::climb::{self, Hit};
use super::keys::Span;
use crate::succinct::{Checked, Found, Probe};
use crate::text::blocks::{Block, Blocks, Children, MAX_PIECE};
use crate::text::needle::{Cut, Needle, Side};

/// A rectangle with fewer points is cheaper to visit than to sum.
const WORTH_SUMMING: usize = 96;

pub(super) struct Search<'a> {
    grammar: &'a Grammar,
    blocks: &'a Blocks,
    needle: &'a Needle,
    /// Where the needle may lie on a boundary, in order.
    cuts: &'a [Cut],
    /// The text that was last read around a point.
    text: Vec<u8>,
    /// The group that was last read from, and its children.
    opened: Option<Block>,
    children: Children,
}

/// Rectangles of the grid, to be searched together. Those of a few cuts need no allocation.
#[derive(Default)]
struct Plan {
    probes: SmallVec<[Probe; 8]>,
    symbols: SmallVec<[Range<u32>; 8]>,
    /// By a probe's tag.
    purposes: SmallVec<[Purpose; 8]>,
}

/// What is known of a probe's points before they are read.
struct Purpose {
    cut: Cut,
    certain_symbols: Range<u32>,
    text_after_matches: bool,
}

impl Plan {
    /// Lists ranges of symbols, for probes to refer to.
    fn want(&mut self, symbols: impl IntoIterator<Item = Range<u32>>) -> Range<u32> {
        let start = self.symbols.len() as u32;
        symbols.into_iter().filter(|it| !it.is_empty()).for_each(|it| self.symbols.push(it));
        start..self.symbols.len() as u32
    }

    fn probe(&mut self, positions: Range<u32>, wanted: &Range<u32>, purpose: Purpose) {
        if !positions.is_empty() && !wanted.is_empty() {
            self.probes.push(Probe {
                positions,
                wanted: wanted.clone(),
                tag: self.purposes.len() as u32,
            });
            self.purposes.push(purpose);
        }
    }

    /// Adds an exact needle's rectangle, without its certain core if that has been dealt with.
    fn rectangle(&mut self, cut: Cut, symbols: &Span, points: &Span, core_is_taken: bool) {
        let purpose = |text_after_matches| Purpose {
            cut,
            certain_symbols: symbols.certain.clone(),
            text_after_matches,
        };
        let all = self.want([symbols.possible.clone()]);
        for fringe in points.fringes() {
            self.probe(fringe, &all, purpose(false));
        }
        let wanted = if core_is_taken { self.want(symbols.fringes()) } else { all };
        self.probe(points.certain.clone(), &wanted, purpose(true));
    }
}

impl<'a> Search<'a> {
    #[inline]
    pub fn new(
        grammar: &'a Grammar,
        blocks: &'a Blocks,
        needle: &'a Needle,
        cuts: &'a [Cut],
    ) -> Search<'a> {
        Search {
            grammar,
            blocks,
            needle,
            cuts,
            text: Vec::with_capacity(128),
            opened: Default::default(),
            children: Default::default(),
        }
    }

    /// No piece can hold it.
    pub fn is_long(&self) -> bool {
        self.needle.reach(Cut(0), Side::After).0 > MAX_PIECE
    }

    pub fn hits(mut self) -> Checked<Vec<Hit>> {
        if self.is_long() {
            return self.long_hits();
        }
        let (mut hits, uses) = (Vec::with_capacity(32), &self.grammar.uses);
        let plan = self.plan(|_, _| Ok(false))?;
        self.run(&plan, |bottom, before| {
            hits.extend(uses.points(bottom)?.map(|point| Hit { point, before }));
            Ok(())
        })?;
        Ok(hits)
    }

    /// Hands whole ranges of matching points to `lister`. Not for long needles.
    pub fn list(mut self, lister: &mut Lister) -> Checked<()> {
        self.needle.single_bytes().try_for_each(|byte| lister.add_byte(byte))?;
        let plan = self.plan(|symbols, points| {
            lister.add_rectangle(points.start as usize..points.end as usize, symbols).map(|()| true)
        })?;
        let height = self.grammar.grid.height();
        self.run(&plan, |bottom, _| lister.add_node(height, bottom))
    }

    /// The occurrences in all slots: each point stands for as many as the rule or block around it.
    pub fn total(mut self) -> Checked<u64> {
        let Search { grammar, blocks, .. } = self;
        let weight =
            |point| climb::occurrences(grammar, blocks, point, grammar.rules.around_point(point)?);
        if self.is_long() {
            let hits = self.long_hits()?;
            return hits.iter().try_fold(0u64, |sum, hit| Ok(sum.wrapping_add(weight(hit.point)?)));
        }
        let mut total = climb::single_byte_total(grammar, blocks, self.needle)?;
        let mut tally = grammar.sums.tally();
        let plan = self.plan(|symbols, points| {
            let positions = points.start as usize..points.end as usize;
            let is_wide = positions.len() >= WORTH_SUMMING
                && grammar.grid.count(positions.clone(), symbols.clone())? >= WORTH_SUMMING;
            if is_wide {
                tally.add_rectangle(&grammar.grid, positions, symbols)?;
            }
            Ok(is_wide)
        })?;
        self.run(&plan, |bottom, _| {
            tally.add_bottom(bottom);
            Ok(())
        })?;
        total = total.wrapping_add(tally.finish(|index| weight(grammar.uses.point(index)?))?);
        Ok(total)
    }

    /// Finds each cut's rectangles. `take_core` is offered the part that certainly matches, and
    /// says whether it has dealt with it.
    #[inline]
    fn plan(
        &mut self,
        mut take_core: impl FnMut(Range<u32>, Range<u32>) -> Checked<bool>,
    ) -> Checked<Plan> {
        let (cuts, mut plan) = (self.cuts, Plan::default());
        match self.needle {
            Needle::Exact(exact) => {
                Search::spans_by_keys(self.grammar, exact.bytes(), cuts, |cut, spans| {
                    let (symbols, points) = self.refined(exact.bytes(), cut, spans)?;
                    let is_taken = take_core(symbols.certain.clone(), points.certain.clone())?;
                    plan.rectangle(cut, &symbols, &points, is_taken);
                    Ok(())
                })?;
            }
            Needle::Folded(folded) => {
                for &cut in cuts {
                    let symbols = self.folded_spans(folded, cut, Side::Before)?;
                    let wanted = plan.want(symbols.into_iter().map(|span| span.0));
                    for (points, text_after_matches) in
                        self.folded_spans(folded, cut, Side::After)?
                    {
                        plan.probe(
                            points,
                            &wanted,
                            Purpose { cut, certain_symbols: 0..0, text_after_matches },
                        );
                    }
                }
            }
        }
        Ok(plan)
    }

    /// Searches the rectangles and verifies what is uncertain. `visit` gets ranges of matching
    /// uses, and how many bytes of the match lie before each.
    fn run(
        &mut self,
        plan: &Plan,
        mut visit: impl FnMut(Range<usize>, u32) -> Checked<()>,
    ) -> Checked<()> {
        let Grammar { grid, uses, .. } = self.grammar;
        let (mut found, mut fetched) = (SmallVec::<[Found; 16]>::new(), 0);
        grid.report(&plan.probes, &plan.symbols, |it| {
            fetched |= self.blocks.fetch(uses.point(it.bottom.start)?.block)?;
            found.push(it);
            Ok(())
        })?;
        std::hint::black_box(fetched);
        for &Found { value: symbol, ref bottom, tag } in &found {
            let bottom = bottom.clone();
            let Purpose { cut, ref certain_symbols, text_after_matches } =
                plan.purposes[tag as usize];
            let before = if certain_symbols.contains(&symbol) {
                Some(cut.index())
            } else {
                self.match_before(uses.point(bottom.start)?, symbol, cut)?
            };
            let Some(before) = before else { continue };
            if text_after_matches {
                visit(bottom, before as u32)?;
                continue;
            }
            for index in bottom {
                if self.matches_after(uses.point(index)?, cut)? {
                    visit(index..index + 1, before as u32)?;
                }
            }
        }
        Ok(())
    }
}
