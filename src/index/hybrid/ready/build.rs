//! Finds the large nodes of the suffix tree from a sample of the rows, and keeps the answers that
//! save the most for their size.

use std::cmp::Reverse;
use std::convert::Infallible;
use std::ops::Range;

use super::MIN_ROWS;
use crate::index::grammar::MAX_SHORT;
use crate::index::hybrid::suffixes::Suffixes;
use crate::model::cancellation::{self, Cancelled};
use crate::succinct::{PackedInts, Sink, partition_point};
use crate::support::parallel::join;
use crate::text::blocks::BlockSet;
use crate::timeline::{Detail, Ledger, Timeline, TimelineId, TimelineTableBuilder};

/// A large node either is found, or has fewer rows than this on each side of one that is.
const ROWS_PER_PROBE: usize = 64;
/// Decoding so many bytes of a timeline takes about as long as locating a row.
const BYTES_PER_STEP: usize = 16;

/// The rows that share their first `depth` bytes.
pub(in crate::index::hybrid) struct Node {
    rows: Range<usize>,
    depth: usize,
}

/// Writes the answers in one detail. `rows` has the timeline of each row's piece.
pub(in crate::index::hybrid) fn write(
    sink: &mut Sink,
    set: &BlockSet,
    nodes: &[Node],
    rows: &[u32],
    detail: Detail,
) -> Result<(), Cancelled> {
    // The presence of shorter strings is stored with their matches across pieces, in the grammar.
    // Their counts change in nearly every version, so few would be worth their size.
    let (min_depth, steps_per_byte) = match detail {
        Detail::Presence => (MAX_SHORT + 1, 3),
        Detail::Counts => (MAX_SHORT, 8),
    };
    let mut chooser = Chooser::new(set, rows, detail, steps_per_byte);
    for node in nodes.iter().filter(|node| node.depth >= min_depth) {
        cancellation::check()?;
        chooser.consider(node.rows.clone());
    }
    chooser.write(sink);
    Ok(())
}

/// The nodes in which neighbouring probes part, each after those inside it.
pub(in crate::index::hybrid) fn large_nodes(suffixes: &Suffixes) -> Vec<Node> {
    let rows = suffixes.rows();
    // No node reaches across a probe that shares little with the one before.
    let mut later = (ROWS_PER_PROBE..rows).step_by(ROWS_PER_PROBE).skip(rows / 2 / ROWS_PER_PROBE);
    let middle = later.find(|&it| suffixes.shared([it - ROWS_PER_PROBE, it]) < MAX_SHORT);
    let (middle, among) = (middle.unwrap_or(rows), |probes| nodes_among(suffixes, probes));
    let (mut low, high) = join(rows / ROWS_PER_PROBE, || among(0..middle), || among(middle..rows));
    low.extend(high);
    low
}

fn nodes_among(suffixes: &Suffixes, probes: Range<usize>) -> Vec<Node> {
    let (mut nodes, rows) = (Vec::new(), suffixes.rows());
    // The depth and the first probe of each node that goes on past the current probe.
    let mut path: Vec<(usize, usize)> = Vec::new();
    for probe in probes.step_by(ROWS_PER_PROBE) {
        suffixes.prefetch(probe + 8 * ROWS_PER_PROBE);
        let next = rows.min(probe + ROWS_PER_PROBE);
        let shared = if next < rows { suffixes.shared([probe, next]) } else { 0 };
        let mut first = probe;
        while let Some((depth, start)) = path.pop_if(|open| open.0 > shared) {
            let is_inside = |row| suffixes.shared([probe, row]) >= depth;
            let before = start.saturating_sub(ROWS_PER_PROBE)..start;
            let Ok(from) = partition_point(before, |row| Ok::<_, Infallible>(!is_inside(row)));
            let Ok(to) =
                partition_point(probe + 1..next, |row| Ok::<_, Infallible>(is_inside(row)));
            nodes.extend((to - from >= MIN_ROWS).then_some(Node { rows: from..to, depth }));
            first = start;
        }
        if shared >= MAX_SHORT && path.last().is_none_or(|open| open.0 < shared) {
            path.push((shared, first));
        }
    }
    nodes
}

