//! Which slots have an [excerpt](crate::text::excerpt) in place of their text, and of what kind.
//!
//! The blocks have two more slots for each excerpt, after those of the catalog: first all the texts
//! whose occurrences are *added* to their version's, then all those whose occurrences are *taken* from
//! them. So the indexes search excerpts like any version, and know nothing of them.
//!
//! A patch names its base by version, and refers to no other segment's blocks. So the base's segment
//! may be merged, lost or scanned without affecting it. Only a purge of the base must rebuild the
//! patch, which holds some of its text.

use std::ops::Range;

use crate::Version;
use crate::succinct::{Checked, Damage, LinearInts, Sink, Source, ensure, narrow, partition_point};
use crate::text::excerpt::patch::Shared;
use crate::timeline::Slot;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Excerpt {
    Legible,
    /// Bytes that do not compress, and whose legible stretches exceed the memory budget.
    Empty,
    Patch {
        base: Version,
        has_whole_lines: bool,
    },
    Slice {
        start: u32,
        len: u32,
        has_whole_lines: bool,
    },
}

/// An excerpt's place among those of its segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ExcerptId(usize);

impl Excerpt {
    pub fn is_noise(self) -> bool {
        matches!(self, Excerpt::Legible | Excerpt::Empty)
    }

    pub fn has_whole_lines(self) -> bool {
        match self {
            Excerpt::Legible | Excerpt::Empty => false,
            Excerpt::Patch { has_whole_lines, .. } | Excerpt::Slice { has_whole_lines, .. } => {
                has_whole_lines
            }
        }
    }

    fn code(self) -> u64 {
        let (kind, rest) = match self {
            Excerpt::Legible => (0, 0),
            Excerpt::Empty => (1, 0),
            Excerpt::Patch { base, .. } => (2, base.get()),
            Excerpt::Slice { start, len, .. } => (3, u64::from(start) << 30 | u64::from(len)),
        };
        rest << 3 | u64::from(self.has_whole_lines()) << 2 | kind
    }

    fn from_code(code: u64) -> Checked<Excerpt> {
        let (rest, has_whole_lines) = (code >> 3, code & 4 != 0);
        Ok(match code & 3 {
            0 => Excerpt::Legible,
            1 => Excerpt::Empty,
            2 => Excerpt::Patch { base: Version::new(rest).ok_or(Damage::Shape)?, has_whole_lines },
            _ => {
                let (start, len) = ((rest >> 30) as u32, rest as u32 & ((1 << 30) - 1));
                Excerpt::Slice { start, len, has_whole_lines }
            }
        })
    }
}

/// How many excerpts of each sort a segment has.
#[derive(Clone, Copy, Default)]
pub(crate) struct Census {
    pub legible: usize,
    pub empty: usize,
    /// Patches and slices.
    pub differences: usize,
    /// The patches and slices that end inside a line.
    pub cutting_lines: usize,
}

#[derive(Default)]
pub(super) struct ExcerptsBuilder {
    census: Census,
    owners: Vec<u64>,
    codes: Vec<u64>,
    omission_ends: Vec<u64>,
    omissions: Vec<Shared>,
}

impl ExcerptsBuilder {
    pub fn memory(&self) -> usize {
        self.owners.len() * 96 + self.omissions.len() * 64
    }

    pub fn push(&mut self, owner: Slot, excerpt: Excerpt, omitted: &[Shared]) {
        match excerpt {
            Excerpt::Legible => self.census.legible += 1,
            Excerpt::Empty => self.census.empty += 1,
            Excerpt::Patch { .. } | Excerpt::Slice { .. } => {
                self.census.differences += 1;
                self.census.cutting_lines += usize::from(!excerpt.has_whole_lines());
            }
        }
        self.owners.push(owner.0.into());
        self.codes.push(excerpt.code());
        self.omissions.extend(omitted);
        self.omission_ends.push(self.omissions.len() as u64);
    }

