//! Writes that are not committed yet, and how they lie over those that are.

use std::collections::BTreeMap;
use std::ops::{Bound, Range};

use crate::Result;

/// What one redb transaction will write.
#[derive(Clone, Default)]
pub(crate) struct Writes {
    /// The length of the committed stream, to which `stream` is appended.
    pub stream_start: u64,
    pub stream: Vec<u8>,
    /// A value of `None` removes the entry.
    pub directory: BTreeMap<Vec<u8>, Option<Vec<u8>>>,
}

/// For a view of a commit alone.
pub(super) static NO_WRITES: Writes =
    Writes { stream_start: u64::MAX, stream: Vec::new(), directory: BTreeMap::new() };

/// A key of the directory with its value, neither decoded.
pub(crate) type RawEntry = (Vec<u8>, Vec<u8>);

impl Writes {
    /// The part of a range of the stream that is not committed yet.
    pub(super) fn stream_in(&self, range: Range<u64>) -> &[u8] {
        let local = |offset: u64| offset.saturating_sub(self.stream_start) as usize;
        &self.stream[local(range.start)..local(range.end)]
    }

    fn entries_from(
        &self,
        first: &[u8],
    ) -> impl Iterator<Item = (&Vec<u8>, &Option<Vec<u8>>)> + use<'_> {
        self.directory.range::<[u8], _>((Bound::Included(first), Bound::Unbounded))
    }

    /// Whether it sets an entry whose key starts with this byte.
    pub(super) fn sets_any(&self, kind: u8) -> bool {
        let mut of_kind = self.entries_from(&[kind]).take_while(|(key, _)| key[0] == kind);
        of_kind.any(|(_, value)| value.is_some())
    }

    /// Merges its entries into the `committed` ones, both in order from the key `first` on.
    pub(super) fn merge_into<C: Iterator<Item = Result<RawEntry>>>(
        &self,
        committed: C,
        first: &[u8],
    ) -> impl Iterator<Item = Result<RawEntry>> + use<'_, C> {
        let mut committed = committed.peekable();
        let mut written = self.entries_from(first).peekable();
        std::iter::from_fn(move || {
            while let Some(&(key, value)) = written.peek() {
                match committed.peek() {
                    Some(Err(_)) => break,
                    Some(Ok((next, _))) if next < key => break,
                    // The write replaces or removes this entry.
                    Some(Ok((next, _))) if next == key => {
                        committed.next();
                    }
                    _ => {}
                }
                written.next();
                if let Some(value) = value {
                    return Some(Ok((key.clone(), value.clone())));
                }
            }
            committed.next()
        })
    }
}
