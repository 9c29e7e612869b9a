//! The list of the kinds of index. Each is described in its own folder, and nowhere else.

use std::fmt;
use std::str::FromStr;

use super::{Abandoned, BuildInput, Description, Index, IndexOptions, grammar, hybrid, runs};
use crate::succinct::{Checked, Damage, Sink, Source};
use crate::text::blocks::{Blocks, Load};
use crate::{Error, Result};

/// Defines [`IndexKind`] from one line for each kind, so that none can be left out of `ALL`.
macro_rules! index_kinds {
    ($($(#[$attribute:meta])* $variant:ident => $description:path,)*) => {
        /// The index in a store's segments. Every query gives the same answers with each.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum IndexKind {
            $($(#[$attribute])* $variant,)*
        }

        impl IndexKind {
            /// Every kind.
            pub const ALL: &[IndexKind] = &[$(IndexKind::$variant),*];

            fn description(self) -> &'static Description {
                match self {
                    $(IndexKind::$variant => &$description,)*
                }
            }
        }
    };
}

index_kinds! {
    /// A grammar over the distinct text, for a store that already has it. It is a little larger than
    /// [`Hybrid`](IndexKind::Hybrid), and keeps up with that only on genomes and on patterns of up
    /// to five characters.
    Grammar => grammar::GRAMMAR,
    /// The grammar, with a proven bound on the steps for each listed version. It takes over twice
    /// the grammar's space and time to build.
    Bounded => grammar::BOUNDED,
    /// A run-length BWT of all versions. It counts versions without listing them, and caps the
    /// slowest listings of short patterns. It is about four times as large as the grammar, and
    /// building it reads every byte of every version.
    Runs => runs::RUNS,
    /// An FM-index of the distinct lines, and a grammar for what crosses them. It is the smallest
    /// and the fastest to build, on text the fastest from eight characters on, and the one to pick
    /// when in doubt.
    #[default]
    Hybrid => hybrid::HYBRID,
}

impl IndexKind {
    /// The kind's name in lower case, which is also how it parses.
    pub fn as_str(self) -> &'static str {
        self.description().name
    }

    /// See [`Description::build_memory`].
    pub(crate) fn build_memory(self, load: Load, text_bytes: u64) -> usize {
        (self.description().build_memory)(load, text_bytes)
    }

    /// A measure of the time that a build takes, in the unit of its `weight`.
    pub(crate) fn build_work(self, weight: u64, text_bytes: u64) -> u64 {
        weight.max(text_bytes.saturating_mul(self.description().work_per_text_byte))
    }

    /// Writes the blocks, the code of a kind, and its index. Returns that kind, which is this one
    /// unless its [fallback](Description::fallback) had to take its place.
    pub(crate) fn write(self, sink: &mut Sink, input: &BuildInput) -> Result<IndexKind, Abandoned> {
        let description = self.description();
        let mut index = Sink::default();
        index.number(description.code);
        match ((description.write)(input, sink, &mut index), description.fallback) {
            (Ok(()), _) => {
                sink.append(index);
                Ok(self)
            }
            (Err(Abandoned::TooLarge), Some(fallback)) => {
                IndexKind::with_code(fallback.code).ok_or(Abandoned::TooLarge)?.write(sink, input)
            }
            (Err(abandoned), _) => Err(abandoned),
        }
    }

    fn with_code(code: u64) -> Option<IndexKind> {
        IndexKind::ALL.iter().copied().find(|kind| kind.description().code == code)
    }
}

/// Opens the index that follows the blocks, whatever its kind.
pub(crate) fn open(
    source: &mut Source,
    blocks: &Blocks,
    options: &IndexOptions,
) -> Checked<Box<dyn Index>> {
    let kind = IndexKind::with_code(source.number()?).ok_or(Damage::Shape)?;
    (kind.description().open)(source, blocks, options)
}

impl fmt::Display for IndexKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for IndexKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<IndexKind> {
        IndexKind::ALL.iter().copied().find(|kind| kind.as_str() == name).ok_or_else(|| {
            let names: Vec<_> = IndexKind::ALL.iter().map(|kind| kind.as_str()).collect();
            Error::invalid(format!(
                "{name:?} is no kind of index; choose from {}",
                names.join(", ")
            ))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_has_its_own_name_and_code() {
        for &kind in IndexKind::ALL {
            assert_eq!(kind.as_str().parse::<IndexKind>().unwrap(), kind);
            assert_eq!(IndexKind::with_code(kind.description().code), Some(kind));
        }
    }
}
