//! Turns places in the distinct text into offsets in one version.
//!
//! It walks down from the version's root and remembers which children of a group lead to a place,
//! so the next version costs only its edits and its occurrences.

use std::sync::Arc;

use foldhash::HashMap;

use super::reader::MAX_DEPTH;
use super::{Block, Blocks, Place, Root};
use crate::succinct::{Checked, ensure};
use crate::timeline::Slot;

pub(crate) struct Locator<'a> {
    blocks: &'a Blocks,
    /// Sorted.
    places: Vec<Place>,
    /// For each group seen: the children with places at or below them, and where those start.
    leads: HashMap<Block, Arc<[Place]>>,
}

impl<'a> Locator<'a> {
    pub fn new(blocks: &'a Blocks, mut places: Vec<Place>) -> Locator<'a> {
        places.sort_unstable();
        Locator { blocks, places, leads: HashMap::default() }
    }

    /// The first `limit` offsets from `from` on in a slot's text, in order.
    pub fn offsets(&mut self, slot: Slot, from: u32, limit: usize) -> Checked<Vec<u32>> {
        let mut offsets = Vec::new();
        if let Root::Block(root) = self.blocks.root(slot)? {
            self.collect(Place { block: root, offset: 0 }, (from, limit), &mut offsets, 0)?;
        }
        offsets.truncate(limit);
        Ok(offsets)
    }

    fn own_places(&self, block: Block) -> std::ops::Range<usize> {
        let start = self.places.partition_point(|place| place.block < block);
        start..start + self.places[start..].partition_point(|place| place.block == block)
    }

    fn leads(&mut self, block: Block, depth: usize) -> Checked<Option<Arc<[Place]>>> {
        if self.blocks.is_piece(block) {
            return Ok(None);
        }
        if !self.leads.contains_key(&block) {
            ensure(depth < MAX_DEPTH)?;
            let (children, mut leads) = (self.blocks.children(block)?, Vec::new());
            for (index, &child) in children.iter().enumerate() {
                if !self.own_places(child).is_empty() || self.leads(child, depth + 1)?.is_some() {
                    let offset = self.blocks.total_size(&children[..index])? as u32;
                    ensure((offset as usize) < self.blocks.size(block)?)?;
                    leads.push(Place { block: child, offset });
                }
            }
            self.leads.insert(block, leads.into());
        }
        Ok(self.leads.get(&block).filter(|leads| !leads.is_empty()).cloned())
    }

    /// Appends the offsets in a block that starts at `at.offset`. May overshoot the limit.
    fn collect(
        &mut self,
        at: Place,
        (from, limit): (u32, usize),
        out: &mut Vec<u32>,
        depth: usize,
    ) -> Checked<()> {
        let first = out.len();
        if at.offset as usize + self.blocks.size(at.block)? < from as usize {
            return Ok(());
        }
        for lead in self.leads(at.block, depth)?.iter().flat_map(|leads| leads.iter()) {
            if out.len() < limit {
                let child =
                    Place { block: lead.block, offset: at.offset.saturating_add(lead.offset) };
                self.collect(child, (from, limit), out, depth + 1)?;
            }
        }
        let own = self.places[self.own_places(at.block)].iter();
        let below = out.len();
        out.extend(
            own.map(|place| at.offset.saturating_add(place.offset)).filter(|&it| it >= from),
        );
        if first < below && below < out.len() {
            out[first..].sort();
        }
        Ok(())
    }
}
