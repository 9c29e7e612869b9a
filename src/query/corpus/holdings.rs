//! Which parts hold a document's versions.

use std::cmp::Reverse;

use super::Corpus;
use super::part::{Part, PartId};
use crate::segment::{Extent, Irregular, TileId};
use crate::timeline::Timeline;
use crate::{CommitId, Result, State, Version};

/// If more tiles than this cover a key, it is quicker to find those that have it through the log
/// than to search each of their catalogs.
const FEW_TILES: usize = 6;

/// Consecutive versions of a document, and the part that holds them.
#[derive(Clone)]
pub(crate) struct Holding<'a> {
    pub part: Part<'a>,
    pub extent: Extent,
}

impl Holding<'_> {
    /// The size of the text of one of its versions.
    pub fn size(&self, version: Version) -> Result<usize> {
        Ok(self.part.check(self.part.catalog.size(self.extent.slot(version)))? as usize)
    }
}

/// All versions of a document, each once and in order. A version whose text came late is held by
/// the part that has the text.
#[derive(Default)]
pub(crate) struct Holdings<'a>(pub Vec<Holding<'a>>);

impl<'a> Holdings<'a> {
    pub fn of(corpus: &'a Corpus, key: &[u8]) -> Result<Holdings<'a>> {
        Holdings::gather(corpus, key, |_| None)
    }

    /// Like [`of`](Self::of), for a caller that has found the document in some parts already. A
    /// holding that is `known` saves the search for the key in its part.
    pub fn gather<'k>(
        corpus: &'a Corpus,
        key: &[u8],
        known: impl Fn(PartId) -> Option<&'k Holding<'a>>,
    ) -> Result<Holdings<'a>>
    where
        'a: 'k,
    {
        let mut all = Holdings::default();
        let mut add = |part: Part<'a>, hint| {
            part.check(part.catalog.find(key, hint, |extent| all.0.push(Holding { part, extent })))
        };
        for_tiles_of(corpus, key, |tile| match known(PartId(tile.0)) {
            Some(holding) => add(holding.part, Some(&holding.extent)),
            None => add(corpus.part(tile)?, None),
        })?;
        for part in corpus.backlog()? {
            add(part, None)?;
        }
        if all.first_misfit().is_none() {
            return Ok(all);
        }
        all.keep_newest();
        match all.first_misfit() {
            None => Ok(all),
            Some(missing) => Err(corpus.misindexed(key, missing)),
        }
    }

    /// The first version at which a holding does not start where the one before it ends.
    fn first_misfit(&self) -> Option<Version> {
        let mut expected = Version::FIRST;
        for Holding { extent, .. } in &self.0 {
            if extent.first != expected {
                return Some(expected);
            }
            expected = extent.versions().end;
        }
        None
    }

    /// Sorts the holdings, and leaves a version that several parts have to the newest of them.
    fn keep_newest(&mut self) {
        self.0.sort_unstable_by_key(|holding| holding.extent.first);
        if self.first_misfit().is_none() {
            return;
        }
        let mut newest_first = std::mem::take(&mut self.0);
        newest_first.sort_unstable_by_key(|holding| Reverse(holding.part.id));
        let mut taken = Timeline::default();
        for Holding { part, extent } in newest_first {
            let own = Timeline::over(extent.versions());
            for run in without(&own, &taken).runs() {
                self.0.push(Holding { part, extent: extent.narrowed(run.start..run.end) });
            }
            taken = taken.combine(&own, u64::max);
        }
        self.0.sort_unstable_by_key(|holding| holding.extent.first);
    }

    /// The versions that do not simply follow the one before, in order.
    pub fn irregulars(&self) -> Result<Vec<Irregular>> {
        let mut all = Vec::new();
        for Holding { part, extent } in &self.0 {
            part.check(part.catalog.irregulars(extent, &mut all))?;
        }
        Ok(all)
    }
}

/// The versions of one set that are not in another.
fn without(versions: &Timeline<Version>, others: &Timeline<Version>) -> Timeline<Version> {
    versions.combine(others, |_, other| u64::from(other == 0))
}

/// Visits each tile that has versions of a document, and perhaps a few that have none.
#[inline]
pub(crate) fn for_tiles_of(
    corpus: &Corpus,
    key: &[u8],
    visit: impl FnMut(TileId) -> Result<()>,
) -> Result<()> {
    let mut covering = corpus.segments().with_key(key);
    // An array, so that the usual case needs no allocation.
    let few: [Option<TileId>; FEW_TILES] = std::array::from_fn(|_| covering.next());
    let has_more = few[FEW_TILES - 1].is_some() && covering.next().is_some();
    if has_more {
        return tiles_by_commit(corpus, key)?.into_iter().try_for_each(visit);
    }
    few.into_iter().flatten().try_for_each(visit)
}

/// Finds a document's tiles through the log. A version's commit tells its tile, and the search goes
/// on with the first version that the tiles so far do not hold.
fn tiles_by_commit(corpus: &Corpus, key: &[u8]) -> Result<Vec<TileId>> {
    let view = corpus.view();
    let Some(document) = view.document(key)? else { return Ok(Vec::new()) };
    let mut tiles = Vec::new();
    let mut found = Timeline::default();
    let mut next = Version::FIRST;
    while next <= document.last {
        let commit = CommitId::new(view.version_of(&document, next)?.header.commit);
        for tile in corpus.segments().with_version(key, next, Some(commit)) {
            if !tiles.contains(&tile) {
                tiles.push(tile);
                add_final_versions(corpus, tile, key, &mut found)?;
            }
        }
        next = next.next();
        if let Some(run) = found.runs_in(next..Version::MAX.next()).next()
            && run.start == next
        {
            next = run.end;
        }
    }
    Ok(tiles)
}

/// Adds to `found` the versions of a document that a tile holds and no other tile can replace. That
/// leaves out the withheld ones, whose text may have come since.
fn add_final_versions(
    corpus: &Corpus,
    tile: TileId,
    key: &[u8],
    found: &mut Timeline<Version>,
) -> Result<()> {
    let part = corpus.part(tile)?;
    let mut extents = Vec::new();
    part.check(part.catalog.find(key, None, |extent| extents.push(extent)))?;
    let live = match part.segment() {
        Some(segment) => Some(part.check(corpus.segments().live_slots(tile, segment))?),
        None => None,
    };
    for extent in extents {
        let mut slots = Timeline::over(extent.slots.clone());
        if let Some(live) = &live {
            slots = slots.within(live);
        }
        let mut held = Timeline::default();
        for run in slots.runs() {
            held.push(extent.version(run.start)..extent.version(run.end), 1);
        }
        let mut irregulars = Vec::new();
        part.check(part.catalog.irregulars(&extent, &mut irregulars))?;
        let mut withheld: Vec<_> = irregulars
            .iter()
            .filter(|irregular| irregular.state == State::Withheld)
            .map(|irregular| irregular.version..irregular.version.next())
            .collect();
        *found = found.combine(&without(&held, &Timeline::union_of(&mut withheld)), u64::max);
    }
    Ok(())
}
