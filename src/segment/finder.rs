//! Finds the tiles that may hold a key, with one binary search however they overlap.

use super::TileId;
use crate::manifest::Tile;

pub(super) struct Finder {
    /// Each key at which a tile starts or ends, once and in order.
    bounds: Vec<Box<[u8]>>,
    /// The tiles in order of their first key.
    spans: Vec<Span>,
    /// The ids of `spans`, for callers that need only those.
    ids: Vec<TileId>,
}

/// A tile's first and last key, as [ranks](rank).
struct Span {
    tile: TileId,
    first: u32,
    last: u32,
    /// The highest `last` of this span and all earlier ones. Unlike `last`, it is sorted.
    reach: u32,
}

/// A number that compares with the ranks of the `bounds` as the keys do: odd for a bound, and even
/// for all keys between two.
fn rank(bounds: &[Box<[u8]>], key: &[u8]) -> u32 {
    match bounds.binary_search_by(|bound| (**bound).cmp(key)) {
        Ok(index) => 2 * index as u32 + 1,
        Err(index) => 2 * index as u32,
    }
}

impl Finder {
    pub fn new(tiles: &[Tile]) -> Finder {
        let ends = tiles.iter().flat_map(|tile| [tile.start(), tile.end()]);
        let mut bounds: Vec<Box<[u8]>> = ends.map(|end| end.key.as_slice().into()).collect();
        bounds.sort_unstable();
        bounds.dedup();

        let mut spans = Vec::with_capacity(tiles.len());
        for (id, tile) in tiles.iter().enumerate() {
            let first = rank(&bounds, &tile.start().key);
            let last = if tile.end().is_end() { u32::MAX } else { rank(&bounds, &tile.end().key) };
            spans.push(Span { tile: TileId(id), first, last, reach: 0 });
        }
        spans.sort_by_key(|span| span.first);
        let mut reach = 0;
        for span in &mut spans {
            reach = reach.max(span.last);
            span.reach = reach;
        }
        let ids = spans.iter().map(|span| span.tile).collect();
        Finder { bounds, spans, ids }
    }

    pub fn by_first_key(&self) -> &[TileId] {
        &self.ids
    }

    /// The tiles whose first and last keys enclose this one.
    pub fn around(&self, key: &[u8]) -> impl Iterator<Item = TileId> + use<'_> {
        let rank = rank(&self.bounds, key);
        let rest = &self.spans[self.spans.partition_point(|span| span.reach < rank)..];
        let started = rest.iter().take_while(move |span| span.first <= rank);
        started.filter(move |span| rank <= span.last).map(|span| span.tile)
    }
}
