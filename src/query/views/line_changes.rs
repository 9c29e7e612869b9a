//! Whether the diff between two versions adds or removes a matching line, as for `git log -G`.
//!
//! Timelines show how often a version has each line, and not where. A line that only moved is in the
//! diff too, so the texts themselves are compared.

use std::ops::Range;

use memchr::{memchr, memrchr};

use crate::Result;
use crate::model::cancellation;
use crate::query::corpus::Corpus;
use crate::query::graph::VersionId;
use crate::query::plan::Plan;
use crate::query::read::line_diff::{LineDiffer, Lines, Whitespace};
use crate::text::rolling::common_ends;

pub(super) struct LineComparer<'a> {
    corpus: &'a Corpus,
    plan: &'a Plan,
    /// The newer text of the last comparison, which is mostly the older one of the next.
    last: Option<(VersionId, Vec<u8>)>,
}

impl<'a> LineComparer<'a> {
    pub fn new(corpus: &'a Corpus, plan: &'a Plan) -> LineComparer<'a> {
        LineComparer { corpus, plan, last: None }
    }

    /// Whether a line with an occurrence is in the diff between two versions, which must have text.
    pub fn differ(&mut self, old: &VersionId, new: &VersionId) -> Result<bool> {
        cancellation::check()?;
        let old_text = self.text(old)?;
        let new_text = self.text(new)?;
        let differ = self.may_differ(&old_text, &new_text) && self.is_in_diff(old_text, &new_text);
        self.last = Some((new.clone(), new_text));
        Ok(differ)
    }

    fn text(&mut self, id: &VersionId) -> Result<Vec<u8>> {
        match self.last.take_if(|(last, _)| last == id) {
            Some((_, text)) => Ok(text),
            None => self.corpus.read_match(&id.key, id.version, 0..usize::MAX),
        }
    }

    /// Saves the diff if no line between the texts' common start and their common end matches.
    fn may_differ(&self, old: &[u8], new: &[u8]) -> bool {
        if self.plan.own_patterns().any(|pattern| pattern.crosses_lines()) {
            return old != new;
        }
        let (prefix, suffix) = common_ends(old, new);
        let start = memrchr(b'\n', &old[..prefix]).map_or(0, |at| at + 1);
        let shared_end = &old[old.len() - suffix..];
        let tail = memchr(b'\n', shared_end).map_or(0, |at| suffix - at - 1);
        [old, new].iter().any(|text| !self.occurrences(&text[start..text.len() - tail]).is_empty())
    }

    fn is_in_diff(&self, old: Vec<u8>, new: &[u8]) -> bool {
        let mut differ = LineDiffer::new(Whitespace::Counts);
        let old = differ.split(old, &Lines::empty());
        let new = differ.split(new.to_vec(), &old);
        let edits = differ.edits(&old, &new);
        self.touch_an_occurrence(&old, edits.iter().map(|edit| edit.old.clone()))
            || self.touch_an_occurrence(&new, edits.iter().map(|edit| edit.new.clone()))
    }

    /// Whether an occurrence starts in, or reaches into, one of some ranges of lines, which are in order.
    fn touch_an_occurrence(&self, text: &Lines, ranges: impl Iterator<Item = Range<u32>>) -> bool {
        let changed: Vec<Range<usize>> =
            ranges.filter(|lines| !lines.is_empty()).map(|lines| text.bytes_of(lines)).collect();
        self.occurrences(text.text()).iter().any(|found| {
            // An empty match at the very end of the text belongs to the last line.
            let start = found.start.min(text.text().len().saturating_sub(1));
            let next = changed.get(changed.partition_point(|bytes| bytes.end <= start));
            next.is_some_and(|bytes| bytes.start <= start || bytes.start < found.end)
        })
    }

    fn occurrences(&self, text: &[u8]) -> Vec<Range<usize>> {
        let mut all = Vec::new();
        for pattern in self.plan.own_patterns() {
            pattern.find_all(text, |found| all.push(found));
        }
        all
    }
}
