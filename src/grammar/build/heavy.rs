//! Chooses the rules that keep a timeline of their own, because it is far shorter than the climb
//! from them. This is the idea of precomputed document lists (Gagie et al., "Document listing on
//! repetitive collections", §4).

use foldhash::HashMap;

use super::tree::{Cell, NO_RULE, Tree};
use crate::blocks::BlockSet;
use crate::stop::{Stop, Stopped};
use crate::timeline::{TimelineId, TimelineSum, TimelineTableBuilder};

/// A timeline is kept if the climb takes this many steps for each of its runs.
const STEPS_PER_RUN: u64 = 16;
/// A shorter climb takes less time than the search before it.
const MIN_STEPS: u64 = 128;

/// The heavy rules in order, with their timelines, which are added to `timelines`.
pub(super) fn choose(
    set: &BlockSet,
    tree: &Tree,
    timelines: &mut TimelineTableBuilder,
    stop: &Stop,
) -> Result<Vec<(u32, TimelineId)>, Stopped> {
    let uses = UsesByRule::new(tree);
    let mut runs_in = vec![0u32; set.timelines.len()];
    for (id, runs) in (0..).zip(&mut runs_in) {
        set.timelines.for_each_run(TimelineId(id), |_| *runs += 1);
    }
    let timeline_of = |cell: &Cell| set.timeline_ids[cell.block.index()];

    let (mut heavy, mut steps) = (HashMap::default(), vec![0u64; tree.rules.len()]);
    let mut open = Vec::new();
    // A rule gets its number after the rules inside it, so those around it are settled first.
    for rule in (0..tree.rules.len() as u32).rev() {
        let steps_above = |cell: &Cell| match cell.parent {
            NO_RULE => runs_in[timeline_of(cell).index()].into(),
            parent => steps[parent as usize],
        };
        let climb = uses.of(rule).map(steps_above).sum::<u64>();
        steps[rule as usize] = climb;
        if climb < MIN_STEPS {
            continue;
        }
        stop.check()?;
        let mut sum = TimelineSum::new(set.slots());
        open.push(rule);
        while let Some(rule) = open.pop() {
            for cell in uses.of(rule) {
                if cell.parent == NO_RULE {
                    set.timelines.for_each_run(timeline_of(cell), |run| sum.add(run, 1));
                } else if let Some(&id) = heavy.get(&cell.parent) {
                    timelines.for_each_run(id, |run| sum.add(run, 1));
                } else {
                    open.push(cell.parent);
                }
            }
        }
        let timeline = sum.finish();
        let runs = timeline.runs().len() as u64;
        if runs * STEPS_PER_RUN <= climb {
            heavy.insert(rule, timelines.intern(&timeline));
            steps[rule as usize] = runs;
        }
    }
    let mut heavy: Vec<_> = heavy.into_iter().collect();
    heavy.sort_unstable();
    Ok(heavy)
}

struct UsesByRule<'a> {
    tree: &'a Tree,
    starts: Vec<u32>,
    cells: Vec<u32>,
}

impl<'a> UsesByRule<'a> {
    fn new(tree: &'a Tree) -> UsesByRule<'a> {
        let uses = || {
            (0..).zip(&tree.cells).filter_map(|(at, cell)| Some((at, tree.rule_of(cell.symbol)?)))
        };
        let mut starts = vec![0; tree.rules.len() + 1];
        uses().for_each(|(_, rule)| starts[rule] += 1);
        let total = starts.iter_mut().fold(0, |sum, start| {
            *start += sum;
            *start
        });
        let mut cells = vec![0; total as usize];
        for (at, rule) in uses() {
            starts[rule] -= 1;
            cells[starts[rule] as usize] = at;
        }
        UsesByRule { tree, starts, cells }
    }

    fn of(&self, rule: u32) -> impl Iterator<Item = &'a Cell> {
        let range = self.starts[rule as usize] as usize..self.starts[rule as usize + 1] as usize;
        self.cells[range].iter().map(|&at| &self.tree.cells[at as usize])
    }
}
