//! The list of live segments, and which part of the log each indexes.

use serde::{Deserialize, Serialize};

use super::directory::Entry;
use super::{Offset, View};
use crate::{IndexKind, Result};

/// A place between two records of the stream, with what lies before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Mark {
    pub offset: Offset,
    pub versions: u64,
    pub text_bytes: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SegmentFile {
    /// Random. It names the file and seeds its checksums, so no other file can pass for it.
    pub id: u64,
    pub bytes: u64,
}

/// The segments for the records from the previous span's end to this one's. There are several, in
/// key order, only if one would exceed the memory budget.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Span {
    pub end: Mark,
    pub files: Vec<SegmentFile>,
}

impl Span {
    pub fn bytes(&self) -> u64 {
        self.files.iter().map(|file| file.bytes).sum()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// By name, so that a release that lacks the kind can still read the log.
    index: String,
    pub spans: Vec<Span>,
}

impl Manifest {
    pub fn new(index: IndexKind) -> Manifest {
        Manifest { index: index.to_string(), spans: Vec::new() }
    }

    /// The kind of index that new segments get.
    pub fn index(&self) -> IndexKind {
        self.index.parse().unwrap_or_default()
    }

    pub fn set_index(&mut self, index: IndexKind) {
        self.index = index.to_string();
    }

    /// Keeps only the spans that end by `offset`.
    pub fn cut_at(&mut self, offset: Offset) {
        self.spans.retain(|span| span.end.offset <= offset);
    }

    pub fn lists(&self, id: u64) -> bool {
        self.files().any(|file| file.id == id)
    }

    /// Where the backlog starts.
    pub fn end(&self) -> Mark {
        self.spans.last().map(|span| span.end).unwrap_or_default()
    }

    pub fn files(&self) -> impl Iterator<Item = SegmentFile> {
        self.spans.iter().flat_map(|span| &span.files).copied()
    }
}

impl View {
    pub fn manifest(&self) -> Result<Manifest> {
        self.entry(&Entry::Manifest)?
            .ok_or_else(|| self.path.damaged("its list of segments is missing"))
    }

    pub(super) fn adopt_manifest(&mut self, manifest: &Manifest) {
        self.set(&Entry::Manifest, manifest);
    }

    /// Where the records from `start` on are, by key and then by version.
    pub fn offsets_by_key(&self, start: Offset) -> Result<Vec<Offset>> {
        let mut documents = std::collections::BTreeMap::<Vec<u8>, Vec<Offset>>::new();
        for record in self.records(start) {
            let record = record?;
            documents.entry(record.header.key).or_default().push(record.offset);
        }
        Ok(documents.into_values().flatten().collect())
    }
}
