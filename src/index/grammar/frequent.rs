//! Ready answers for the short strings that occur most in the distinct text.
//!
//! Such a string crosses more boundaries than any rule can sum up, while the ranges of versions
//! that hold it are few. This is the idea of precomputed document lists, applied to the grid.

use crate::succinct::{Checked, LinearInts, PackedInts, Region, Sink, Source, partition_point};
use crate::timeline::TimelineId;

pub(crate) const MAX_LEN: usize = 8;

/// A string of up to eight bytes, highest first, and its length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Gram {
    pub bytes: u64,
    pub len: u8,
}

impl Gram {
    /// The start of `text`.
    pub fn of(text: &[u8]) -> Gram {
        let (mut bytes, len) = ([0; MAX_LEN], text.len().min(MAX_LEN));
        bytes[..len].copy_from_slice(&text[..len]);
        Gram { bytes: u64::from_be_bytes(bytes), len: len as u8 }
    }
}

/// The stored answer for one string.
pub(super) struct ShortAnswer {
    pub gram: Gram,
    pub total: u64,
    /// Kept only where it is much smaller than the work that it saves.
    pub presence: Option<TimelineId>,
}

pub(super) struct Frequent {
    strings: Region,
    lens: PackedInts,
    totals: LinearInts,
    presence: PackedInts,
}

impl Frequent {
    pub fn write(sink: &mut Sink, mut entries: Vec<ShortAnswer>) {
        entries.sort_unstable_by_key(|entry| entry.gram);
        sink.words(entries.iter().map(|entry| entry.gram.bytes));
        PackedInts::write(sink, entries.iter().map(|entry| entry.gram.len.into()));
        LinearInts::write(sink, entries.iter().map(|entry| entry.total));
        PackedInts::write(
            sink,
            entries.iter().map(|entry| entry.presence.map_or(0, |id| u64::from(id.0) + 1)),
        );
    }

    pub fn open(source: &mut Source) -> Checked<Frequent> {
        let (strings, lens) = (source.region()?, PackedInts::open(source)?);
        Ok(Frequent {
            strings,
            lens,
            totals: LinearInts::open(source)?,
            presence: PackedInts::open(source)?,
        })
    }

    fn find(&self, bytes: &[u8]) -> Checked<Option<usize>> {
        if bytes.len() > MAX_LEN {
            return Ok(None);
        }
        let wanted = Gram::of(bytes);
        let first =
            partition_point(0..self.lens.len(), |at| Ok(self.strings.word(at)? < wanted.bytes))?;
        // Strings that differ only in trailing zeros have the same word.
        for at in first..self.lens.len().min(first + MAX_LEN) {
            if self.strings.word(at)? != wanted.bytes {
                break;
            }
            if self.lens.get(at)? == u64::from(wanted.len) {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }

    pub fn total(&self, bytes: &[u8]) -> Checked<Option<u64>> {
        self.find(bytes)?.map(|at| self.totals.get(at)).transpose()
    }

    pub fn presence(&self, bytes: &[u8]) -> Checked<Option<TimelineId>> {
        let Some(at) = self.find(bytes)? else { return Ok(None) };
        Ok((self.presence.get(at)? as u32).checked_sub(1).map(TimelineId))
    }
}
