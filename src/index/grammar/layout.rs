//! Uses and rules, as they are packed on disk.

use std::ops::Range;

use crate::succinct::{Checked, Damage, LinearInts, PackedInts, Sink, Source, partition_point};
use crate::text::blocks::Block;
use crate::timeline::TimelineId;

/// One appearance of a symbol (a byte, a rule or a child block) in a rule or block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Use {
    pub block: Block,
    /// Where the symbol ends in the block, from 1 to 256.
    pub end: u16,
    /// Whether it stands in the block's own body, and not in a rule that has its home there.
    pub in_block: bool,
}

impl Use {
    fn pack(self) -> u64 {
        u64::from(self.block.0) << 9 | u64::from(self.end - 1) << 1 | u64::from(self.in_block)
    }

    #[inline(always)]
    fn unpack(packed: u64) -> Use {
        Use {
            block: Block((packed >> 9) as u32),
            end: (packed >> 1 & 0xff) as u16 + 1,
            in_block: packed & 1 == 1,
        }
    }
}

/// A byte or a rule: a symbol whose uses can be listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Symbol {
    /// The byte's value, or 256 more than the rule's number.
    pub id: u32,
    /// One more than the index of its first point; 0 if it has none.
    pub first_point: u32,
}

/// The uses of all symbols. Those with more of their body after them are the grid's *points*. The
/// others are *tails*, which no search can find, so they take no room in the grid.
pub(super) struct Uses {
    /// In the grid's bottom order, each with a bit that says whether it is its symbol's last.
    points: PackedInts,
    first_points_of_bytes: PackedInts,
    first_tails: LinearInts,
    tails: PackedInts,
}

impl Uses {
    /// Takes the points with whether each is its symbol's last, and the tails by their symbols' ids.
    pub fn write(
        sink: &mut Sink,
        points: impl Iterator<Item = (Use, bool)>,
        first_points_of_bytes: &[u32],
        (tails, ids): (&[(u32, Use)], u32),
    ) {
        let points: Vec<u64> =
            points.map(|(point, is_last)| point.pack() << 1 | u64::from(is_last)).collect();
        PackedInts::write(sink, points.iter().copied());
        PackedInts::write(sink, first_points_of_bytes.iter().map(|&first| first.into()));
        LinearInts::write(
            sink,
            (0..=ids).map(|id| tails.partition_point(|tail| tail.0 < id) as u64),
        );
        PackedInts::write(sink, tails.iter().map(|tail| tail.1.pack()));
    }

    pub fn open(source: &mut Source) -> Checked<Uses> {
        Ok(Uses {
            points: PackedInts::open(source)?,
            first_points_of_bytes: PackedInts::open(source)?,
            first_tails: LinearInts::open(source)?,
            tails: PackedInts::open(source)?,
        })
    }

    pub fn len(&self) -> usize {
        self.points.len() + self.tails.len()
    }

    #[inline(always)]
    pub fn point(&self, index: usize) -> Checked<Use> {
        Ok(Use::unpack(self.points.get(index)? >> 1))
    }

    #[inline]
    pub fn points(&self, range: Range<usize>) -> Checked<impl Iterator<Item = Use>> {
        Ok(self.points.slice(range)?.map(|packed| Use::unpack(packed >> 1)))
    }

    pub fn byte(&self, byte: u8) -> Checked<Symbol> {
        Ok(Symbol {
            id: byte.into(),
            first_point: self.first_points_of_bytes.get(byte.into())? as u32,
        })
    }

    /// Visits all uses of a symbol.
    #[inline]
    pub fn of_symbol(
        &self,
        symbol: Symbol,
        mut visit: impl FnMut(Use) -> Checked<()>,
    ) -> Checked<()> {
        let tails = self.tails.slice(self.first_tails.span(symbol.id as usize)?)?;
        let mut next = (symbol.first_point as usize).checked_sub(1);
        while let Some(index) = next {
            let packed = self.points.get(index)?;
            visit(Use::unpack(packed >> 1))?;
            next = (packed & 1 == 0).then_some(index + 1);
        }
        tails.map(Use::unpack).try_for_each(visit)
    }
}

