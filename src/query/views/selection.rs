//! The versions that filters allow, without any pattern.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::{HashMap, HashSet};

use crate::log;
use crate::model::cancellation;
use crate::query::corpus::{Corpus, despite_damage};
use crate::query::graph::{VersionId, history};
use crate::query::plan::{Plan, bounds};
use crate::query::spec::{Filter, Follow, Query};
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

/// The [`history`] of a document, as far as the filters of `query` allow it.
pub(crate) fn history_of<'a>(
    corpus: &'a Corpus,
    key: &[u8],
    query: &Query,
) -> Result<Rows<'a, FeedEntry>> {
    let mut filters = Plan::filters_of(query)?.to_vec();
    let follow = Follow::of(&filters);
    // The history is then that line already, and it may leave a former key's own line.
    filters.retain(|filter| !matches!(filter, Filter::FirstParent));
    let versions = despite_damage(|| {
        let mut ancestry = corpus.ancestry(follow).follow_renames(query.follows_renames())?;
        let mut versions = history(&mut ancestry, key)?;
        let chosen = allowed(corpus, &filters, versions.iter())?;
        versions.retain(|id| chosen.contains(id));
        Ok(Vec::from_iter(versions.into_iter().map(|id| (id.key.to_vec(), id.version))))
    })?;
    Ok(Rows::new(versions.into_iter().map(move |(key, version)| {
        cancellation::check()?;
        let info = log::history::version_info(corpus.view(), &key, version)?;
        let mut info = info.ok_or_else(|| corpus.misindexed(&key, version))?;
        if follow == Follow::FirstParent {
            info.merges.clear();
        }
        Ok(FeedEntry { key, info })
    })))
}

/// Those of some versions that the filters allow. It looks at each of their documents once.
pub(super) fn allowed<'v>(
    corpus: &Corpus,
    filters: &[Filter],
    versions: impl Iterator<Item = &'v VersionId>,
) -> Result<HashSet<VersionId>> {
    let mut by_key = HashMap::<&[u8], Vec<&VersionId>>::default();
    for id in versions {
        by_key.entry(&id.key).or_default().push(id);
    }
    let mut allowed = HashSet::default();
    for (key, ids) in by_key {
        let mut ranges: Vec<_> = ids.iter().map(|id| id.version..id.version.next()).collect();
        let document = Document::open(corpus, key)?;
        let mask = mask::apply(filters, &document, Timeline::union_of(&mut ranges))?;
        allowed.extend(ids.into_iter().filter(|id| mask.count_at(id.version) > 0).cloned());
    }
    Ok(allowed)
}
