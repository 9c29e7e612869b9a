//! The indexes. Each finds a needle in a segment's blocks, and knows nothing of keys or the log.
//!
//! A kind of index is a folder that implements [`Index`] and has a [`Description`], and a line in the
//! list in [`kind`]. The rest of the crate goes through those, and names no kind.

mod grammar;
mod hybrid;
mod kind;
mod runs;
#[cfg(test)]
mod testing;

use libsais::LibsaisError;

pub use kind::IndexKind;
pub(crate) use kind::open;
use runs::PdlShape;
pub use runs::{ListingMethod, RunsStats};

use crate::Error;
use crate::model::cancellation::Cancelled;
use crate::succinct::{Checked, Sink, Source};
use crate::text::blocks::{BlockSet, Blocks, Load, Place};
use crate::text::needle::Needle;
use crate::timeline::{Detail, Gathered, Timeline};

/// What queries ask of an open index. The provided methods are exact for any kind, and a kind
/// replaces those that it can answer faster.
pub(crate) trait Index: Send + Sync {
    /// How often each slot holds the needle.
    fn timeline(&self, blocks: &Blocks, needle: &Needle, detail: Detail) -> Checked<Timeline>;

    /// The number of occurrences in all slots.
    fn total(&self, blocks: &Blocks, needle: &Needle) -> Checked<u64>;

    /// Each occurrence in the distinct text once, in the lowest block that holds it whole.
    fn places(&self, blocks: &Blocks, needle: &Needle) -> Checked<Vec<Place>>;

    /// The number of slots that hold the needle.
    fn versions(&self, blocks: &Blocks, needle: &Needle) -> Checked<u64> {
        count_versions_by_listing(self, blocks, needle)
    }

    /// Adds to `sum` the occurrences that the index can tell to be whole words, and returns the
    /// places of those that the caller must check. The needle has no line break.
    fn gather_words(
        &self,
        blocks: &Blocks,
        needle: &Needle,
        _sum: &mut Gathered,
    ) -> Checked<Vec<Place>> {
        self.places(blocks, needle)
    }

    /// An upper bound on the length of the longest suffix of `bytes` that any slot holds.
    fn longest_end(&self, bytes: &[u8]) -> Checked<usize> {
        Ok(bytes.len())
    }

    /// A quick test for a short string. It is `false` only if no slot holds that.
    fn may_hold(&self, blocks: &Blocks, bytes: &[u8]) -> Checked<bool> {
        Ok(self.total(blocks, &Needle::new(bytes, false))? > 0)
    }

    /// Adds the sizes of its parts, if its kind reports any.
    fn add_stats(&self, _stats: &mut IndexStats) {}
}

fn count_versions_by_listing(
    index: &(impl Index + ?Sized),
    blocks: &Blocks,
    needle: &Needle,
) -> Checked<u64> {
    Ok(index.timeline(blocks, needle, Detail::Presence)?.presence().total())
}

/// All that the rest of the crate needs to know of a kind of index before one is open.
struct Description {
    /// Stands for the kind in the manifest, and for users. It never changes.
    name: &'static str,
    /// Stands for the kind in a segment's file. It never changes.
    code: u64,
    /// The most memory that building a segment takes, given the size of its blocks and the bytes of
    /// all its versions. This is the segment's *weight*.
    build_memory: fn(Load, u64) -> usize,
    /// For a build that reads all versions: each of their bytes takes as long as this much weight.
    /// It is 0 for a build that reads only the blocks.
    work_per_text_byte: u64,
    /// What is built instead after [`Abandoned::TooLarge`]. It is for a kind whose memory is known
    /// only once it is built, and whose `write` then has written no blocks.
    fallback: Option<&'static Description>,
    /// Writes the blocks to the first sink and the index to the second. The kind writes both, as it
    /// knows when its build has a thread and memory to spare for the blocks.
    write: fn(&BuildInput, &mut Sink, &mut Sink) -> Result<(), Abandoned>,
    open: Open,
}

type Open = fn(&mut Source, &Blocks, &IndexOptions) -> Checked<Box<dyn Index>>;

/// What an index is built from.
pub(crate) struct BuildInput<'a> {
    pub set: &'a BlockSet,
    /// The bytes that the build may take, those of `set` included.
    pub memory: usize,
    pub options: &'a IndexOptions,
}

/// The store's options that concern single kinds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct IndexOptions {
    pub pdl: PdlShape,
    pub listing_method: ListingMethod,
}

/// The store's statistics that concern single kinds.
#[derive(Default)]
pub(crate) struct IndexStats {
    pub runs: Option<RunsStats>,
}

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