/// A rule, at its home.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rule {
    /// First, so that rules sort before the rules that use them.
    pub len: u16,
    pub id: u32,
    pub end: u16,
    pub is_heavy: bool,
    pub first_point: u32,
}

impl Rule {
    pub fn symbol(self) -> Symbol {
        Symbol { id: self.id.saturating_add(256), first_point: self.first_point }
    }
}

/// The rules in order of their homes: block by block, and inner rules before those around them.
pub(super) struct Rules {
    first_in_block: LinearInts,
    packed: PackedInts,
    occurrences: LinearInts,
    heavy_ids: PackedInts,
    heavy_timelines: PackedInts,
}

impl Rules {
    pub fn write(
        sink: &mut Sink,
        first_in_block: &[u32],
        rules: impl Iterator<Item = Rule> + Clone,
        occurrences: &[u64],
        heavy: &[(u32, TimelineId)],
    ) {
        let pack = |rule: Rule| {
            u64::from(rule.first_point) << 17
                | u64::from(rule.is_heavy) << 16
                | u64::from(rule.len - 1) << 8
                | u64::from(rule.end - 1)
        };
        LinearInts::write(sink, first_in_block.iter().map(|&first| first.into()));
        PackedInts::write(sink, rules.map(pack));
        LinearInts::write(sink, occurrences.iter().copied());
        PackedInts::write(sink, heavy.iter().map(|it| it.0.into()));
        PackedInts::write(sink, heavy.iter().map(|it| it.1.0.into()));
    }

    pub fn open(source: &mut Source) -> Checked<Rules> {
        Ok(Rules {
            first_in_block: LinearInts::open(source)?,
            packed: PackedInts::open(source)?,
            occurrences: LinearInts::open(source)?,
            heavy_ids: PackedInts::open(source)?,
            heavy_timelines: PackedInts::open(source)?,
        })
    }

    #[inline]
    fn innermost(&self, block: Block, fits: impl Fn(u16, u16) -> bool) -> Checked<Option<Rule>> {
        let ids = self.first_in_block.span(block.index())?;
        for (id, packed) in (ids.start..).zip(self.packed.slice(ids)?) {
            let (end, len) = ((packed & 0xff) as u16 + 1, (packed >> 8 & 0xff) as u16 + 1);
            if fits(end.saturating_sub(len), end) {
                let (is_heavy, first_point) = (packed >> 16 & 1 == 1, (packed >> 17) as u32);
                return Ok(Some(Rule { len, id: id as u32, end, is_heavy, first_point }));
            }
        }
        Ok(None)
    }

    /// The lowest rule that goes on after the end of a use; `None` if only its block does.
    #[inline]
    pub fn around_point(&self, point: Use) -> Checked<Option<Rule>> {
        if point.in_block {
            return Ok(None);
        }
        self.innermost(point.block, |start, end| start < point.end && point.end < end)
    }

    /// The rule in whose body a symbol of this length is used; `None` for the block's own body.
    #[inline]
    pub fn around_use(&self, used: Use, len: u16) -> Checked<Option<Rule>> {
        if used.in_block {
            return Ok(None);
        }
        let holds = |start, end| start + len <= used.end && used.end <= end && end - start > len;
        self.innermost(used.block, holds)?.ok_or(Damage::Shape).map(Some)
    }

    /// How often a rule occurs in all slots.
    pub fn occurrences(&self, rule: Rule) -> Checked<u64> {
        self.occurrences.get(rule.id as usize)
    }

    #[cfg(test)]
    pub fn heavy_count(&self) -> usize {
        self.heavy_ids.len()
    }

    pub fn heavy_timeline(&self, rule: Rule) -> Checked<TimelineId> {
        let is_earlier = |index| Ok(self.heavy_ids.get(index)? < rule.id.into());
        let index = partition_point(0..self.heavy_ids.len(), is_earlier)?;
        Ok(TimelineId(self.heavy_timelines.get(index)? as u32))
    }
}
