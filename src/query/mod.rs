//! Queries: what is asked, how it is answered from segments and unindexed versions, and the views
//! of the answer.
//!
//! Every pattern gives one timeline in each part of the [`Corpus`]. The walker cuts those up by
//! document and joins the parts, the query's operators merge the patterns' timelines, filters mask
//! the result, and each method of [`Matches`] reads it in its own way.

mod answer;
mod blame;
mod bounds;
mod changes;
mod comparisons;
mod corpus;
mod counting;
mod cursor;
mod derive;
mod evaluate;
mod filter;
mod frontier;
mod holdings;
mod line_runs;
mod lineage;
mod lines;
mod matches;
mod occurrences;
mod part;
mod pattern;
mod plan;
mod ranking;
mod read;
mod regex;
mod results;
mod resume;
mod shape;
mod shape_cache;
mod tree;
mod tree_views;
mod walker;

pub(crate) use blame::blame;
pub(crate) use corpus::Corpus;
pub(crate) use lineage::Lineage;
pub use matches::Matches;
pub use ranking::Ranking;
pub use results::{
    BlameLine, Change, Counts, DocumentMatch, Frequencies, LineMatch, Occurrence, Ranked,
    RootsMatch,
};
pub(crate) use resume::despite_damage;

use crate::{Timestamp, Version, VersionRange};
use filter::Filter;
pub(crate) use shape::Follow;
pub(crate) use shape_cache::LatestShapes;

/// What to search for, and in which versions.
///
/// A query gives each version a count of occurrences, and the version matches if that is above
/// zero. Queries are plain values; [`Snapshot::search`](crate::Snapshot::search) checks them.
///
/// ```
/// use annals::Query;
///
/// let query = Query::literal("password")
///     .or(Query::regex(r"api[-_]key"))
///     .and_not(Query::literal("example"))
///     .ignore_case()
///     .prefix("config/");
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Query {
    condition: Condition,
    filters: Vec<Filter>,
    depth: usize,
}

#[derive(Clone, Debug)]
enum Condition {
    Pattern {
        bytes: Vec<u8>,
        is_regex: bool,
        ignore_case: bool,
    },
    /// The occurrences of all that match, if so many do.
    AtLeast(usize, Vec<Query>),
    /// The occurrences of the first, where each other one matches or not as its flag says.
    Guarded(Box<Query>, Vec<(Query, bool)>),
    MinCount(Box<Query>, u64),
    Within(Box<Query>, u64),
    /// Stands for a query past the nesting limit, which could overflow the stack if it were kept.
    TooDeep,
}

impl Query {
    fn new(condition: Condition, depth: usize) -> Query {
        let condition = if depth > crate::limits::NESTING { Condition::TooDeep } else { condition };
        Query { condition, filters: Vec::new(), depth }
    }

    /// Exactly these bytes. Occurrences may overlap and may span lines.
    pub fn literal(bytes: impl AsRef<[u8]>) -> Query {
        Query::new(
            Condition::Pattern {
                bytes: bytes.as_ref().to_vec(),
                is_regex: false,
                ignore_case: false,
            },
            0,
        )
    }

    /// A regular expression in the syntax of the `regex` crate. It is matched within each line,
    /// and its matches do not overlap.
    pub fn regex(pattern: impl AsRef<str>) -> Query {
        Query::new(
            Condition::Pattern {
                bytes: pattern.as_ref().into(),
                is_regex: true,
                ignore_case: false,
            },
            0,
        )
    }

    /// Matches where at least `needed` of the queries do. Their occurrences add up.
    pub fn at_least(needed: usize, queries: impl IntoIterator<Item = Query>) -> Query {
        let queries: Vec<Query> = queries.into_iter().collect();
        let depth = queries.iter().map(|query| query.depth).max().unwrap_or(0);
        Query::new(Condition::AtLeast(needed, queries), depth + 1)
    }

    /// Matches where either does. Their occurrences add up.
    pub fn or(self, other: Query) -> Query {
        match self.condition {
            Condition::AtLeast(1, mut queries) if self.filters.is_empty() => {
                let depth = self.depth.max(other.depth + 1);
                queries.push(other);
                Query::new(Condition::AtLeast(1, queries), depth)
            }
            _ => Query::at_least(1, [self, other]),
        }
    }