/// A node that lies in none of those considered so far.
struct Outermost {
    start: usize,
    /// The steps that the stored nodes in it save a query.
    saved: usize,
    /// The steps below which a node around it is not worth working out.
    next_try: usize,
}

struct Chooser<'a> {
    set: &'a BlockSet,
    rows: &'a [u32],
    detail: Detail,
    /// A timeline is kept if it saves so many steps for each of its bytes. That also bounds the
    /// bytes of all of them by a share of the rows.
    steps_per_byte: usize,
    outermost: Vec<Outermost>,
    /// The stored nodes that lie in no other, in order; and those that do.
    exposed: Vec<(Range<usize>, TimelineId)>,
    covered: Vec<(Range<usize>, TimelineId)>,
    timelines: TimelineTableBuilder,
    /// For each timeline of the blocks: how many rows of the current node have it.
    times: Vec<u32>,
    /// Room for the timelines that some row of the current node has.
    reached: Vec<TimelineId>,
    sum: Ledger,
}

impl<'a> Chooser<'a> {
    fn new(set: &'a BlockSet, rows: &'a [u32], detail: Detail, steps_per_byte: usize) -> Self {
        let times = vec![0; set.timelines.len()];
        Chooser {
            set,
            rows,
            detail,
            steps_per_byte,
            outermost: Default::default(),
            exposed: Default::default(),
            covered: Default::default(),
            timelines: Default::default(),
            reached: vec![TimelineId(0); times.len() + 1],
            times,
            sum: Ledger::new(set.slots()),
        }
    }

    /// Stores a node if that pays. The nodes inside it must have been considered.
    fn consider(&mut self, rows: Range<usize>) {
        let mut node = Outermost { start: rows.start, saved: 0, next_try: MIN_ROWS };
        while let Some(inner) = self.outermost.pop_if(|it| it.start >= rows.start) {
            node.saved += inner.saved;
            node.next_try = node.next_try.max(inner.next_try);
        }
        let steps = rows.len() - node.saved;
        if steps >= node.next_try {
            let first_inside = self.exposed.partition_point(|it| it.0.start < rows.start);
            let timeline = self.answer(rows.clone(), first_inside);
            let bytes = TimelineTableBuilder::size_of(&timeline) + 16;
            node.next_try = bytes * self.steps_per_byte;
            if steps >= node.next_try {
                node.saved = rows.len() - bytes / BYTES_PER_STEP;
                self.covered.extend(self.exposed.drain(first_inside..));
                self.exposed.push((rows, self.timelines.intern(&timeline)));
            } else {
                // Growing by half keeps a chain of nodes from costing its length times its rows.
                node.next_try = node.next_try.max(steps + steps / 2);
            }
        }
        self.outermost.push(node);
    }

    /// Works a node's timeline out as a query would.
    fn answer(&mut self, rows: Range<usize>, first_inside: usize) -> Timeline {
        let (sum, mut distinct) = (&mut self.sum, 0);
        let mut tally = |rows: Range<usize>| {
            // Without a branch: a timeline that was reached before is overwritten by the next.
            for &id in &self.rows[rows] {
                self.reached[distinct] = TimelineId(id);
                distinct += usize::from(self.times[id as usize] == 0);
                self.times[id as usize] += 1;
            }
        };
        let mut next = rows.start;
        for (stored, id) in &self.exposed[first_inside..] {
            tally(std::mem::replace(&mut next, stored.end)..stored.start);
            self.timelines.for_each_run(*id, |run| sum.add(run, 1));
        }
        tally(next..rows.end);
        for &id in &self.reached[..distinct] {
            let times = std::mem::take(&mut self.times[id.index()]).into();
            self.set.timelines.for_each_run(id, |run| sum.add(run, times));
        }
        sum.take(self.detail)
    }

    fn write(self, sink: &mut Sink) {
        let mut nodes = [self.exposed, self.covered].concat();
        nodes.sort_unstable_by_key(|(rows, _)| (rows.start, Reverse(rows.end)));
        PackedInts::write(sink, nodes.iter().map(|node| node.0.start as u64));
        PackedInts::write(sink, nodes.iter().map(|node| node.0.end as u64));
        PackedInts::write(sink, nodes.iter().map(|node| node.1.0.into()));
        self.timelines.write(sink, self.set.slots());
    }
}
