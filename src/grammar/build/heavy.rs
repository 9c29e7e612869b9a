//! Chooses the rules that keep a timeline of their own, because it is far shorter than the climb
//! from them. This is the idea of precomputed document lists (Gagie et al., "Document listing on
//! repetitive collections", §4).

use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::tree::{Cell, NO_RULE, Tree};
use crate::blocks::BlockSet;
use crate::stop::{Stop, Stopped};
use crate::timeline::{Run, Slot, TimelineId, TimelineSum, TimelineTableBuilder};

/// A timeline is kept if the climb takes this many steps for each of its runs.
const STEPS_PER_RUN: u64 = 16;
/// A shorter climb takes less time than the search before it.
const MIN_STEPS: u64 = 128;

/// What a climb costs, and a HyperLogLog sketch of the slots at which its runs start. Most rules
/// are far from heavy, and the sketch shows that without adding up their timelines.
#[derive(Clone, Copy, Default)]
struct Climb {
    steps: u64,
    registers: [u8; 16],
}

impl Climb {
    fn add_run(&mut self, run: Run<Slot>) {
        let hash = xxh3_64(&run.start.0.to_le_bytes());
        let register = &mut self.registers[hash as usize % 16];
        *register = (hash.leading_zeros() as u8 + 1).max(*register);
        self.steps += 1;
    }

    fn and(self, other: Climb) -> Climb {
        let registers = std::array::from_fn(|at| self.registers[at].max(other.registers[at]));
        Climb { steps: self.steps + other.steps, registers }
    }

    fn may_be_heavy(&self) -> bool {
        let harmonic: f64 = self.registers.iter().map(|&zeros| 0.5f64.powi(zeros.into())).sum();
        let starts = 0.673 * 16.0 * 16.0 / harmonic;
        // Half, for the sketch's error.
        starts / 2.0 * STEPS_PER_RUN as f64 <= self.steps as f64
    }
}

/// The heavy rules in order, with their timelines, which are added to `timelines`.
pub(super) fn choose(
    set: &BlockSet,
    tree: &Tree,
    timelines: &mut TimelineTableBuilder,
    stop: &Stop,
) -> Result<Vec<(u32, TimelineId)>, Stopped> {
    let uses = UsesByRule::new(tree);
    let mut of_timelines = vec![Climb::default(); set.timelines.len()];
    for (id, climb) in (0..).zip(&mut of_timelines) {
        set.timelines.for_each_run(TimelineId(id), |run| climb.add_run(run));
    }
    let timeline_of = |cell: &Cell| set.timeline_ids[cell.block.index()];

    let (mut heavy, mut of_rules) = (HashMap::default(), vec![Climb::default(); tree.rules.len()]);
    let mut open = Vec::new();
    // A rule gets its number after the rules inside it, so those around it are settled first.
    for rule in (0..tree.rules.len() as u32).rev() {
        let above = |cell: &Cell| match cell.parent {
            NO_RULE => of_timelines[timeline_of(cell).index()],
            parent => of_rules[parent as usize],
        };
        let climb = uses.of(rule).map(above).fold(Climb::default(), Climb::and);
        of_rules[rule as usize] = climb;
        if climb.steps < MIN_STEPS || !climb.may_be_heavy() {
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
        if runs * STEPS_PER_RUN <= climb.steps {
            heavy.insert(rule, timelines.intern(&timeline));
            of_rules[rule as usize].steps = runs;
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