    /// Matches where both do. The occurrences stay those of `self`.
    pub fn and(self, other: Query) -> Query {
        self.guard(other, true)
    }

    /// Matches where `self` does and `other` does not.
    pub fn and_not(self, other: Query) -> Query {
        self.guard(other, false)
    }

    fn guard(self, other: Query, must_match: bool) -> Query {
        let depth = other.depth + 1;
        self.rebuild(|inner| match inner.condition {
            Condition::Guarded(main, mut guards) => {
                guards.push((other, must_match));
                (Condition::Guarded(main, guards), depth.max(inner.depth))
            }
            _ => {
                let depth = depth.max(inner.depth + 1);
                (Condition::Guarded(Box::new(inner), vec![(other, must_match)]), depth)
            }
        })
    }

    /// Replaces the condition, and keeps the filters outside it.
    fn rebuild(mut self, build: impl FnOnce(Query) -> (Condition, usize)) -> Query {
        let filters = std::mem::take(&mut self.filters);
        let (condition, depth) = build(self);
        Query { filters, ..Query::new(condition, depth) }
    }

    /// Needs at least this many occurrences in a version.
    pub fn min_count(self, count: u64) -> Query {
        let depth = self.depth + 1;
        self.rebuild(|inner| (Condition::MinCount(Box::new(inner), count), depth))
    }

    /// Needs two occurrences that start at most `bytes` apart. This alone has to locate
    /// occurrences, in each version that has two or more.
    pub fn within(self, bytes: u64) -> Query {
        let depth = self.depth + 1;
        self.rebuild(|inner| (Condition::Within(Box::new(inner), bytes), depth))
    }

    /// Makes every pattern so far match in any letter case, by Unicode simple case folding. Bytes
    /// that are not UTF-8 match only themselves.
    pub fn ignore_case(mut self) -> Query {
        self.fold_case();
        self
    }

    fn fold_case(&mut self) {
        match &mut self.condition {
            Condition::Pattern { ignore_case, .. } => *ignore_case = true,
            Condition::AtLeast(_, queries) => queries.iter_mut().for_each(Query::fold_case),
            Condition::Guarded(main, guards) => {
                main.fold_case();
                guards.iter_mut().for_each(|guard| guard.0.fold_case());
            }
            Condition::MinCount(inner, _) | Condition::Within(inner, _) => inner.fold_case(),
            Condition::TooDeep => {}
        }
    }

    fn filter(mut self, filter: Filter) -> Query {
        self.filters.push(filter);
        self
    }

    /// Only this document. Like every filter, it narrows whatever the others allow.
    pub fn key(self, key: impl AsRef<[u8]>) -> Query {
        self.filter(Filter::Key(key.as_ref().to_vec()))
    }

    /// Only the documents whose keys start with these bytes.
    pub fn prefix(self, prefix: impl AsRef<[u8]>) -> Query {
        self.filter(Filter::Prefix(prefix.as_ref().to_vec()))
    }

    /// Only these version numbers.
    pub fn versions(self, range: impl Into<VersionRange>) -> Query {
        self.filter(Filter::Versions(range.into()))
    }

    /// Only this version and its descendants.
    pub fn subtree(self, root: Version) -> Query {
        self.filter(Filter::Subtree(root))
    }

    /// Only the versions with this item of metadata.
    pub fn meta(self, name: impl Into<String>, value: impl Into<String>) -> Query {
        self.filter(Filter::Meta(name.into(), value.into()))
    }

    /// Only the versions made at this time or later.
    pub fn since(self, time: Timestamp) -> Query {
        self.filter(Filter::Made(time..=Timestamp::MAX))
    }

    /// Only the versions made at this time or earlier.
    pub fn until(self, time: Timestamp) -> Query {
        self.filter(Filter::Made(Timestamp::MIN..=time))
    }

    /// Only each document's version as of this time.
    pub fn at(self, time: Timestamp) -> Query {
        self.filter(Filter::AsOf(time))
    }

    /// Only each document's head.
    pub fn latest(self) -> Query {
        self.filter(Filter::Head)
    }

    /// Only the versions on the way from each document's head to its root, by first parents. On the
    /// whole query it also hides merged parents, so a change belongs to the merge that took it in.
    pub fn first_parent(self) -> Query {
        self.filter(Filter::FirstParent)
    }
}
