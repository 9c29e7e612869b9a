//! The versions that filters allow, without any pattern.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use crate::log;
use crate::query::corpus::{Corpus, despite_damage};
use crate::query::plan::{Node, Plan, bounds};
use crate::query::spec::{Filter, Query};
use crate::query::walk::{Scope, Tiles, Walker};
use crate::timeline::{Detail, Timeline};
use crate::{FeedEntry, Result, Rows, Timestamp, Version};

/// Greater comes first.
type Rank<'a> = (Timestamp, Reverse<&'a [u8]>, Version);

/// Times come from the catalogs, so only the rows that are asked for are read from the log.
pub(crate) fn newest_first<'a>(corpus: &'a Corpus, query: &Query) -> Result<Rows<'a, FeedEntry>> {
    let filters = Plan::filters_of(query)?;
    let mut ranks = BinaryHeap::from(despite_damage(|| ranks(corpus, filters))?);
    Ok(Rows::from_fn(move || {
        let Some((_, Reverse(key), version)) = ranks.pop() else { return Ok(None) };
        let info = log::history::version_info(corpus.view(), key, version)?
            .ok_or_else(crate::query::corpus::missing_version)?;
        Ok(Some(FeedEntry { key: key.to_vec(), info }))
    }))
}

fn ranks<'a>(corpus: &'a Corpus, filters: &[Filter]) -> Result<Vec<Rank<'a>>> {
    let plan = Plan { root: Node::Leaf(0), filters: filters.to_vec(), leaves: Vec::new() };
    let no_tiles = Tiles::Listed(&[]);
    let mut walker =
        Walker::over(corpus, no_tiles, Arc::new(plan), Detail::Presence, Scope::Allowed)?;
    let prefix = filters
        .iter()
        .find_map(|it| if let Filter::Prefix(it) = it { Some(&it[..]) } else { None });
    let (only, mut ranks) = (bounds::only_key(filters), Vec::new());
    let documents = corpus.view().documents(only.or(prefix).unwrap_or_default())?;
    for entry in documents.take(if only.is_some() { 1 } else { usize::MAX }) {
        let (key, document) = entry?;
        if filters.iter().any(|filter| filter.allows_key(&key) == Some(false)) {
            continue;
        }
        walker.look_at(&key)?;
        let allowed = walker.allowed(Timeline::over(Version::FIRST..document.last.next()))?;
        let (key, lineage) = (walker.document.key, walker.lineage()?);
        for version in allowed.runs().iter().flat_map(|run| run.versions().iter()) {
            ranks.push((lineage.time(version)?, Reverse(key), version));
        }
    }
    Ok(ranks)
}
