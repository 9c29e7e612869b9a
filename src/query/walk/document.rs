//! What is known of the document that a walk is at.

use std::cell::OnceCell;
use std::ops::Range;

use super::cursor::CursorId;
use crate::log::{Offset, Text, TextCursor};
use crate::model::cancellation;
use crate::query::corpus::{Corpus, Holding, Holdings, Lineage};
use crate::segment::ExcerptId;
use crate::timeline::{Slot, Timeline};
use crate::{Metadata, Result, Version};

/// A walk has one of these, and fills it anew for each document, so that its vectors are allocated once.
pub(crate) struct Document<'a> {
    pub corpus: &'a Corpus,
    pub key: &'a [u8],
    /// Its versions in the parts where it may match, in order of first version, each with the cursor
    /// of its part. They overlap where a version is sliced, or its text came late.
    pub holdings: Vec<(CursorId, Holding<'a>)>,
    /// The versions whose counts are in no index, in order.
    pub derived: Vec<Derived>,
    /// The counts of each pattern.
    pub timelines: Vec<Timeline<Version>>,
    /// For each pattern at most one patched version, which was located last. The next version is
    /// likely to be a patch on it.
    pub(super) located: Vec<Located>,
    lineage: OnceCell<Lineage<'a>>,
    texts: TextCursor,
}

/// A version whose counts are in no index.
#[derive(Clone, Copy)]
pub(crate) struct Derived {
    pub version: Version,
    pub source: Source,
}

/// Where the counts of a [`Derived`] version come from.
#[derive(Clone, Copy)]
pub(crate) enum Source {
    /// From searching its text in the log. The offset of its record may be known.
    Scan { record: Option<Offset> },
    /// From those of its base, and the difference that a patch makes.
    Patch(Patch),
}

#[derive(Clone, Copy)]
pub(crate) struct Patch {
    /// The cursor of the segment that has the patch.
    pub cursor: CursorId,
    pub slot: Slot,
    pub excerpt: ExcerptId,
    pub base: Version,
    pub has_whole_lines: bool,
}

impl Derived {
    pub fn as_patch(self) -> Option<Patch> {
        match self.source {
            Source::Patch(patch) => Some(patch),
            Source::Scan { .. } => None,
        }
    }
}

/// All offsets of one pattern in one version.
pub(super) struct Located {
    pub leaf: usize,
    pub version: Version,
    pub offsets: Vec<u32>,
}

impl<'a> Document<'a> {
    /// The state before a walk's first document.
    #[inline(always)]
    pub(super) fn empty(corpus: &'a Corpus) -> Document<'a> {
        Document {
            corpus,
            key: &[],
            holdings: Vec::new(),
            derived: Vec::new(),
            timelines: Vec::new(),
            located: Vec::new(),
            lineage: OnceCell::new(),
            texts: TextCursor::default(),
        }
    }

    /// A document of the corpus outside any walk. It has no counts, but filters can be applied to it.
    pub fn open(corpus: &'a Corpus, key: &[u8]) -> Result<Document<'a>> {
        cancellation::check()?;
        let lineage = Lineage::of(corpus, key)?;
        let Some(Holding { part, extent }) = lineage.holdings.first() else {
            return Err(corpus.misindexed(key, Version::FIRST));
        };
        // The catalog's copy of the key lives as long as the corpus.
        let key = part.check(part.catalog.key(extent.index))?;
        Ok(Document { key, lineage: lineage.into(), ..Document::empty(corpus) })
    }

    /// Forgets the last document, once `holdings` has those of the one with this key.
    #[inline(always)]
    pub(super) fn start(&mut self, key: &'a [u8], patterns: usize) {
        self.key = key;
        self.lineage = OnceCell::new();
        self.holdings.sort_unstable_by_key(|(_, holding)| holding.extent.first);
        self.derived.clear();
        self.located.clear();
        if self.timelines.is_empty() {
            self.timelines.resize_with(patterns, Timeline::default);
        }
    }

    /// Whether some version is in more than one of its holdings.
    #[inline]
    pub fn has_overlaps(&self) -> bool {
        self.holdings
            .array_windows()
            .any(|[(_, left), (_, right)]| right.extent.first < left.extent.versions().end)
    }

    /// `None` for a version whose counts are in an index.
    pub fn derived(&self, version: Version) -> Option<Derived> {
        let index = self.derived.binary_search_by_key(&version, |it| it.version).ok()?;
        Some(self.derived[index])
    }

    /// The text of a version that has one, from the log. Knowing its `record` saves looking it up.
    pub fn scan(&mut self, version: Version, record: Option<Offset>) -> Result<Text> {
        self.corpus.scan(self.key, version, record, &mut self.texts)
    }

    /// Its whole history, also in the parts where it does not match. That is read on first use.
    pub fn lineage(&self) -> Result<&Lineage<'a>> {
        if let Some(lineage) = self.lineage.get() {
            return Ok(lineage);
        }
        let known = |part| {
            self.holdings.iter().map(|(_, holding)| holding).find(|holding| holding.part.id == part)
        };
        let holdings = Holdings::gather(self.corpus, self.key, known)?;
        let lineage = Lineage::new(self.corpus, self.key, holdings)?;
        Ok(self.lineage.get_or_init(|| lineage))
    }

    pub fn head(&self) -> Result<Option<Version>> {
        Ok(self.corpus.view().known_document(self.key)?.head)
    }

    /// The head and its ancestors by first parents.
    pub fn main_line(&self) -> Result<Timeline<Version>> {
        let Some(head) = self.head()? else { return Ok(Timeline::default()) };
        Ok(self.lineage()?.shape.line_to(head))
    }

    /// Covers some versions with ranges that have the same metadata, and returns in order those for
    /// which `read` gives a value. It reads one record for each range, not for each version.
    pub fn metadata_runs<T>(
        &self,
        versions: &Timeline<Version>,
        read: impl Fn(&Metadata) -> Option<T>,
    ) -> Result<Vec<(Range<Version>, T)>> {
        let view = self.corpus.view();
        let document = view.known_document(self.key)?;
        let mut runs = Vec::new();
        // A header says since when its metadata has been the same, so this goes backwards.
        let mut covered_from = Version::MAX.next();
        for run in versions.runs().iter().rev() {
            while covered_from > run.start {
                cancellation::check()?;
                let end = covered_from.min(run.end);
                let header = view.version_of(&document, end.previous())?.header;
                covered_from = header.same_meta_since.min(end.previous());
                if let Some(value) = read(&header.meta) {
                    runs.push((covered_from..end, value));
                }
            }
        }
        runs.reverse();
        Ok(runs)
    }
}
