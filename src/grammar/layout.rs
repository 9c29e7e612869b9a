//! Uses and rules, as they are packed on disk.

use std::ops::Range;

use crate::blocks::Block;
use crate::succinct::{Checked, Damage, LinearInts, PackedInts, Sink, Source, partition_point};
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

/// The uses in the grid's bottom order, in which those of one symbol stand together.
pub(super) struct Uses {
    packed: PackedInts,
    /// For each byte value, one more than the index of its first use; 0 if it has none.
    of_bytes: PackedInts,
}

impl Uses {
    /// Takes each use with whether it is its symbol's last.
    pub fn write(
        sink: &mut Sink,
        uses: impl Iterator<Item = (Use, bool)>,
        first_of_bytes: &[Option<u32>],
    ) {
        let pack = |(it, is_last): (Use, bool)| {
            u64::from(it.block.0) << 10
                | u64::from(it.end - 1) << 2
                | u64::from(it.in_block) << 1
                | u64::from(is_last)
        };
        let packed: Vec<u64> = uses.map(pack).collect();
        PackedInts::write(sink, packed.iter().copied());
        PackedInts::write(
            sink,
            first_of_bytes.iter().map(|first| first.map_or(0, |it| u64::from(it) + 1)),
        );
    }

    pub fn open(source: &mut Source) -> Checked<Uses> {
        Ok(Uses { packed: PackedInts::open(source)?, of_bytes: PackedInts::open(source)? })
    }

    pub fn len(&self) -> usize {
        self.packed.len()
    }

    #[inline]
    fn unpack(packed: u64) -> Use {
        Use {
            block: Block((packed >> 10) as u32),
            end: (packed >> 2 & 0xff) as u16 + 1,
            in_block: packed & 2 != 0,
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> Checked<Use> {
        self.packed.get(index).map(Self::unpack)
    }

    #[inline]
    pub fn slice(&self, range: Range<usize>) -> Checked<impl Iterator<Item = Use>> {
        Ok(self.packed.slice(range)?.map(Self::unpack))
    }

    pub fn first_of_byte(&self, byte: u8) -> Checked<Option<usize>> {
        Ok((self.of_bytes.get(byte.into())? as u32 as usize).checked_sub(1))
    }

    /// Visits all uses of the symbol whose first use is at `index`.
    #[inline]
    pub fn of_symbol(
        &self,
        mut index: usize,
        mut visit: impl FnMut(Use) -> Checked<()>,
    ) -> Checked<()> {
        loop {
            let packed = self.packed.get(index)?;
            visit(Self::unpack(packed))?;
            if packed & 1 == 1 {
                return Ok(());
            }
            index += 1;
        }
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
    pub first_use: u32,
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
            u64::from(rule.first_use) << 17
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
                let (is_heavy, first_use) = (packed >> 16 & 1 == 1, (packed >> 17) as u32);
                return Ok(Some(Rule { len, id: id as u32, end, is_heavy, first_use }));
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
