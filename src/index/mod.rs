//! The one interface of all kinds of index.

pub(crate) mod grammar;
pub(crate) mod hybrid;
pub(crate) mod runs;
#[cfg(test)]
mod testing;

use libsais::LibsaisError;

use crate::index::grammar::{Grammar, Listing};
use crate::index::hybrid::Hybrid;
use crate::index::runs::{ListingMethod, PdlShape, RunsIndex};
use crate::model::cancellation::Cancelled;
use crate::succinct::{Checked, Damage, Sink, Source};
use crate::text::blocks::{BlockSet, Blocks, Load, Place};
use crate::text::needle::Needle;
use crate::timeline::{Detail, Gathered, Timeline};
use crate::{Error, IndexKind};

/// Why a build ended without an index.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Abandoned {
    Cancelled(Cancelled),
    /// It would pass the memory budget, or the system refused the memory. Fewer versions may fit.
    TooLarge,
}

impl From<Cancelled> for Abandoned {
    fn from(cancelled: Cancelled) -> Abandoned {
        Abandoned::Cancelled(cancelled)
    }
}

impl From<LibsaisError> for Abandoned {
    /// Its input is valid by construction, so it ran out of memory.
    fn from(_: LibsaisError) -> Abandoned {
        Abandoned::TooLarge
    }
}

impl From<Abandoned> for Error {
    fn from(abandoned: Abandoned) -> Error {
        match abandoned {
            Abandoned::Cancelled(cancelled) => cancelled.into(),
            Abandoned::TooLarge => Error::Busy {
                reason:
                    "the system has too little memory to build an index; lower the memory budget"
                        .to_owned(),
            },
        }
    }
}

#[allow(clippy::large_enum_variant, reason = "a segment has one, and is never moved once shared")]
pub(crate) enum Index {
    Grammar(Grammar),
    Hybrid(Hybrid),
    Runs(RunsIndex, ListingMethod),
}

impl Index {
    /// The most memory that building a segment from so much takes. `text` is the size of all
    /// its versions.
    pub fn build_memory(kind: IndexKind, load: Load, text: u64) -> usize {
        match kind {
            IndexKind::Grammar => load.items * 26 + load.blocks * 64 + load.changes * 24,
            IndexKind::Bounded => load.items * 48 + load.blocks * 160 + load.changes * 48,
            IndexKind::Hybrid => hybrid::build_memory(load),
            IndexKind::Runs => runs::expected_memory(load, text)
                .saturating_add(load.items * 2 + load.blocks * 120 + load.changes * 24),
        }
    }

    /// Writes the blocks, then their index. Runs that turn out not to fit the `budget` give way to a
    /// grammar, whose memory is known in advance and is less.
    pub fn write(
        sink: &mut Sink,
        kind: IndexKind,
        set: &BlockSet,
        (pdl, budget): (PdlShape, usize),
    ) -> Result<(), Abandoned> {
        let mut index = Sink::default();
        match kind {
            IndexKind::Grammar => {
                index.number(0);
                Grammar::write(&mut index, set, Listing::Climbing, || set.write(sink))?;
            }
            IndexKind::Bounded => {
                index.number(2);
                Grammar::write(&mut index, set, Listing::Bounded, || set.write(sink))?;
            }
            IndexKind::Hybrid => {
                index.number(3);
                Hybrid::write(&mut index, set, |it| set.write_with(sink, it))?;
            }
            IndexKind::Runs => {
                index.number(1);
                let memory = budget.saturating_sub(set.text.len() + set.len() * 40);
                match RunsIndex::write(&mut index, set, pdl, memory) {
                    Ok(()) => set.write(sink)?,
                    Err(cancelled @ Abandoned::Cancelled(_)) => return Err(cancelled),
                    Err(Abandoned::TooLarge) => {
                        return Index::write(sink, IndexKind::Grammar, set, (pdl, budget));
                    }
                }
            }
        }
        sink.append(index);
        Ok(())
    }

