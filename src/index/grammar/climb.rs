//! From the occurrences that the grid finds to all their copies, through the uses of rules.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::Grammar;
use super::layout::{Rule, Symbol, Use};
use crate::succinct::{Checked, Damage, check_cancelled, ensure};
use crate::text::blocks::{Block, Blocks, MAX_PIECE, Place};
use crate::text::needle::Needle;
use crate::timeline::{Gathered, TimelineId};

/// An occurrence that starts `before` bytes before the end of a use, inside the use's symbol.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hit {
    pub point: Use,
    pub before: u32,
}

/// The needle's one-byte spellings. One byte crosses no boundary, so the grid cannot find it.
fn single_bytes(grammar: &Grammar, needle: &Needle) -> Checked<Vec<Symbol>> {
    needle.single_bytes().map(|byte| grammar.uses.byte(byte)).collect()
}

/// Occurrences on their way up, with how many of them each rule or block holds.
#[derive(Default)]
struct Ascent {
    blocks: SmallVec<[(Block, u64); 16]>,
    /// Shortest first, so a rule has all its occurrences before it passes them on, once.
    rules: BinaryHeap<Reverse<(Rule, u64)>>,
}

impl Ascent {
    #[inline]
    fn add(&mut self, used: Use, rule: Option<Rule>, times: u64) {
        match rule {
            Some(rule) => self.rules.push(Reverse((rule, times))),
            None => self.blocks.push((used.block, times)),
        }
    }

    fn next_rule(&mut self) -> Option<(Rule, u64)> {
        let Reverse((rule, mut times)) = self.rules.pop()?;
        while let Some(&Reverse((_, more))) = self.rules.peek().filter(|next| next.0.0 == rule) {
            times = times.wrapping_add(more);
            self.rules.pop();
        }
        Some((rule, times))
    }
}

/// Adds the timelines of the hits and of all their copies to `sum`.
pub(super) fn gather(
    grammar: &Grammar,
    blocks: &Blocks,
    needle: &Needle,
    hits: &[Hit],
    sum: &mut Gathered,
) -> Checked<()> {
    let Grammar { uses, rules, .. } = grammar;
    let mut ascent = Ascent::default();
    for same in hits.chunk_by(|a, b| a.point == b.point) {
        ascent.add(same[0].point, rules.around_point(same[0].point)?, same.len() as u64);
    }
    let mut visits = 0;
    let mut pass_on = |ascent: &mut Ascent, symbol, len, times| {
        uses.of_symbol(symbol, |used| {
            ascent.add(used, rules.around_use(used, len)?, times);
            visits += 1;
            check_cancelled()?;
            ensure(visits <= uses.len())
        })
    };
    for symbol in single_bytes(grammar, needle)? {
        pass_on(&mut ascent, symbol, 1, 1)?;
    }
    let mut heavy = Vec::new();
    while let Some((rule, times)) = ascent.next_rule() {
        if rule.is_heavy {
            heavy.push((rules.heavy_timeline(rule)?, times));
        } else {
            pass_on(&mut ascent, rule.symbol(), rule.len, times)?;
        }
    }

    let mut terms = SmallVec::<[(TimelineId, u64); 16]>::with_capacity(ascent.blocks.len());
    for &(block, times) in &ascent.blocks {
        terms.push((blocks.timeline_id(block)?, times));
    }
    blocks.timelines().add_all(&mut terms, sum)?;
    grammar.timelines.add_all(&mut heavy, sum)
}

/// The occurrences in all slots of the needle's one-byte spellings.
pub(super) fn single_byte_total(
    grammar: &Grammar,
    blocks: &Blocks,
    needle: &Needle,
) -> Checked<u64> {
    let mut total = 0u64;
    for symbol in single_bytes(grammar, needle)? {
        grammar.uses.of_symbol(symbol, |used| {
            let rule = grammar.rules.around_use(used, 1)?;
            total = total.wrapping_add(occurrences(grammar, blocks, used, rule)?);
            Ok(())
        })?;
    }
    Ok(total)
}

/// How often the rule around a use, or else its block, occurs in all slots.
#[inline]
pub(super) fn occurrences(
    grammar: &Grammar,
    blocks: &Blocks,
    used: Use,
    rule: Option<Rule>,
) -> Checked<u64> {
    match rule {
        Some(rule) => grammar.rules.occurrences(rule),
        None => blocks.timelines().total(blocks.timeline_id(used.block)?),
    }
}

pub(super) fn places(
    grammar: &Grammar,
    blocks: &Blocks,
    needle: &Needle,
    hits: &[Hit],
) -> Checked<Vec<Place>> {
    let Grammar { uses, rules, .. } = grammar;
    let mut places = Vec::with_capacity(hits.len());
    // Each entry is a position in a block, and the rule at home around it.
    let mut open: Vec<(Block, u16, Option<Rule>)> = Vec::new();
    let mut spread = |open: &mut Vec<_>, befores: &[Hit]| {
        let mut steps_left = 2 * MAX_PIECE * blocks.len();
        while let Some((block, position, rule)) = open.pop() {
            check_cancelled()?;
            steps_left = steps_left.checked_sub(1).ok_or(Damage::Shape)?;
            let Some(rule @ Rule { len, end, .. }) = rule else {
                let offset = byte_offset(blocks, block, position)?;
                for hit in befores {
                    places.push(Place {
                        block,
                        offset: offset.checked_sub(hit.before).ok_or(Damage::Shape)?,
                    });
                }
                continue;
            };
            uses.of_symbol(rule.symbol(), |used| {
                let moved = (used.end + position).checked_sub(end).ok_or(Damage::Shape)?;
                open.push((used.block, moved, rules.around_use(used, len)?));
                Ok(())
            })?;
        }
        Ok(())
    };
    for same in hits.chunk_by(|a, b| a.point == b.point) {
        let point = same[0].point;
        open.push((point.block, point.end, rules.around_point(point)?));
        spread(&mut open, same)?;
    }
    for symbol in single_bytes(grammar, needle)? {
        uses.of_symbol(symbol, |point| {
            open.push((point.block, point.end, rules.around_use(point, 1)?));
            spread(&mut open, &[Hit { point, before: 1 }])
        })?;
    }
    Ok(places)
}

fn byte_offset(blocks: &Blocks, block: Block, position: u16) -> Checked<u32> {
    if blocks.is_piece(block) {
        return Ok(position.into());
    }
    let children = blocks.children(block)?;
    Ok(blocks.total_size(children.get(..position.into()).ok_or(Damage::Shape)?)? as u32)
}
