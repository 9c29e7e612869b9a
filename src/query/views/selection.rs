//! The versions that filters allow, without any pattern.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::log;
use crate::query::corpus::{Corpus, despite_damage};
use crate::query::plan::{Plan, bounds};
use crate::query::spec::{Filter, Query};
use crate::query::walk::{Document, mask};
use crate::timeline::Timeline;
use crate::{FeedEntry, Result, Rows, Timestamp, Version};

/// The greatest is listed first: the latest time, then the lowest key, then the highest number.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Selected<'a> {
    time: Timestamp,
    key: Reverse<&'a [u8]>,
    version: Version,
}

/// The versions that a query's filters allow, newest first. Times come from the catalogs, so only
/// the rows that the caller takes are read from the log.
pub(crate) fn newest_first<'a>(corpus: &'a Corpus, query: &Query) -> Result<Rows<'a, FeedEntry>> {
    let filters = Plan::filters_of(query)?;
    let mut selected = BinaryHeap::from(despite_damage(|| select(corpus, filters))?);
    Ok(Rows::from_fn(move || {
        let Some(Selected { key: Reverse(key), version, .. }) = selected.pop() else {
            return Ok(None);
        };
        let info = log::history::version_info(corpus.view(), key, version)?
            .ok_or_else(|| corpus.misindexed(key, version))?;
        Ok(Some(FeedEntry { key: key.to_vec(), info }))
    }))
}

fn select<'a>(corpus: &'a Corpus, filters: &[Filter]) -> Result<Vec<Selected<'a>>> {
    // A key is the first of those that start with it.
    let most = if bounds::only_key(filters).is_some() { 1 } else { usize::MAX };
    let mut selected = Vec::new();
    for entry in corpus.view().documents(bounds::key_prefix(filters))?.take(most) {
        let (key, in_log) = entry?;
        if filters.iter().any(|filter| filter.rejects_key(&key)) {
            continue;
        }
        let document = Document::open(corpus, &key)?;
        let all = Timeline::over(Version::FIRST..in_log.last.next());
        let allowed = mask::apply(filters, &document, all)?;
        let lineage = document.lineage()?;
        for version in allowed.runs().iter().flat_map(|run| run.versions().iter()) {
            let time = lineage.time(version)?;
            selected.push(Selected { time, key: Reverse(document.key), version });
        }
    }
    Ok(selected)
}
