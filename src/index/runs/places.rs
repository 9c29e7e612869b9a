//! From occurrences in versions to places in the distinct text.

use foldhash::HashSet;

use crate::succinct::{Checked, Damage, check_cancelled, ensure};
use crate::text::blocks::{Block, Blocks, Place, Root};
use crate::text::needle::{Cut, Needle, Side};
use crate::timeline::Slot;

/// Checking a block for a short needle costs about as much as locating so many occurrences.
const OCCURRENCES_PER_BLOCK: usize = 8;
/// And as much again for each so many bytes of the needle.
const NEEDLE_BYTES_PER_OCCURRENCE: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Occurrence {
    pub slot: Slot,
    pub start: u32,
    pub end: u32,
}

/// Takes each occurrence down its version's tree. A block that was entered before holds only
/// known places, so the walk follows the distinct text.
pub(super) fn descend(blocks: &Blocks, mut all: Vec<Occurrence>) -> Checked<Vec<Place>> {
    all.sort_unstable();
    let (mut places, mut entered, mut open) = (Vec::new(), HashSet::default(), Vec::new());
    for in_slot in all.chunk_by(|a, b| a.slot == b.slot) {
        let Root::Block(root) = blocks.root(in_slot[0].slot)? else { return Err(Damage::Shape) };
        open.push((root, 0, in_slot));
        while let Some((block, origin, mut inside)) = open.pop() {
            if inside.is_empty() || !entered.insert(block) {
                continue;
            }
            let mut keep = |own: &[Occurrence]| {
                let place = |it: &Occurrence| Place { block, offset: it.start - origin as u32 };
                places.extend(own.iter().map(place));
            };
            if !blocks.is_piece(block) {
                let mut start = origin;
                for &child in blocks.children(block)?.iter() {
                    let end = start + blocks.size(child)?;
                    let starting = inside.partition_point(|it| (it.start as usize) < end);
                    // A later start never has an earlier end.
                    let within = inside[..starting].partition_point(|it| it.end as usize <= end);
                    open.push((child, start, &inside[..within]));
                    keep(&inside[within..starting]);
                    (inside, start) = (&inside[starting..], end);
                }
                ensure(inside.is_empty())?;
            }
            keep(inside);
        }
    }
    Ok(places)
}

fn longest_spelling(needle: &Needle) -> usize {
    needle.reach(Cut(0), Side::After).1
}

/// Whether the needle is so frequent that reading the distinct text beats locating it. This also
/// keeps the memory for located occurrences in proportion to the segment.
pub(super) fn is_scan_cheaper(blocks: &Blocks, needle: &Needle, occurrences: usize) -> bool {
    let per_block = OCCURRENCES_PER_BLOCK + longest_spelling(needle) / NEEDLE_BYTES_PER_OCCURRENCE;
    occurrences / per_block > blocks.len()
}

/// Finds the places in every piece, and across every seam between the children of a group.
pub(super) fn scan(blocks: &Blocks, needle: &Needle) -> Checked<Vec<Place>> {
    let reach = longest_spelling(needle) - 1;
    let (mut places, mut text) = (Vec::new(), Vec::new());
    for block in (0..blocks.len() as u32).map(Block) {
        check_cancelled()?;
        // A version that was given up half way leaves blocks that are in none.
        if blocks.timelines().total(blocks.timeline_id(block)?)? == 0 {
            continue;
        }
        if blocks.is_piece(block) {
            text.clear();
            blocks.read_all(block, &mut text)?;
            needle.find_all(&text, |at| places.push(Place { block, offset: at.start as u32 }));
        } else if reach > 0 {
            let (children, mut start) = (blocks.children(block)?, 0);
            for &child in &children[..children.len() - 1] {
                let seam = start + blocks.size(child)?;
                let from = start.max(seam.saturating_sub(reach));
                text.clear();
                blocks.read(block, from..seam + reach, &mut text)?;
                needle.find_all(&text, |at| {
                    if from + at.start < seam && seam < from + at.end {
                        places.push(Place { block, offset: (from + at.start) as u32 });
                    }
                });
                start = seam;
            }
        }
    }
    Ok(places)
}
