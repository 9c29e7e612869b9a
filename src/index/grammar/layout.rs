//! Uses and rules, as they are packed on disk.

use std::ops::Range;

use crate::succinct::{
    Checked, Damage, LinearInts, PackedInts, Sink, Source, ensure, partition_point, width_of,
};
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

/// How uses are packed. In a grammar of the groups alone, both of their numbers need fewer bits.
#[derive(Clone, Copy)]
struct Packing {
    first_block: u32,
    end_width: u32,
}

impl Packing {
    fn fitting(uses: impl Iterator<Item = Use>) -> Packing {
        let widest = |(first, end): (u32, u16), it: Use| (first.min(it.block.0), end.max(it.end));
        let (first_block, end) = uses.fold((u32::MAX, 1), widest);
        Packing { first_block, end_width: width_of((end - 1).into()) }
    }

    fn pack(self, used: Use) -> u64 {
        let block = u64::from(used.block.0 - self.first_block);
        (block << self.end_width | u64::from(used.end - 1)) << 1 | u64::from(used.in_block)
    }

    #[inline(always)]
    fn unpack(self, packed: u64) -> Use {
        Use {
            block: Block(self.first_block.wrapping_add((packed >> 1 >> self.end_width) as u32)),
            end: (packed >> 1 & ((1 << self.end_width) - 1)) as u16 + 1,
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
    packing: Packing,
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
        points: impl Iterator<Item = (Use, bool)> + Clone,
        first_points_of_bytes: &[u32],
        tails: &[(u32, Use)],
        ids: u32,
    ) {
        let packing =
            Packing::fitting(points.clone().map(|it| it.0).chain(tails.iter().map(|it| it.1)));
        sink.number(packing.first_block.into());
        sink.number(packing.end_width.into());
        let points: Vec<u64> =
            points.map(|(point, is_last)| packing.pack(point) << 1 | u64::from(is_last)).collect();
        PackedInts::write(sink, points.iter().copied());
        PackedInts::write(sink, first_points_of_bytes.iter().map(|&first| first.into()));
        LinearInts::write(
            sink,
            (0..=ids).map(|id| tails.partition_point(|tail| tail.0 < id) as u64),
        );
        PackedInts::write(sink, tails.iter().map(|tail| packing.pack(tail.1)));
    }

    pub fn open(source: &mut Source) -> Checked<Uses> {
        let (first_block, end_width) = (source.count()? as u32, source.count()? as u32);
        ensure(end_width <= u8::BITS)?;
        Ok(Uses {
            packing: Packing { first_block, end_width },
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
        Ok(self.packing.unpack(self.points.get(index)? >> 1))
    }

    #[inline]
    pub fn points(&self, range: Range<usize>) -> Checked<impl Iterator<Item = Use>> {
        Ok(self.points.slice(range)?.map(|packed| self.packing.unpack(packed >> 1)))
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
            visit(self.packing.unpack(packed >> 1))?;
            next = (packed & 1 == 0).then_some(index + 1);
        }
        tails.map(|tail| self.packing.unpack(tail)).try_for_each(visit)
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
    /// The blocks before this one are home to no rule, and have no entry in the next list.
    first_home: usize,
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
        let first_home = first_in_block.partition_point(|&first| first == 0).saturating_sub(1);
        sink.count(first_home);
        LinearInts::write(sink, first_in_block[first_home..].iter().map(|&first| first.into()));
        PackedInts::write(sink, rules.map(pack));
        LinearInts::write(sink, occurrences.iter().copied());
        PackedInts::write(sink, heavy.iter().map(|it| it.0.into()));
        PackedInts::write(sink, heavy.iter().map(|it| it.1.0.into()));
    }

    pub fn open(source: &mut Source) -> Checked<Rules> {
        Ok(Rules {
            first_home: source.count()?,
            first_in_block: LinearInts::open(source)?,
            packed: PackedInts::open(source)?,
            occurrences: LinearInts::open(source)?,
            heavy_ids: PackedInts::open(source)?,
            heavy_timelines: PackedInts::open(source)?,
        })
    }

    #[inline]
    fn innermost(&self, block: Block, fits: impl Fn(u16, u16) -> bool) -> Checked<Option<Rule>> {
        let Some(home) = block.index().checked_sub(self.first_home) else { return Ok(None) };
        let ids = self.first_in_block.span(home)?;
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
