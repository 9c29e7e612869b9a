//! Asks which versions hold a part of the text.

use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::query::corpus::{Corpus, missing_version};
use crate::query::plan::Plan;
use crate::query::spec::{DocumentMatch, Filter, Origin, Stretch};
use crate::query::walk::{Scope, Walker};
use crate::timeline::Detail;

/// A version up to this size is read whole, which takes less time than locating a part in it. Of a
/// larger one, so much is read on each side of the part.
const WHOLE: usize = 128 << 10;

pub(super) struct Holders<'a> {
    pub corpus: &'a Corpus,
    pub text: &'a [u8],
    pub filters: Vec<Filter>,
}

impl<'a> Holders<'a> {
    fn walker(&self, part: Range<usize>) -> Result<Walker<'a>> {
        let plan = Arc::new(Plan::exact(&self.text[part], &self.filters));
        Walker::new(self.corpus, plan, Detail::Presence, Scope::Allowed)
    }

    /// Text of one version that holds the part, if any does.
    pub fn text_around(&self, part: Range<usize>) -> Result<Option<Vec<u8>>> {
        let mut walker = self.walker(part.clone())?;
        while walker.advance()? {
            let shares = walker.shares()?;
            let Some(version) = shares.total().runs().last().map(|run| run.end.previous()) else {
                continue;
            };
            let (at, extent) = walker.lineage()?.extent_of(version)?;
            let mut range = 0..at.check(at.catalog.size(extent.slot(version)))? as usize;
            if range.len() > WHOLE + part.len() {
                let offset = walker.first_offset(&shares, version)?.unwrap_or(0) as usize;
                let margin = WHOLE.max(part.len());
                range = offset.saturating_sub(margin.min(part.start))
                    ..offset + part.len() + margin.min(self.text.len() - part.end);
            }
            return self.corpus.read(walker.document.key, version, range);
        }
        Ok(None)
    }

    pub fn describe(&self, span: Range<usize>, with_sources: bool) -> Result<Stretch> {
        let (mut walker, mut sources) = (self.walker(span.clone())?, Vec::new());
        let (mut versions, mut documents, mut first) = (0, 0, None);
        while walker.advance()? {
            let (key, counts) = (walker.document.key, walker.counts()?);
            let held = walker.allowed(counts)?;
            let earliest =
                if held.is_empty() { None } else { walker.lineage()?.earliest(&held)? };
            let Some((time, version)) = earliest else { continue };
            versions += held.runs().iter().map(|run| run.versions().count()).sum::<u64>();
            documents += 1;
            first =
                Some(first.map_or((time, key, version), |known| (time, key, version).min(known)));
            sources.extend(
                with_sources.then(|| DocumentMatch { key: key.to_vec(), ranges: held.ranges() }),
            );
        }
        let (time, key, version) = first.ok_or_else(missing_version)?;
        let (start, end, first) =
            (span.start as u64, span.end as u64, Origin { key: key.to_vec(), version, time });
        Ok(Stretch { start, end, versions, documents, first, sources })
    }
}
