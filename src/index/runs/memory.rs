//! What a build may use, and what it is expected to.

use crate::index::Abandoned;
use crate::model::cancellation;
use crate::text::blocks::Load;

/// Positions and rows are 32 bits wide.
pub(super) const MAX_TEXT: u64 = u32::MAX as u64 - 1;
/// libsais counts in signed 32-bit numbers.
const MAX_SORTED: usize = i32::MAX as usize - (1 << 20);

/// While sorting: a symbol of the dictionary, its two entries from libsais, and its phrase's share.
const BYTES_PER_SYMBOL: usize = 11;
/// While sorting: an entry of the sequence of phrases, its rank, its end and its use.
const BYTES_PER_USE: usize = 30;

/// The memory that a build may take. Checking it also checks for cancellation.
pub(super) struct Limits {
    pub memory: usize,
}

impl Limits {
    pub fn check(&self, bytes: usize) -> Result<(), Abandoned> {
        cancellation::check()?;
        // The allocator keeps freed blocks for a while, which was measured to add up to a third.
        if bytes + bytes / 3 <= self.memory { Ok(()) } else { Err(Abandoned::TooLarge) }
    }

    /// How many rows to hand on at a time: enough to be worth a thread, and little of the budget.
    pub fn batch(&self) -> usize {
        (self.memory / 512).clamp(1 << 8, 1 << 18)
    }

    /// Whether a parse of this size can still be sorted.
    pub fn check_sorting(&self, symbols: usize, uses: usize) -> Result<(), Abandoned> {
        if symbols.max(uses) > MAX_SORTED {
            return Err(Abandoned::TooLarge);
        }
        self.check(symbols * BYTES_PER_SYMBOL + uses * BYTES_PER_USE)
    }
}

/// The mean length of a phrase. Longer ones shorten the sequence, but repeat more text around each
/// edit in the dictionary; the two costs meet near the root of how often the text repeats.
pub(super) fn phrase_spacing(text: u64, distinct: usize) -> u64 {
    (256 * text / distinct.max(1) as u64).isqrt().clamp(32, 1024)
}

/// The memory that a build is expected to need beside its blocks, for `text` bytes of versions.
///
/// The runs are not known until they are built, and text that hardly compresses has up to twice
/// as many as this allows for. So the build counts what it really holds, and may yet give up.
pub(super) fn expected_memory(load: Load, text: u64) -> usize {
    if text > MAX_TEXT {
        return usize::MAX;
    }
    let spacing = phrase_spacing(text, load.items);
    let distinct = load.items as u64 * 28;
    let around_edits = load.changes as u64 * spacing * 3 / 2;
    let uses = text / spacing * (BYTES_PER_USE + BYTES_PER_USE / 3) as u64;
    usize::try_from(distinct + around_edits + uses).unwrap_or(usize::MAX)
}
