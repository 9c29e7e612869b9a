//! Builds the grammar index of a set of blocks.

mod bounded;
mod candidates;
mod frequent;
mod heavy;
mod order;
mod pair_counts;
mod pairs;
mod tree;

use super::bounded::is_sampled;
use super::frequent::{Frequent, ShortAnswer};
use super::keys::Keys;
use super::layout::{Rule, Rules, Uses};
use super::lens::SymbolLens;
use super::{Grammar, Listing};
use crate::model::cancellation::{self, Cancelled};
use crate::succinct::{RangeSums, SampledLevels, Sink, WaveletMatrix, width_of};
use crate::support::parallel::join;
use crate::text::blocks::{BlockSet, Load};
use crate::text::needle::Side;
use crate::timeline::TimelineTableBuilder;
use bounded::Lists;
pub(crate) use frequent::AnswerLimits;
use pair_counts::SEPARATOR;
use pairs::Paired;
use tree::Tree;

const SHORT_ANSWER_LIMITS: AnswerLimits = AnswerLimits { room: |text| text / 10, min_places: 224 };
const SYMBOLS_PER_KEY: usize = 8;
const POINTS_PER_KEY: usize = 32;

/// A point on its way through the wavelet matrix.
#[derive(Clone, Copy)]
struct Point {
    symbol_rank: u32,
    cell: u32,
    weight: u64,
}

/// The answers for frequent short strings. They need nothing of the grammar, so they can be worked
/// out beside it.
pub(crate) struct ShortAnswers {
    entries: Vec<ShortAnswer>,
    timelines: TimelineTableBuilder,
}

impl ShortAnswers {
    pub fn choose(set: &BlockSet, limits: AnswerLimits) -> Result<ShortAnswers, Cancelled> {
        let mut timelines = TimelineTableBuilder::default();
        Ok(ShortAnswers { entries: frequent::choose(set, limits, &mut timelines)?, timelines })
    }

    /// The most memory that choosing takes.
    pub fn memory(load: Load, limits: AnswerLimits) -> usize {
        frequent::memory(load, limits)
    }
}

impl Grammar {
    /// Appends the index to `sink`. Pairing the pieces takes longest and cannot be split, so the
    /// caller's other work, `beside`, runs on the second core in the meantime.
    pub fn write(
        sink: &mut Sink,
        set: &BlockSet,
        listing: Listing,
        beside: impl FnOnce() -> Result<(), Cancelled> + Send,
    ) -> Result<(), Cancelled> {
        let (pieces, others) = join(
            set.text.len(),
            || {
                let bodies =
                    set.pieces().map(|piece| set.bytes(piece).iter().map(|&byte| byte.into()));
                Paired::new(separated(bodies, set.text.len()), 256)
            },
            || {
                beside()?;
                Ok((pair_groups(set)?, ShortAnswers::choose(set, SHORT_ANSWER_LIMITS)?))
            },
        );
        let (groups, short) = others?;
        Grammar::write_tree(sink, set, Tree::new(set, Some(pieces?), groups), short, listing)
    }

    /// Appends a grammar of the groups alone. Its grid finds only what crosses pieces.
    pub fn write_groups(
        sink: &mut Sink,
        set: &BlockSet,
        short: ShortAnswers,
    ) -> Result<(), Cancelled> {
        let tree = Tree::new(set, None, pair_groups(set)?);
        Grammar::write_tree(sink, set, tree, short, Listing::Climbing)
    }

    fn write_tree(
        sink: &mut Sink,
        set: &BlockSet,
        tree: Tree,
        short: ShortAnswers,
        listing: Listing,
    ) -> Result<(), Cancelled> {
        cancellation::check()?;

        let ShortAnswers { entries: frequent, mut timelines } = short;
        let mut symbol_keys = Sink::default();
        let mut point_keys = Sink::default();
        let (by_text_after, (symbols, occurrences)) = join(
            tree.cells.len(),
            || order::sort(set, Side::After, tree.points(), |cell| tree.rest(cell)),
            || (rank_symbols(set, &tree, &mut symbol_keys), tree.rule_occurrences(set)),
        );
        let (by_text_after, (ranks, lens)) = (by_text_after?, symbols?);
        Keys::write(&mut point_keys, by_text_after.iter().map(|entry| entry.key), POINTS_PER_KEY);
        let point = |order::KeyedCell { cell, .. }| {
            let used = &tree.cells[cell as usize];
            let weight = Tree::parent_occurrences(set, used, &occurrences);
            Point { symbol_rank: ranks[used.symbol as usize], cell, weight }
        };
        let points: Vec<Point> = by_text_after.into_iter().map(point).collect();
        drop(ranks);

        let lists = (listing == Listing::Bounded).then(|| Lists::new(set, &tree)).transpose()?;
        let (bottom, heavy) = join(
            tree.cells.len(),
            || write_grid(sink, points, lens.len(), tree.has_pieces, lists.as_ref()),
            || heavy::choose(set, &tree, &mut timelines),
        );
        drop(lists);
        let bottom = bottom?;
        sink.append(symbol_keys);
        sink.append(point_keys);
        SymbolLens::write(sink, &lens);
        let first_points = write_uses(sink, &tree, &bottom);
        let heavy = heavy?;
        let rules = (0..).zip(&tree.rules).map(|(id, home)| Rule {
            len: home.len,
            id,
            end: home.end,
            is_heavy: heavy.binary_search_by_key(&id, |it| it.0).is_ok(),
            first_point: first_points[256 + id as usize],
        });
        Rules::write(sink, &tree.first_rule_in_block, rules, &occurrences, &heavy);
        Frequent::write(sink, frequent);
        timelines.write(sink, set.slots());
        Ok(())
    }
}

