//! Gathers versions for one segment until its build would exceed the memory budget.

use super::{CatalogBuilder, FORMAT, Facts};
use crate::IndexKind;
use crate::index::Index;
use crate::index::runs::PdlShape;
use crate::succinct::{Checked, Sink};
use crate::support::stop::{Stop, Stopped};
use crate::text::blocks::{BlockBuilder, Copier, Load, Node, Root};
use crate::timeline::Slot;

/// Bytes that do not compress cost the index several times their size, so from this length on they
/// are left out of it and scanned.
const MIN_SCAN_ONLY: usize = 32;
/// Below this length statistics mistake too much text for noise, so UTF-8 is always indexed.
const SHORT: usize = 256;
/// Keeps every count in a segment within 32 bits, whatever the budget.
const MAX_MEMORY: usize = if usize::BITS > 32 { (16u64 << 30) as usize } else { 1 << 30 };

pub(crate) struct SegmentBuilder {
    kind: IndexKind,
    budget: usize,
    catalog: CatalogBuilder,
    blocks: BlockBuilder,
    /// The size of the versions that have blocks.
    text: u64,
    /// What the first version with blocks needed.
    floor: usize,
    pub pdl: PdlShape,
    /// Takes new documents only up to half the budget, because the estimate has proved too low.
    pub is_wary: bool,
}

impl SegmentBuilder {
    pub fn new(kind: IndexKind, budget: usize) -> SegmentBuilder {
        let (catalog, blocks, text, floor, pdl, is_wary) = Default::default();
        let budget = budget.min(MAX_MEMORY);
        SegmentBuilder { kind, budget, catalog, blocks, text, floor, pdl, is_wary }
    }

    pub fn is_empty(&self) -> bool {
        self.catalog.slots() == 0
    }

    /// The memory for the index. A first version that nearly fills it still gets room to grow, or
    /// every edit would start a segment that repeats the whole text.
    fn room(&self) -> usize {
        self.budget.saturating_sub(self.catalog.memory()).max(self.floor + self.floor / 16)
    }

    /// Whether the next version, of this key and size, should start a new segment. A new document
    /// does so sooner, which keeps most histories in one piece.
    pub fn is_full(&self, key: &[u8], size: u32) -> bool {
        let memory = |load| Index::build_memory(self.kind, load, self.text + u64::from(size));
        let (mut load, mut room) = (self.blocks.load(), self.room());
        if !self.catalog.continues(key) {
            room -= room / if self.is_wary { 2 } else { 16 };
            // One that is too large for any segment says nothing about this one.
            let alone = Load { items: size as usize, ..Load::default() };
            load.items += if memory(alone) > room { 0 } else { alone.items };
        }
        !self.is_empty() && memory(load) > room
    }

    /// Adds a version with its text, if it has one. Returns `false` if the text fits only a segment
    /// of its own. One that fits none is added as scan-only.
    pub fn add(&mut self, key: &[u8], facts: Facts, text: &[u8]) -> bool {
        let (kind, size) = (self.kind, text.len() as u64);
        let exceeds =
            |room, earlier| move |load| Index::build_memory(kind, load, earlier + size) > room;
        let root = if is_incompressible(text) {
            Root::ScanOnly
        } else {
            let root = self.blocks.parse(text, exceeds(self.room(), self.text));
            let fits_alone =
                || BlockBuilder::default().parse(text, exceeds(self.budget, 0)) != Root::ScanOnly;
            if root == Root::ScanOnly && !self.is_empty() && fits_alone() {
                return false;
            }
            root
        };
        self.push(key, facts, root);
        true
    }

    /// Adds a version from another segment.
    pub fn copy(&mut self, key: &[u8], facts: Facts, from: &mut Copier, slot: Slot) -> Checked<()> {
        let root = from.root(slot, &mut self.blocks)?;
        self.push(key, facts, root);
        Ok(())
    }

    fn push(&mut self, key: &[u8], facts: Facts, root: Root<Node>) {
        self.blocks.push(root);
        self.catalog.push(key, facts);
        if let Root::Block(_) = root {
            self.text += u64::from(facts.size);
            if self.floor == 0 {
                self.floor =
                    Index::build_memory(self.kind, self.blocks.load(), self.text).min(MAX_MEMORY);
            }
        }
    }

    /// The bytes of the file, for [`Segment::open`](super::Segment::open) with the same `id`.
    pub fn finish(self, id: u64, stop: &Stop) -> Result<Vec<u8>, Stopped> {
        let mut sink = Sink::default();
        sink.number(FORMAT);
        let room = self.budget.saturating_sub(self.catalog.memory());
        self.catalog.write(&mut sink);
        Index::write(&mut sink, self.kind, &self.blocks.finish(), (self.pdl, room), stop)?;
        Ok(sink.finish(id))
    }
}

fn is_incompressible(text: &[u8]) -> bool {
    if text.len() < MIN_SCAN_ONLY || (text.len() < SHORT && str::from_utf8(text).is_ok()) {
        return false;
    }
    // Text in any language repeats some bytes far more than chance does, which a sample shows.
    let (mut counts, mut sampled) = ([0u32; 256], 0);
    for &byte in text.chunks(64).step_by(text.len() / 1024 + 1).flatten() {
        counts[usize::from(byte)] += 1;
        sampled += 1;
    }
    let equal_pairs: u32 = counts.iter().map(|&count| count * count.saturating_sub(1)).sum();
    if equal_pairs > sampled * sampled / 128 {
        return false;
    }
    let mut compressed = Vec::with_capacity(text.len() - text.len() / 16);
    zstd::zstd_safe::compress(&mut compressed, text, 1).is_err()
}
