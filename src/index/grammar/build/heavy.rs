//! Chooses the rules that keep a timeline of their own, because it is far shorter than the climb
//! from them. This is the idea of precomputed document lists (Gagie et al., "Document listing on
//! repetitive collections", §4).

use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::tree::{NO_RULE, Tree};
use crate::model::cancellation::{self, Cancelled};
use crate::text::blocks::BlockSet;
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
        // There are as many ends as starts, which more than makes up for the sketch's error.
        starts * STEPS_PER_RUN as f64 <= self.steps as f64
    }
}

/// The heavy rules in order, with their timelines, which are added to `timelines`.
pub(super) fn choose(
    set: &BlockSet,
    tree: &Tree,
    timelines: &mut TimelineTableBuilder,
) -> Result<Vec<(u32, TimelineId)>, Cancelled> {
    let uses = Parents::new(set, tree);
    let mut of_timelines = vec![Climb::default(); set.timelines.len()];
    for (id, climb) in (0..).zip(&mut of_timelines) {
        set.timelines.for_each_run(TimelineId(id), |run| climb.add_run(run));
    }

    let (mut heavy, mut of_rules) = (HashMap::default(), vec![Climb::default(); tree.rules.len()]);
    // How often the climb reaches each block's timeline, so that each is decoded once.
    let (mut times, mut reached, mut open) = (vec![0; set.timelines.len()], Vec::new(), Vec::new());
    // A rule gets its number after the rules inside it, so those around it are settled first.
    for rule in (0..tree.rules.len() as u32).rev() {
        let above = |parent: &Parent| match *parent {
            Parent::Block(timeline) => of_timelines[timeline.index()],
            Parent::Rule(parent) => of_rules[parent as usize],
        };
        let climb = uses.of(rule).iter().map(above).fold(Climb::default(), Climb::and);
        of_rules[rule as usize] = climb;
        if climb.steps < MIN_STEPS || !climb.may_be_heavy() {
            continue;
        }
        cancellation::check()?;
        let mut sum = TimelineSum::new(set.slots());
        open.push(rule);
        while let Some(rule) = open.pop() {
            for &parent in uses.of(rule) {
                match parent {
                    Parent::Block(id) => {
                        reached.extend((times[id.index()] == 0).then_some(id));
                        times[id.index()] += 1;
                    }
                    Parent::Rule(parent) => match heavy.get(&parent) {
                        Some(&id) => timelines.for_each_run(id, |run| sum.add(run, 1)),
                        None => open.push(parent),
                    },
                }
            }
        }
        for id in reached.drain(..) {
            let times = std::mem::take(&mut times[id.index()]);
            set.timelines.for_each_run(id, |run| sum.add(run, times));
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

/// What a use of a rule stands in.
#[derive(Clone, Copy)]
enum Parent {
    Block(TimelineId),
    Rule(u32),
}

/// The parents of each rule's uses.
struct Parents {
    starts: Vec<u32>,
    parents: Vec<Parent>,
}

impl Parents {
    fn new(set: &BlockSet, tree: &Tree) -> Parents {
        let uses = || tree.cells.iter().filter_map(|cell| Some((cell, tree.rule_of(cell.symbol)?)));
        let mut starts = vec![0; tree.rules.len() + 1];
        uses().for_each(|(_, rule)| starts[rule] += 1);
        let total = starts.iter_mut().fold(0, |sum, start| {
            *start += sum;
            *start
        });
        let mut parents = vec![Parent::Rule(0); total as usize];
        for (cell, rule) in uses() {
            starts[rule] -= 1;
            parents[starts[rule] as usize] = match cell.parent {
                NO_RULE => Parent::Block(set.timeline_ids[cell.block.index()]),
                parent => Parent::Rule(parent),
            };
        }
        Parents { starts, parents }
    }

    fn of(&self, rule: u32) -> &[Parent] {
        &self.parents[self.starts[rule as usize] as usize..self.starts[rule as usize + 1] as usize]
    }
}
