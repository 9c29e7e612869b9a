//! Lists the distinct slots in the inverted lists of many points (Lemma 2 of the paper).

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Bounded, ListId, Runs};
use crate::index::grammar::Grammar;
use crate::succinct::{Checked, Damage, ensure};
use crate::text::blocks::Blocks;
use crate::timeline::{Slot, Timeline};

pub(in crate::index::grammar) struct Lister<'a> {
    grammar: &'a Grammar,
    bounded: &'a Bounded,
    blocks: &'a Blocks,
    /// From start to end, in the current stretch. Slots from other stretches would stop it early.
    reported: BTreeMap<Slot, Slot>,
    listed: Vec<Range<Slot>>,
    /// Range minima, lists opened and ranges read. Each takes logarithmic time.
    pub steps: usize,
}

/// What is left to do in a stretch.
enum Task {
    Search(Range<usize>),
    Report(usize),
}

impl<'a> Lister<'a> {
    pub fn new(grammar: &'a Grammar, bounded: &'a Bounded, blocks: &'a Blocks) -> Lister<'a> {
        Lister { grammar, bounded, blocks, reported: BTreeMap::new(), listed: Vec::new(), steps: 0 }
    }

    pub fn add_byte(&mut self, byte: u8) -> Checked<()> {
        for index in self
            .bounded
            .ranges_from(ListId(self.bounded.first_byte_list + usize::from(byte)), Slot(0))?
        {
            self.listed.push(self.bounded.range(index)?);
        }
        Ok(())
    }

    pub fn add_rectangle(&mut self, points: Range<usize>, symbols: Range<u32>) -> Checked<()> {
        self.grammar.grid.cover(points, symbols, |depth, points| self.add_node(depth, points))
    }

    /// Adds a range of points below so many levels.
    pub fn add_node(&mut self, depth: usize, points: Range<usize>) -> Checked<()> {
        match &self.bounded.at_depth[depth] {
            _ if points.is_empty() => Ok(()),
            Some(runs) => self.add_stretch(depth, runs, points),
            None => self
                .grammar
                .grid
                .split(depth, points)?
                .into_iter()
                .try_for_each(|side| self.add_node(depth + 1, side)),
        }
    }

    fn add_stretch(&mut self, depth: usize, runs: &Runs, points: Range<usize>) -> Checked<()> {
        let heads = runs.first_heads.offset(points.start)?..runs.first_heads.offset(points.end)?;
        let start_of = |head: usize, from: usize| {
            if head < heads.end {
                Ok((runs.point(head, from..points.end)?, runs.slot(head)?))
            } else {
                Ok((points.end, Slot(0)))
            }
        };
        // The stretch may start inside a run.
        self.report_run(depth, (points.start, Slot(0))..start_of(heads.start, points.start)?)?;
        // Left before right, so that a slot has been reported exactly if it stands further left.
        let mut tasks = vec![Task::Search(heads.clone())];
        while let Some(task) = tasks.pop() {
            match task {
                Task::Search(range) if range.is_empty() => {}
                Task::Search(range) => {
                    self.steps += 1;
                    let head = runs.minima.leftmost_minimum(range.clone())?;
                    if self.unreported_from(runs.slot(head)?).is_some() {
                        tasks.extend([
                            Task::Search(head + 1..range.end),
                            Task::Report(head),
                            Task::Search(range.start..head),
                        ]);
                    }
                }
                Task::Report(head) => {
                    let start = start_of(head, points.start)?;
                    self.report_run(depth, start..start_of(head + 1, start.0)?)?;
                }
            }
        }
        self.listed
            .extend(std::mem::take(&mut self.reported).into_iter().map(|(start, end)| start..end));
        Ok(())
    }

    /// If `slot` has not been reported: the next one that has.
    fn unreported_from(&self, slot: Slot) -> Option<Slot> {
        let is_reported =
            self.reported.range(..=slot).next_back().is_some_and(|(_, &end)| slot < end);
        (!is_reported)
            .then(|| self.reported.range(slot..).next().map_or(Slot(u32::MAX), |(&start, _)| start))
    }

    /// Reports the slots from one (point, slot) to another, up to the first that is not new.
    fn report_run(
        &mut self,
        depth: usize,
        Range { start, end }: Range<(usize, Slot)>,
    ) -> Checked<()> {
        for point in start.0..end.0 + usize::from(end.1 > Slot(0)) {
            let from = if point == start.0 { start.1 } else { Slot(0) };
            let to = if point == end.0 { end.1 } else { Slot(self.blocks.slots()) };
            self.steps += 1;
            for index in self.bounded.ranges_from(self.list_of(depth, point)?, from)? {
                self.steps += 1;
                let range = self.bounded.range(index)?;
                let range = range.start.max(from)..range.end.min(to);
                if range.is_empty() {
                    break;
                }
                let Some(next_reported) = self.unreported_from(range.start) else { return Ok(()) };
                self.reported.insert(range.start, range.end.min(next_reported));
                if next_reported < range.end {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn list_of(&self, depth: usize, point: usize) -> Checked<ListId> {
        let Grammar { grid, uses, rules, .. } = self.grammar;
        let point = uses.point(grid.track(depth, point)?)?;
        Ok(ListId(match rules.around_point(point)? {
            Some(rule) => {
                self.bounded.first_rule_list.checked_add(rule.id as usize).ok_or(Damage::Shape)?
            }
            None => self.blocks.timeline_id(point.block)?.index(),
        }))
    }

    pub fn finish(mut self) -> Checked<Timeline> {
        let listed = Timeline::union_of(&mut self.listed);
        ensure(listed.runs().last().is_none_or(|run| run.end.0 <= self.blocks.slots()))
            .map(|()| listed)
    }
}
