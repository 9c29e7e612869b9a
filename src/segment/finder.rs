//! Finds the tiles that may hold a key, with one binary search however they overlap.

use std::ops::RangeInclusive;

use super::TileId;
use crate::manifest::Tile;

pub(super) struct Finder {
    /// Each key at which a tile starts or ends, once and in order.
    bounds: Vec<Box<[u8]>>,
    /// The tiles in order of their first key, as ranges of [ranks](Finder::rank).
    spans: Vec<(RangeInclusive<u32>, TileId)>,
    /// The same tiles alone.
    ids: Vec<TileId>,
    /// For each span, the highest rank that it or an earlier one reaches.
    reach: Vec<u32>,
}

impl Finder {
    pub fn new(tiles: &[Tile]) -> Finder {
        let ends = tiles.iter().flat_map(|tile| [tile.start(), tile.end()]);
        let mut bounds: Vec<Box<[u8]>> = ends.map(|end| end.key.as_slice().into()).collect();
        bounds.sort_unstable();
        bounds.dedup();
        let mut finder = Finder { bounds, spans: Vec::new(), ids: Vec::new(), reach: Vec::new() };
        let span = |(id, tile): (usize, &Tile)| {
            let last = if tile.end().is_end() { u32::MAX } else { finder.rank(&tile.end().key) };
            (finder.rank(&tile.start().key)..=last, TileId(id))
        };
        finder.spans = tiles.iter().enumerate().map(span).collect();
        finder.spans.sort_by_key(|span| *span.0.start());
        finder.ids = finder.spans.iter().map(|span| span.1).collect();
        let highest = |highest: &mut u32, span: &(RangeInclusive<u32>, TileId)| {
            *highest = (*highest).max(*span.0.end());
            Some(*highest)
        };
        finder.reach = finder.spans.iter().scan(0, highest).collect();
        finder
    }

    /// A number that compares with those of the bounds as the keys do: odd for a bound, and even
    /// for all keys between two.
    fn rank(&self, key: &[u8]) -> u32 {
        match self.bounds.binary_search_by(|bound| (**bound).cmp(key)) {
            Ok(index) => 2 * index as u32 + 1,
            Err(index) => 2 * index as u32,
        }
    }

    pub fn by_first_key(&self) -> &[TileId] {
        &self.ids
    }

    /// The tiles whose first and last keys enclose this one.
    pub fn around(&self, key: &[u8]) -> impl Iterator<Item = TileId> + use<'_> {
        let rank = self.rank(key);
        let rest = &self.spans[self.reach.partition_point(|&reach| reach < rank)..];
        let started = rest.iter().take_while(move |span| *span.0.start() <= rank);
        started.filter(move |span| rank <= *span.0.end()).map(|span| span.1)
    }
}
