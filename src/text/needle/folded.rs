//! A pattern with several spellings, as an automaton over bytes: in every letter case, or with and
//! without accents. Forwards it is deterministic, so a text has at most one spelling at each start.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::accents::Unaccented;
use super::cased::{Cased, Cases};
use super::{Cut, Side};

pub(crate) struct Folded {
    /// For each side: from a cut, by a byte, to the next cut on that side. Sorted.
    steps: [Vec<(Cut, u8, Cut)>; 2],
    first_steps: [Vec<u32>; 2],
    reach: [Vec<(u32, u32)>; 2],
    scanner: Scanner,
}

enum Scanner {
    /// The pattern, and what scans for it, which a query that only asks indexes never makes.
    Cased(Box<[u8]>, OnceLock<Cased>),
    Unaccented(Arc<Unaccented>),
}

/// Where a step leads while the graph is being laid out.
#[derive(Clone, Copy)]
enum Target {
    Inside(Cut),
    Node(usize),
}

/// Nodes, numbered as they are added, whose edges are characters. The node after the last is the end.
#[derive(Default)]
pub(super) struct Graph {
    steps: Vec<(Cut, u8, Target)>,
    /// Each is followed by the cuts inside its characters.
    nodes: Vec<Cut>,
    cuts: u32,
    has_branches: bool,
}

impl Graph {
    /// Each edge must lead to a later node.
    pub fn add_node(&mut self, edges: impl Iterator<Item = (char, usize)>) {
        let (start, first_step) = (self.start_node(), self.steps.len());
        for (index, (character, node)) in edges.enumerate() {
            self.has_branches |= index > 0;
            let (mut at, mut buffer) = (start, [0; 4]);
            let bytes = character.encode_utf8(&mut buffer).as_bytes();
            for &byte in &bytes[..bytes.len() - 1] {
                let known = self.steps[first_step..].iter().find(|it| (it.0, it.1) == (at, byte));
                at = match known {
                    Some(&(.., Target::Inside(next))) => next,
                    _ => {
                        self.steps.push((at, byte, Target::Inside(Cut(self.cuts))));
                        self.cuts += 1;
                        Cut(self.cuts - 1)
                    }
                };
            }
            self.steps.push((at, bytes[bytes.len() - 1], Target::Node(node)));
        }
    }

    fn add_byte(&mut self, byte: u8) {
        let start = self.start_node();
        self.steps.push((start, byte, Target::Node(self.nodes.len())));
    }

    fn start_node(&mut self) -> Cut {
        self.nodes.push(Cut(self.cuts));
        self.cuts += 1;
        Cut(self.cuts - 1)
    }

    pub fn has_branches(&self) -> bool {
        self.has_branches
    }
}

impl Folded {
    /// `None` if no letter of the pattern has another case.
    pub fn cased(pattern: &[u8]) -> Option<Folded> {
        let mut graph = Graph::default();
        for chunk in pattern.utf8_chunks() {
            for letter in chunk.valid().chars() {
                let next = graph.nodes.len() + 1;
                graph.add_node(Cases::of(letter, true).iter().map(|&case| (case, next)));
            }
            chunk.invalid().iter().for_each(|&byte| graph.add_byte(byte));
        }
        let scanner = || Scanner::Cased(pattern.into(), OnceLock::new());
        graph.has_branches().then(|| Folded::new(graph, scanner()))
    }

    pub(super) fn unaccented(graph: Graph, pattern: Arc<Unaccented>) -> Folded {
        Folded::new(graph, Scanner::Unaccented(pattern))
    }

    fn new(graph: Graph, scanner: Scanner) -> Folded {
        let end = graph.cuts;
        let resolve = |&(from, byte, target): &(Cut, u8, Target)| match target {
            Target::Inside(cut) => (from, byte, cut),
            Target::Node(node) => (from, byte, graph.nodes.get(node).copied().unwrap_or(Cut(end))),
        };
        let forwards: Vec<_> = graph.steps.iter().map(resolve).collect();
        let backwards = forwards.iter().map(|&(from, byte, to)| (to, byte, from)).collect();
        let mut steps: [Vec<_>; 2] = [backwards, forwards];
        for steps in &mut steps {
            steps.sort_unstable_by_key(|it| u64::from(it.0.0) << 8 | u64::from(it.1));
        }
        let first_steps = steps.each_ref().map(|steps| {
            let mut firsts = vec![0; end as usize + 2];
            steps.iter().for_each(|step| firsts[step.0.index() + 1] += 1);
            (1..firsts.len()).for_each(|cut| firsts[cut] += firsts[cut - 1]);
            firsts
        });
        let reach = [reaches(steps[0].iter(), end), reaches(steps[1].iter().rev(), end)];
        Folded { steps, first_steps, reach, scanner }
    }

    pub(super) fn end(&self) -> Cut {
        Cut(self.reach[0].len() as u32 - 1)
    }

    pub(super) fn reach(&self, cut: Cut, side: Side) -> (usize, usize) {
        let (shortest, longest) = self.reach[side as usize][cut.index()];
        (shortest as usize, longest as usize)
    }

    /// The bytes that can stand next to a cut, in order, each with the cut beyond it. There are
    /// none at the pattern's end. Backwards, one byte may lead to several cuts.
    #[inline]
    pub fn steps(&self, cut: Cut, side: Side) -> impl ExactSizeIterator<Item = (u8, Cut)> {
        let first = &self.first_steps[side as usize];
        let range = first[cut.index()] as usize..first[cut.index() + 1] as usize;
        self.steps[side as usize][range].iter().map(|&(_, byte, next)| (byte, next))
    }

    pub(super) fn match_side(&self, cut: Cut, side: Side, text: &[u8]) -> Option<usize> {
        let byte_at = |len: usize| match side {
            Side::Before => text.get(text.len().wrapping_sub(len + 1)).copied(),
            Side::After => text.get(len).copied(),
        };
        // Backwards, all ways but one end within a few bytes.
        let (mut next, mut other_ways) = (Some((cut, 0)), Vec::new());
        while let Some((cut, len)) = next {
            if self.steps(cut, side).len() == 0 {
                return Some(len);
            }
            let fitting = self.steps(cut, side).filter(|step| Some(step.0) == byte_at(len));
            let mut ways = fitting.map(|step| (step.1, len + 1));
            next = ways.next().or_else(|| other_ways.pop());
            other_ways.extend(ways);
        }
        None
    }

    pub(super) fn find_all(&self, text: &[u8], visit: impl FnMut(Range<usize>)) {
        match &self.scanner {
            Scanner::Cased(pattern, cased) => {
                cased.get_or_init(|| Cased::new(pattern)).find_all(text, visit)
            }
            Scanner::Unaccented(pattern) => pattern.find_all(text, visit),
        }
    }
}

/// The shortest and longest way from each cut to the end, given steps whose targets come first.
fn reaches<'a>(steps: impl Iterator<Item = &'a (Cut, u8, Cut)>, end: u32) -> Vec<(u32, u32)> {
    let mut reach = vec![(0, 0); end as usize + 1];
    for &(from, _, to) in steps {
        let (shortest, longest) = (reach[to.index()].0 + 1, reach[to.index()].1 + 1);
        reach[from.index()] = match reach[from.index()] {
            (0, 0) => (shortest, longest),
            known => (known.0.min(shortest), known.1.max(longest)),
        };
    }
    reach
}
