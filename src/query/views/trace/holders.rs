//! Asks which versions hold a part of the text.

use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::query::corpus::Corpus;
use crate::query::plan::{Plan, Scope};
use crate::query::spec::{DocumentMatch, Filter, Origin, Stretch};
use crate::query::walk::Walker;
use crate::timeline::Detail;

/// A version up to this size is read whole, which takes less time than locating a part in it. Of a
/// larger one, so much is read on each side of the part.
const WHOLE: usize = 128 << 10;

#[derive(Clone)]
pub(super) struct Holders<'a> {
    pub corpus: &'a Corpus,
    pub filters: Vec<Filter>,
    pub ignore_case: bool,
}

impl<'a> Holders<'a> {
    fn walker(&self, bytes: &[u8]) -> Result<Walker<'a>> {
        let plan = Arc::new(Plan::literal(bytes, self.ignore_case, &self.filters));
        Walker::new(self.corpus, plan, Detail::Presence, Scope::Allowed)
    }

    /// If any version holds the part: the text of one that does, or as much of it as lies near the part.
    pub fn text_around(&self, text: &[u8], part: Range<usize>) -> Result<Option<Vec<u8>>> {
        let mut walker = self.walker(&text[part.clone()])?;
        while walker.advance()? {
            let shares = walker.shares()?;
            let Some(version) = shares.total().runs().last().map(|run| run.end.previous()) else {
                continue;
            };
            let mut range = 0..walker.document.lineage()?.holding_of(version)?.size(version)?;
            if range.len() > WHOLE + part.len() {
                let offset = walker.offsets().first(&shares, version)?.unwrap_or(0) as usize;
                let margin = WHOLE.max(part.len());
                range = offset.saturating_sub(margin.min(part.start))
                    ..offset + part.len() + margin.min(text.len() - part.end);
            }
            return self.corpus.read_match(walker.document.key, version, range).map(Some);
        }
        Ok(None)
    }

    /// The row for a span of the text. Some version is known to hold it, as these `bytes`.
    pub fn describe(
        &self,
        span: Range<usize>,
        bytes: &[u8],
        with_sources: bool,
    ) -> Result<Stretch> {
        let mut walker = self.walker(bytes)?;
        let mut sources = Vec::new();
        let mut versions = 0;
        let mut documents = 0;
        let mut first = None;
        while walker.advance()? {
            let held = walker.allowed_counts()?;
            if held.is_empty() {
                continue;
            }
            let key = walker.document.key;
            let Some((time, version)) = walker.document.lineage()?.earliest(&held)? else {
                continue;
            };
            versions += held.runs().iter().map(|run| run.versions().count()).sum::<u64>();
            documents += 1;
            if first.is_none_or(|known| (time, key, version) < known) {
                first = Some((time, key, version));
            }
            if with_sources {
                sources.push(DocumentMatch { key: key.to_vec(), ranges: held.ranges() });
            }
        }
        let Some((time, key, version)) = first else {
            return Err(self
                .corpus
                .damaged_index("its index does not find a text that a version holds"));
        };
        Ok(Stretch {
            start: span.start as u64,
            end: span.end as u64,
            versions,
            documents,
            first: Origin { key: key.to_vec(), version, time },
            sources,
            strand: None,
        })
    }
}