    pub fn write(self, sink: &mut Sink) {
        let Census { legible, empty, differences, cutting_lines } = self.census;
        for count in [legible, empty, differences, cutting_lines] {
            sink.count(count);
        }
        LinearInts::write(sink, self.owners);
        LinearInts::write(sink, self.codes);
        LinearInts::write(sink, std::iter::once(0).chain(self.omission_ends));
        let numbers = self.omissions.iter().flat_map(|it| [it.at, it.in_base, it.len]);
        LinearInts::write(sink, numbers.map(|it| it as u64));
    }
}

pub(crate) struct Excerpts {
    pub census: Census,
    /// How many slots the catalog has.
    slots: u32,
    /// For each excerpt, the slot of its version.
    owners: LinearInts,
    codes: LinearInts,
    omission_starts: LinearInts,
    omissions: LinearInts,
}

impl Excerpts {
    pub(super) fn open(source: &mut Source, slots: u32) -> Checked<Excerpts> {
        let census = Census {
            legible: source.count()?,
            empty: source.count()?,
            differences: source.count()?,
            cutting_lines: source.count()?,
        };
        Ok(Excerpts {
            census,
            slots,
            owners: LinearInts::open(source)?,
            codes: LinearInts::open(source)?,
            omission_starts: LinearInts::open(source)?,
            omissions: LinearInts::open(source)?,
        })
    }

    pub fn len(&self) -> usize {
        self.owners.len()
    }

    pub fn all(&self) -> impl Iterator<Item = ExcerptId> + use<> {
        (0..self.len()).map(ExcerptId)
    }

    /// The excerpts of these slots.
    pub fn within(&self, slots: Range<Slot>) -> Checked<impl Iterator<Item = ExcerptId> + use<>> {
        let first_from = |slot: Slot| {
            partition_point(0..self.len(), |at| Ok(self.owners.get(at)? < slot.0.into()))
        };
        Ok((first_from(slots.start)?..first_from(slots.end)?).map(ExcerptId))
    }

    pub fn of(&self, slot: Slot) -> Checked<Option<(ExcerptId, Excerpt)>> {
        let id = self.within(slot..Slot(slot.0 + 1))?.next();
        id.map(|id| Ok((id, self.get(id)?))).transpose()
    }

    pub fn get(&self, id: ExcerptId) -> Checked<Excerpt> {
        Excerpt::from_code(self.codes.get(id.0)?)
    }

    pub fn owner(&self, id: ExcerptId) -> Checked<Slot> {
        let owner = narrow(self.owners.get(id.0)?)?;
        ensure(owner < self.slots)?;
        Ok(Slot(owner))
    }

    pub fn added(&self, id: ExcerptId) -> Slot {
        Slot(self.slots + id.0 as u32)
    }

    pub fn taken(&self, id: ExcerptId) -> Slot {
        Slot(self.slots + (self.len() + id.0) as u32)
    }

    /// The excerpt of a slot past the catalog's, and whether that is its added text.
    pub fn at(&self, slot: Slot) -> Option<(ExcerptId, bool)> {
        let past = slot.0.checked_sub(self.slots)? as usize;
        (past < 2 * self.len()).then(|| (ExcerptId(past % self.len()), past < self.len()))
    }

    /// What a patch leaves out, in order.
    pub fn omitted(&self, id: ExcerptId) -> Checked<Vec<Shared>> {
        let mut omitted = Vec::new();
        let mut end = 0;
        for omission in self.omission_starts.span(id.0)? {
            ensure(omission < self.omissions.len())?;
            let number =
                |field| Ok(narrow::<u32>(self.omissions.get(omission * 3 + field)?)? as usize);
            let shared = Shared { at: number(0)?, in_base: number(1)?, len: number(2)? };
            ensure(end <= shared.at && shared.len > 0)?;
            end = shared.end();
            omitted.push(shared);
        }
        Ok(omitted)
    }
}
