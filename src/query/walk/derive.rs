//! The timelines of a document that has more than whole, indexed versions: slices add up, patches
//! count from their bases, and the rest is scanned.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::frontier::CursorId;
use super::walker::{Scope, Walker, runs_in};
use crate::log::Offset;
use crate::segment::{Excerpt, ExcerptId};
use crate::succinct::ensure;
use crate::timeline::{Detail, Slot, Timeline};
use crate::{Result, Version};

/// A version that no index has the counts of.
#[derive(Clone, Copy)]
pub(crate) struct Derived {
    pub version: Version,
    pub way: Way,
}

#[derive(Clone, Copy)]
pub(crate) enum Way {
    /// With its record, if that is known.
    Scan(Option<Offset>),
    Patch(Patched),
}

#[derive(Clone, Copy)]
pub(crate) struct Patched {
    pub cursor: CursorId,
    pub slot: Slot,
    pub excerpt: ExcerptId,
    pub base: Version,
    pub has_whole_lines: bool,
}

impl Derived {
    pub fn as_patch(self) -> Option<Patched> {
        if let Way::Patch(patched) = self.way { Some(patched) } else { None }
    }
}

impl Walker<'_> {
    pub(crate) fn derive_timelines(&mut self) -> Result<()> {
        self.list_derived()?;
        self.drop_unneeded()?;
        let (plan, derived) = (Arc::clone(&self.plan), std::mem::take(&mut self.document.derived));
        let patches = || derived.iter().filter_map(|it| it.as_patch());

        let mut indexed = Vec::with_capacity(plan.leaves.len());
        for leaf in 0..plan.leaves.len() {
            // Whether a patch took the last occurrence depends on how many there were.
            let difference =
                |it: Patched| self.cursors[it.cursor].searches[leaf].answer.difference(it.slot);
            if patches().filter_map(difference).any(|it| it < 0) {
                for (id, _) in &self.document.extents {
                    self.cursors[*id].count_exactly(&plan, leaf)?;
                }
            }
            indexed.push(self.indexed_counts(leaf));
            self.document.timelines[leaf].clear();
        }

        let detail = |leaf: &crate::query::plan::Leaf, wanted| match patches().next() {
            Some(_) => Detail::Counts,
            None => leaf.detail(wanted),
        };
        let mut done = Version::FIRST;
        for &Derived { version, way } in &derived {
            let text = if let Way::Scan(record) = way {
                self.scan(version, record)?
            } else {
                Arc::default()
            };
            for (leaf, timeline) in self.document.timelines.iter_mut().enumerate() {
                indexed[leaf]
                    .runs_in(done..version)
                    .for_each(|it| timeline.push(it.start..it.end, it.count));
                let count = match way {
                    Way::Scan(_) => plan.leaves[leaf]
                        .pattern
                        .count(&text, detail(&plan.leaves[leaf], self.detail)),
                    Way::Patch(Patched { cursor, slot, base, .. }) => {
                        let difference =
                            self.cursors[cursor].searches[leaf].answer.difference(slot);
                        timeline.count_at(base).saturating_add_signed(difference.unwrap_or(0))
                    }
                };
                timeline.push(version..version.next(), count);
            }
            done = version.next();
        }
        for (timeline, indexed) in self.document.timelines.iter_mut().zip(indexed) {
            indexed
                .runs_in(done..Version::MAX.next())
                .for_each(|it| timeline.push(it.start..it.end, it.count));
        }
        self.document.derived = derived;
        Ok(())
    }

    /// The sum of what the indexes say about a pattern.
    fn indexed_counts(&self, leaf: usize) -> Timeline<Version> {
        let mut sum = Timeline::<Version>::default();
        for (id, extent) in &self.document.extents {
            let runs = runs_in(self.cursors[*id].searches[leaf].runs_ahead(), extent);
            if sum.runs().last().is_none_or(|last| last.end <= extent.first) {
                runs.for_each(|(versions, count)| sum.push(versions, count));
            } else {
                let mut own = Timeline::default();
                runs.for_each(|(versions, count)| own.push(versions, count));
                sum = sum.combine(&own, u64::saturating_add);
            }
        }
        sum
    }

    fn list_derived(&mut self) -> Result<()> {
        let derived = &mut self.document.derived;
        for (id, extent) in &self.document.extents {
            let (cursor, slots) = (&self.cursors[*id], || extent.slots.clone());
            let scan =
                |slot, record| Derived { version: extent.version(slot), way: Way::Scan(record) };
            derived
                .extend(cursor.part.unindexed_in(slots()).iter().map(|it| scan(it.0, Some(it.1))));
            derived.extend(cursor.doubts_in(slots()).iter().map(|&slot| scan(slot, None)));
            let Some(segment) = cursor.part.segment.filter(|it| it.excerpts.census.differences > 0)
            else {
                continue;
            };
            let mut add_patches = || {
                for excerpt in segment.excerpts.within(slots())? {
                    if let Excerpt::Patch { base, has_whole_lines } =
                        segment.excerpts.get(excerpt)?
                    {
                        let slot = segment.excerpts.owner(excerpt)?;
                        ensure(slots().contains(&slot) && base < extent.version(slot))?;
                        let way = Way::Patch(Patched {
                            cursor: *id,
                            slot,
                            excerpt,
                            base,
                            has_whole_lines,
                        });
                        derived.push(Derived { version: extent.version(slot), way });
                    }
                }
                Ok(())
            };
            segment.check(add_patches())?;
        }
        // A scan has the last word on its version.
        derived.sort_by_key(|it| (it.version, it.as_patch().is_some()));
        derived.dedup_by_key(|it| it.version);
        Ok(())
    }

    /// Applies the filters before anything is scanned.
    fn drop_unneeded(&mut self) -> Result<()> {
        let has_scans = self.document.derived.iter().any(|it| it.as_patch().is_none());
        if !has_scans || self.plan.filters.is_empty() || self.scope == Scope::Unfiltered {
            return Ok(());
        }
        let (mut needed, mut candidates) = (BTreeSet::new(), Timeline::default());
        self.document
            .derived
            .iter()
            .for_each(|it| candidates.push(it.version..it.version.next(), 1));
        let allowed = if self.scope == Scope::AllowedAndPredecessors {
            let all = Timeline::over(Version::FIRST..self.lineage()?.end());
            let allowed = self.allowed(all)?;
            self.lineage()?.with_predecessors(&allowed)
        } else {
            self.allowed(candidates)?
        };
        if self.scope == Scope::AllowedAndHead {
            needed.extend(self.head()?);
        }
        let derived = &mut self.document.derived;
        derived.reverse();
        derived.retain(|it| {
            let is_needed = needed.remove(&it.version) | (allowed.count_at(it.version) > 0);
            needed.extend(it.as_patch().filter(|_| is_needed).map(|patch| patch.base));
            is_needed
        });
        derived.reverse();
        Ok(())
    }
}