    pub fn open(source: &mut Source, blocks: &Blocks) -> Checked<Index> {
        match source.number()? {
            0 => Ok(Index::Grammar(Grammar::open(source, blocks, Listing::Climbing)?)),
            2 => Ok(Index::Grammar(Grammar::open(source, blocks, Listing::Bounded)?)),
            1 => Ok(Index::Runs(RunsIndex::open(source)?, ListingMethod::Auto)),
            3 => Ok(Index::Hybrid(Hybrid::open(source, blocks)?)),
            _ => Err(Damage::Shape),
        }
    }

    pub fn kind(&self) -> IndexKind {
        match self {
            Index::Grammar(it) if it.listing() == Listing::Bounded => IndexKind::Bounded,
            Index::Grammar(_) => IndexKind::Grammar,
            Index::Hybrid(_) => IndexKind::Hybrid,
            Index::Runs(..) => IndexKind::Runs,
        }
    }

    /// Only the runs have a choice of methods.
    pub fn list_by(&mut self, method: ListingMethod) {
        if let Index::Runs(_, chosen) = self {
            *chosen = method;
        }
    }

    /// How often each slot holds the needle.
    #[inline]
    pub fn timeline(&self, blocks: &Blocks, needle: &Needle, detail: Detail) -> Checked<Timeline> {
        match self {
            Index::Grammar(grammar) => grammar.timeline(blocks, needle, detail),
            Index::Hybrid(hybrid) => hybrid.timeline(blocks, needle, detail),
            Index::Runs(runs, method) => runs.timeline(blocks, needle, detail, *method),
        }
    }

    /// The occurrences in all slots.
    pub fn total(&self, blocks: &Blocks, needle: &Needle) -> Checked<u64> {
        match self {
            Index::Grammar(grammar) => grammar.total(blocks, needle),
            Index::Hybrid(hybrid) => hybrid.total(blocks, needle),
            Index::Runs(runs, _) => runs.total(blocks, needle),
        }
    }

    /// The slots that hold the needle.
    pub fn versions(&self, blocks: &Blocks, needle: &Needle) -> Checked<u64> {
        if let Index::Runs(runs, _) = self
            && let Some(versions) = runs.versions(blocks, needle)?
        {
            return Ok(versions);
        }
        Ok(self.timeline(blocks, needle, Detail::Presence)?.presence().total())
    }

    /// Adds to `sum` what the index can tell to be whole words, and returns the other places that
    /// may be. The needle has no line break.
    pub fn gather_words(
        &self,
        blocks: &Blocks,
        needle: &Needle,
        sum: &mut Gathered,
    ) -> Checked<Vec<Place>> {
        match self {
            Index::Hybrid(hybrid) => hybrid.gather_words(blocks, needle, sum),
            _ => self.places(blocks, needle),
        }
    }

    /// No slot holds more than so many bytes of the end of these. A grammar cannot search backwards,
    /// and rules nothing out.
    pub fn longest_end(&self, bytes: &[u8]) -> Checked<usize> {
        match self {
            Index::Grammar(_) => Ok(bytes.len()),
            Index::Hybrid(hybrid) => hybrid.longest_end(bytes),
            Index::Runs(runs, _) => runs.longest_end(bytes),
        }
    }

    /// `false` only if no slot holds these few bytes.
    pub fn may_hold(&self, blocks: &Blocks, bytes: &[u8]) -> Checked<bool> {
        match self {
            Index::Grammar(grammar) => Ok(grammar.total(blocks, &Needle::new(bytes, false))? > 0),
            Index::Hybrid(hybrid) => hybrid.may_hold(bytes),
            Index::Runs(runs, _) => Ok(runs.longest_end(bytes)? == bytes.len()),
        }
    }

    /// Every occurrence in the distinct text.
    pub fn places(&self, blocks: &Blocks, needle: &Needle) -> Checked<Vec<Place>> {
        match self {
            Index::Grammar(grammar) => grammar.places(blocks, needle),
            Index::Hybrid(hybrid) => hybrid.places(blocks, needle),
            Index::Runs(runs, _) => runs.places(blocks, needle),
        }
    }
}
