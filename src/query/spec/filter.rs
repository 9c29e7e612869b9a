//! Filters: each becomes a mask over a document's versions.

use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crate::model::cancellation;
use crate::query::graph::{Follow, Tree};
use crate::query::walk::Walker;
use crate::timeline::Timeline;
use crate::{Metadata, Result, Timestamp, Version, VersionRange};

#[derive(Clone, Debug)]
pub(crate) enum Filter {
    Key(Vec<u8>),
    Prefix(Vec<u8>),
    AfterKey(Vec<u8>),
    KeysWhere(KeyTest),
    Versions(VersionRange),
    Subtree(Version),
    Meta(String, String),
    Revision(String),
    Made(RangeInclusive<Timestamp>),
    AsOf(Timestamp),
    Head,
    FirstParent,
}

/// A caller's test of keys. Only shared references to it exist, so a panic leaves nothing of ours half done.
#[allow(clippy::type_complexity, reason = "it is only named here")]
pub(crate) struct KeyTest(pub AssertUnwindSafe<Arc<dyn Fn(&[u8]) -> bool + Send + Sync>>);

impl Clone for KeyTest {
    fn clone(&self) -> KeyTest {
        KeyTest(AssertUnwindSafe(Arc::clone(&self.0)))
    }
}

impl fmt::Debug for KeyTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a test")
    }
}

impl Filter {
    /// `None` unless it is a filter on keys.
    #[inline]
    pub fn allows_key(&self, key: &[u8]) -> Option<bool> {
        Some(match self {
            Filter::Key(only) => key == only,
            Filter::Prefix(prefix) => key.starts_with(prefix),
            Filter::AfterKey(last) => key > &last[..],
            Filter::KeysWhere(test) => (test.0.0)(key),
            _ => return None,
        })
    }

    fn allows_metadata(&self, meta: &Metadata) -> bool {
        match self {
            Filter::Meta(name, value) => meta.get(name) == Some(value),
            Filter::Revision(id) => {
                meta.get("commit").is_some_and(|it| it.starts_with(id))
                    || meta.get("revision") == Some(id)
            }
            _ => true,
        }
    }
}

/// The links that a query with these filters follows.
pub(crate) fn follow(filters: &[Filter]) -> Follow {
    match filters.iter().any(|filter| matches!(filter, Filter::FirstParent)) {
        true => Follow::FirstParent,
        false => Follow::AllParents,
    }
}

impl Walker<'_> {
    /// The part of a timeline of the current document that all the filters allow.
    pub fn restrict(
        &mut self,
        mut timeline: Timeline<Version>,
        filters: &[Filter],
    ) -> Result<Timeline<Version>> {
        let only = |version: Option<Version>| {
            version.map(|it| Timeline::over(it..it.next())).unwrap_or_default()
        };
        // Metadata is read from the log, so it goes last, when the fewest versions are left.
        let is_meta = |filter: &&Filter| matches!(filter, Filter::Meta(..) | Filter::Revision(_));
        for filter in filters.iter().filter(|it| !is_meta(it)).chain(filters.iter().filter(is_meta))
        {
            if timeline.is_empty() {
                break;
            }
            let mask = match filter {
                Filter::Key(_) | Filter::Prefix(_) | Filter::AfterKey(_) | Filter::KeysWhere(_) => {
                    if filter.allows_key(self.document.key) == Some(true) {
                        continue;
                    }
                    Timeline::default()
                }
                Filter::Versions(range) => Timeline::over(range.first..range.last.next()),
                Filter::Subtree(root) => Tree::new(self.lineage()?).subtree(*root),
                Filter::Made(span) => self.lineage()?.made_in(span)?,
                Filter::AsOf(time) => match self.head()? {
                    Some(head) => only(self.lineage()?.as_of(head, *time)?),
                    None => Timeline::default(),
                },
                Filter::Head => only(self.head()?),
                Filter::FirstParent => self.main_line()?,
                Filter::Meta(..) | Filter::Revision(_) => {
                    let runs = self.metadata_runs(&timeline, |meta| {
                        filter.allows_metadata(meta).then_some(())
                    })?;
                    Timeline::union_of(&mut runs.into_iter().map(|run| run.0).collect::<Vec<_>>())
                }
            };
            timeline = timeline.within(&mask);
        }
        Ok(timeline)
    }

    /// The current document's head and its ancestors by first parents.
    pub fn main_line(&mut self) -> Result<Timeline<Version>> {
        let Some(head) = self.head()? else { return Ok(Timeline::default()) };
        Ok(self.lineage()?.shape.line_to(head))
    }

    /// What `read` makes of the metadata, for ranges that cover the timeline, in order. It costs one
    /// record for each change of metadata, not for each version.
    pub fn metadata_runs<T>(
        &self,
        timeline: &Timeline<Version>,
        read: impl Fn(&Metadata) -> Option<T>,
    ) -> Result<Vec<(Range<Version>, T)>> {
        let view = self.corpus.view();
        let document = view.known_document(self.document.key)?;
        let (mut runs, mut known_from) = (Vec::new(), Version::MAX.next());
        for run in timeline.runs().iter().rev() {
            while known_from > run.start {
                cancellation::check()?;
                let end = known_from.min(run.end);
                let header = view.version_of(&document, end.previous())?.header;
                known_from = header.same_meta_since.min(end.previous());
                runs.extend(read(&header.meta).map(|value| (known_from..end, value)));
            }
        }
        runs.reverse();
        Ok(runs)
    }
}
