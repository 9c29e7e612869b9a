//! The one interface of all kinds of index.

use crate::IndexKind;
use crate::blocks::{BlockSet, Blocks, Load, Place};
use crate::grammar::{Grammar, Listing};
use crate::needle::Needle;
use crate::stop::{Stop, Stopped};
use crate::succinct::{Checked, Damage, Sink, Source};
use crate::timeline::{Detail, Timeline};

pub(crate) enum Index {
    Grammar(Grammar),
}

impl Index {
    /// The most memory that building a segment from so much takes.
    pub(super) fn build_memory(kind: IndexKind, load: Load) -> usize {
        match kind {
            IndexKind::Grammar => load.items * 22 + load.blocks * 120 + load.changes * 24,
            IndexKind::Bounded => load.items * 48 + load.blocks * 160 + load.changes * 48,
        }
    }

    /// Writes the blocks, then their index.
    pub(super) fn write(
        sink: &mut Sink,
        kind: IndexKind,
        set: &BlockSet,
        stop: &Stop,
    ) -> Result<(), Stopped> {
        let mut index = Sink::default();
        match kind {
            IndexKind::Grammar => {
                index.number(0);
                Grammar::write(&mut index, set, Listing::Climbing, stop, || set.write(sink, stop))?;
            }
            IndexKind::Bounded => {
                index.number(2);
                Grammar::write(&mut index, set, Listing::Bounded, stop, || set.write(sink, stop))?;
            }
        }
        sink.append(index);
        Ok(())
    }

    pub(super) fn open(source: &mut Source, blocks: &Blocks) -> Checked<Index> {
        match source.number()? {
            0 => Ok(Index::Grammar(Grammar::open(source, blocks, Listing::Climbing)?)),
            2 => Ok(Index::Grammar(Grammar::open(source, blocks, Listing::Bounded)?)),
            _ => Err(Damage::Shape),
        }
    }

    pub fn kind(&self) -> IndexKind {
        match self {
            Index::Grammar(it) if it.listing() == Listing::Bounded => IndexKind::Bounded,
            Index::Grammar(_) => IndexKind::Grammar,
        }
    }

    /// How often each slot holds the needle.
    pub fn timeline(&self, blocks: &Blocks, needle: &Needle, detail: Detail) -> Checked<Timeline> {
        match self {
            Index::Grammar(grammar) => grammar.timeline(blocks, needle, detail),
        }
    }

    /// The occurrences in all slots.
    pub fn total(&self, blocks: &Blocks, needle: &Needle) -> Checked<u64> {
        match self {
            Index::Grammar(grammar) => grammar.total(blocks, needle),
        }
    }

    /// Every occurrence in the distinct text.
    pub fn places(&self, blocks: &Blocks, needle: &Needle) -> Checked<Vec<Place>> {
        match self {
            Index::Grammar(grammar) => grammar.places(blocks, needle),
        }
    }
}
