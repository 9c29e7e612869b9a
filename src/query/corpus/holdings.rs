//! Which parts hold a document's versions.

use super::Corpus;
use super::part::{Part, PartId};
use crate::segment::{Extent, Irregular, TileId};
use crate::timeline::Timeline;
use crate::{CommitId, Error, Result, State, Version};

/// With more tiles than this around a key, asking the log which have it is quicker than asking each.
const FEW_TILES: usize = 6;

/// All versions of a document, each once and in order. A version whose text came late is in an
/// extent of the part that has the text.
#[derive(Default)]
pub(crate) struct Holdings<'a> {
    pub extents: Vec<(Part<'a>, Extent)>,
}

pub(crate) fn missing_version() -> Error {
    Error::invalid("the segments lack a version that the log has; run `annals verify`")
}

impl<'a> Holdings<'a> {
    pub fn of(corpus: &'a Corpus, key: &[u8]) -> Result<Holdings<'a>> {
        Holdings::gather(corpus, key, |_| None)
    }

    /// An extent that is `known` for a part saves the search for the key there.
    pub fn gather<'k>(
        corpus: &'a Corpus,
        key: &[u8],
        known: impl Fn(PartId) -> Option<(Part<'a>, &'k Extent)>,
    ) -> Result<Holdings<'a>> {
        let mut all = Holdings::default();
        let mut add = |part: Part<'a>, known| {
            part.check(part.catalog.find(key, known, |extent| all.extents.push((part, extent))))
        };
        for_tiles_of(corpus, key, |tile| match known(PartId(tile.0)) {
            Some((part, extent)) => add(part, Some(extent)),
            None => add(corpus.part(tile)?, None),
        })?;
        corpus.backlog()?.try_for_each(|part| add(part, None))?;
        if !all.is_in_order() {
            all.keep_newest();
        }
        if all.is_in_order() { Ok(all) } else { Err(missing_version()) }
    }

    fn is_in_order(&self) -> bool {
        let mut end = Version::FIRST;
        self.extents
            .iter()
            .all(|(_, it)| it.first == std::mem::replace(&mut end, it.versions().end))
    }

    /// Gives each version to the newest part that has it.
    fn keep_newest(&mut self) {
        self.extents.sort_unstable_by_key(|(_, extent)| extent.first);
        if self.is_in_order() {
            return;
        }
        let (mut all, mut taken) = (std::mem::take(&mut self.extents), Timeline::default());
        all.sort_unstable_by_key(|(part, _)| std::cmp::Reverse(part.id));
        for (part, extent) in all {
            let own = Timeline::over(extent.versions());
            let new = own.combine(&taken, |own, taken| u64::from(own > taken));
            self.extents
                .extend(new.runs().iter().map(|it| (part, extent.narrowed(it.start..it.end))));
            taken = taken.combine(&own, u64::max);
        }
        self.extents.sort_unstable_by_key(|(_, extent)| extent.first);
    }

    /// The versions that do not simply follow the one before, in order.
    pub fn irregulars(&self) -> Result<Vec<Irregular>> {
        let mut all = Vec::new();
        for (part, extent) in &self.extents {
            part.check(part.catalog.irregulars(extent, &mut all))?;
        }
        Ok(all)
    }
}

/// Visits each tile that has versions of a document, and perhaps a few that have none.
#[inline]
pub(crate) fn for_tiles_of(
    corpus: &Corpus,
    key: &[u8],
    visit: impl FnMut(TileId) -> Result<()>,
) -> Result<()> {
    let mut around = corpus.segments().with_key(key);
    let few: [Option<TileId>; FEW_TILES] = std::array::from_fn(|_| around.next());
    if few[FEW_TILES - 1].is_some() && around.next().is_some() {
        return tiles_by_commit(corpus, key)?.into_iter().try_for_each(visit);
    }
    few.into_iter().flatten().try_for_each(visit)
}

/// Goes from the record of a version to its tile, and on to the first version that this lacks.
fn tiles_by_commit(corpus: &Corpus, key: &[u8]) -> Result<Vec<TileId>> {
    let (view, segments) = (corpus.view(), corpus.segments());
    let Some(document) = view.document(key)? else { return Ok(Vec::new()) };
    let (mut tiles, mut found) = (Vec::new(), Timeline::<Version>::default());
    let (mut next, mut irregulars) = (Version::FIRST, Vec::new());
    while next <= document.last {
        let commit = CommitId::new(view.version_of(&document, next)?.header.commit);
        for tile in segments.with_version(key, next, Some(commit)) {
            if tiles.contains(&tile) {
                continue;
            }
            tiles.push(tile);
            let (part, mut extents) = (corpus.part(tile)?, Vec::new());
            part.check(part.catalog.find(key, None, |extent| extents.push(extent)))?;
            let live =
                part.segment.map(|it| part.check(segments.live_slots(tile, it))).transpose()?;
            for extent in extents {
                let slots = Timeline::over(extent.slots.clone());
                let (mut own, slots) = (
                    Timeline::default(),
                    live.as_ref().map(|it| slots.within(it)).unwrap_or(slots),
                );
                for run in slots.runs() {
                    own.push(extent.version(run.start)..extent.version(run.end), 1);
                }
                // The text of a withheld version may have come since, so its record is looked at.
                part.check(part.catalog.irregulars(&extent, &mut irregulars))?;
                let withheld = irregulars.drain(..).filter(|it| it.state == State::Withheld);
                let withheld = Timeline::union_of(
                    &mut withheld.map(|it| it.version..it.version.next()).collect::<Vec<_>>(),
                );
                found = found.combine(
                    &own.combine(&withheld, |own, withheld| u64::from(own > withheld)),
                    u64::max,
                );
            }
        }
        next = next.next();
        next = found
            .runs_in(next..Version::MAX.next())
            .next()
            .filter(|it| it.start == next)
            .map_or(next, |it| it.end);
    }
    Ok(tiles)
}