fn pair_groups(set: &BlockSet) -> Result<Paired, Cancelled> {
    let bodies = set.groups().map(|group| set.children(group).iter().map(|child| child.0));
    Paired::new(separated(bodies, set.child_count()), set.len() as u32)
}

fn separated(bodies: impl Iterator<Item = impl Iterator<Item = u32>>, items: usize) -> Vec<u32> {
    let mut sequence = Vec::with_capacity(items + bodies.size_hint().0);
    for body in bodies {
        sequence.extend(body);
        sequence.push(SEPARATOR);
    }
    sequence
}

/// Sorts the symbols before points by their text read backwards. Returns each symbol's rank, and the
/// lengths by rank.
fn rank_symbols(
    set: &BlockSet,
    tree: &Tree,
    keys: &mut Sink,
) -> Result<(Vec<u32>, Vec<u16>), Cancelled> {
    let mut ranks = vec![u32::MAX; tree.symbols];
    let is_first =
        |&cell: &u32| std::mem::take(&mut ranks[tree.cells[cell as usize].symbol as usize]) != 0;
    let sorted =
        order::sort(set, Side::Before, tree.points().filter(is_first), |cell| tree.extent(cell))?;
    Keys::write(keys, sorted.iter().map(|entry| entry.key), SYMBOLS_PER_KEY);
    let mut lens = Vec::with_capacity(sorted.len());
    for (rank, entry) in (0..).zip(sorted) {
        let symbol = tree.cells[entry.cell as usize].symbol;
        ranks[symbol as usize] = rank;
        lens.push(tree.symbol_len(symbol));
    }
    Ok((ranks, lens))
}

/// Writes the wavelet matrix and what stands on its levels, and returns the points in bottom order.
fn write_grid(
    sink: &mut Sink,
    points: Vec<Point>,
    symbols: usize,
    has_pieces: bool,
    lists: Option<&Lists>,
) -> Result<Vec<Point>, Cancelled> {
    let height = width_of(symbols.saturating_sub(1) as u64 | 1) as usize;
    let spacing = match height {
        // Few occurrences cross pieces, so few rectangles are large.
        _ if !has_pieces => 5,
        // A low matrix stays in the cache, where the sums' corrections cost little.
        ..=16 => 3,
        _ => 2,
    };
    let (mut sums, mut runs) = (Sink::default(), Sink::default());
    let on_level = |level, points: &[Point]| {
        RangeSums::write_level(&mut sums, level, SampledLevels { height, spacing }, points, |it| {
            it.weight
        });
        if let Some(lists) = lists.filter(|_| is_sampled(level + 1, height)) {
            let cells = points.iter().map(|point| point.cell);
            lists.write_level(&mut runs, cells.take_while(|_| cancellation::check().is_ok()));
        }
    };
    let bottom = WaveletMatrix::write(sink, points, |point| point.symbol_rank, on_level);
    cancellation::check()?;
    sink.append(sums);
    sink.append(runs);
    lists.into_iter().for_each(|lists| lists.write(sink));
    Ok(bottom)
}

/// Writes the uses, and returns each byte's and rule's [`first_point`](super::layout::Symbol).
fn write_uses(sink: &mut Sink, tree: &Tree, bottom: &[Point]) -> Vec<u32> {
    let cell = |point: &Point| &tree.cells[point.cell as usize];
    let (mut first_points, mut start) = (vec![0; 256 + tree.rules.len()], 1);
    for same in bottom.chunk_by(|a, b| a.symbol_rank == b.symbol_rank) {
        if let Some(id) = tree.listed_id(cell(&same[0]).symbol) {
            first_points[id as usize] = start;
        }
        start += same.len() as u32;
    }
    let points = bottom.iter().enumerate().map(|(at, point)| {
        (
            cell(point).as_use(),
            bottom.get(at + 1).is_none_or(|next| next.symbol_rank != point.symbol_rank),
        )
    });
    let tails = tree.cells.iter().filter(|cell| !cell.is_point());
    let mut tails: Vec<_> =
        tails.filter_map(|cell| Some((tree.listed_id(cell.symbol)?, cell.as_use()))).collect();
    tails.sort_by_key(|tail| tail.0);
    Uses::write(sink, points, &first_points[..256], &tails, first_points.len() as u32);
    first_points
}
