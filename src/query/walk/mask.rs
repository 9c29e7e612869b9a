//! Applies filters to a document. Each filter becomes a mask: the set of versions that it allows.

use super::document::Document;
use crate::query::spec::Filter;
use crate::timeline::Timeline;
use crate::{Metadata, Result, Version};

/// The part of a document's timeline that all the filters allow.
#[inline]
pub(crate) fn apply(
    filters: &[Filter],
    document: &Document,
    timeline: Timeline<Version>,
) -> Result<Timeline<Version>> {
    if filters.is_empty() { Ok(timeline) } else { apply_each(filters, document, timeline) }
}

fn apply_each(
    filters: &[Filter],
    document: &Document,
    mut timeline: Timeline<Version>,
) -> Result<Timeline<Version>> {
    // Metadata is read from the log, so those filters go last, when the fewest versions are left.
    let is_costly = |filter: &&Filter| matches!(filter, Filter::Meta { .. } | Filter::Revision(_));
    let cheap = filters.iter().filter(|filter| !is_costly(filter));
    for filter in cheap.chain(filters.iter().filter(is_costly)) {
        if timeline.is_empty() {
            break;
        }
        match mask(filter, document, &timeline)? {
            Mask::All => {}
            Mask::Only(allowed) => timeline = timeline.within(&allowed),
        }
    }
    Ok(timeline)
}

enum Mask {
    All,
    Only(Timeline<Version>),
}

/// The versions that one filter allows. It has to be right only for the `candidates`.
fn mask(filter: &Filter, document: &Document, candidates: &Timeline<Version>) -> Result<Mask> {
    Ok(Mask::Only(match filter {
        Filter::Key(_) | Filter::Prefix(_) | Filter::AfterKey(_) | Filter::KeysWhere(_) => {
            if !filter.rejects_key(document.key) {
                return Ok(Mask::All);
            }
            Timeline::default()
        }
        Filter::Versions(range) => Timeline::over(range.first..range.last.next()),
        Filter::Subtree(root) => document.lineage()?.tree().subtree(*root),
        Filter::Made(span) => document.lineage()?.made_in(span)?,
        Filter::AsOf(time) => match document.head()? {
            Some(head) => only(document.lineage()?.as_of(head, *time)?),
            None => Timeline::default(),
        },
        Filter::Head => only(document.head()?),
        Filter::FirstParent => document.main_line()?,
        Filter::FollowRenames => return Ok(Mask::All),
        Filter::Meta { name, value } => {
            with_metadata(document, candidates, |meta| meta.get(name) == Some(value))?
        }
        Filter::Revision(id) => with_metadata(document, candidates, |meta| {
            meta.get("commit").is_some_and(|commit| starts_in_any_case(commit, id))
                || meta.get("revision") == Some(id)
        })?,
    }))
}

/// The mask of one version, or of none.
fn only(version: Option<Version>) -> Timeline<Version> {
    version.map(|version| Timeline::over(version..version.next())).unwrap_or_default()
}

/// The mask of the candidates whose metadata passes a test.
fn with_metadata(
    document: &Document,
    candidates: &Timeline<Version>,
    passes: impl Fn(&Metadata) -> bool,
) -> Result<Timeline<Version>> {
    let mut mask = Timeline::default();
    for (versions, ()) in document.metadata_runs(candidates, |meta| passes(meta).then_some(()))? {
        mask.push(versions, 1);
    }
    Ok(mask)
}

/// git reads the digits of an id in either case.
fn starts_in_any_case(commit: &str, id: &str) -> bool {
    commit.as_bytes().get(..id.len()).is_some_and(|start| start.eq_ignore_ascii_case(id.as_bytes()))
}
