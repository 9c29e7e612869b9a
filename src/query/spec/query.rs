//! What is asked: patterns, the operators that combine them, and filters.

use smallvec::SmallVec;

use super::filter::{Filter, KeyTest};
use crate::{Timestamp, Version, VersionRange, limits};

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
    pub(crate) condition: Condition,
    pub(crate) filters: Vec<Filter>,
    /// How deeply the condition is nested.
    depth: usize,
}

/// How a pattern's bytes are interpreted.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PatternOptions {
    pub is_regex: bool,
    pub ignore_case: bool,
    pub ignore_accents: bool,
    pub whole_words: bool,
    pub crlf: bool,
    /// How many characters may be inserted, removed or replaced.
    pub errors: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Condition {
    /// There are only filters.
    Any,
    Pattern(SmallVec<[u8; 32]>, PatternOptions),
    /// The occurrences of all that match, if at least this many do.
    AtLeast(usize, Vec<Query>),
    /// The occurrences of the first, in the versions that pass every guard.
    Guarded(Box<Query>, Vec<Guard<Query>>),
    MinCount(Box<Query>, u64),
    Within(Box<Query>, u64),
    /// Stands for a query past the nesting limit, which could overflow the stack if it were kept.
    TooDeep,
}

/// The right side of an `and` or an `and_not`. It decides which versions match, and adds no
/// occurrences.
#[derive(Clone, Debug)]
pub(crate) struct Guard<T> {
    pub condition: T,
    /// `true` for `and`, and `false` for `and_not`.
    pub must_match: bool,
}

impl Query {
    fn new(condition: Condition, depth: usize) -> Query {
        let condition = if depth > limits::NESTING { Condition::TooDeep } else { condition };
        Query { condition, filters: Vec::new(), depth }
    }

    /// Exactly these bytes. Occurrences may overlap and may span lines.
    pub fn literal(bytes: impl AsRef<[u8]>) -> Query {
        Query::new(
            Condition::Pattern(SmallVec::from_slice(bytes.as_ref()), PatternOptions::default()),
            0,
        )
    }

    /// A regular expression in the syntax of the `regex` crate. It is matched within each line,
    /// and its matches do not overlap.
    pub fn regex(pattern: impl AsRef<str>) -> Query {
        let options = PatternOptions { is_regex: true, ..PatternOptions::default() };
        Query::new(Condition::Pattern(pattern.as_ref().as_bytes().into(), options), 0)
    }

    /// No pattern: it only carries filters, to [`Snapshot::versions`](crate::Snapshot::versions) and
    /// [`Trace::among`](crate::Trace::among). It cannot be searched for.
    pub fn any() -> Query {
        Query::new(Condition::Any, 0)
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

    /// A chain of guards stays one flat list, so that its length does not count as nesting.
    fn guard(self, other: Query, must_match: bool) -> Query {
        let guard_depth = other.depth + 1;
        let guard = Guard { condition: other, must_match };
        self.wrap(|inner| match inner.condition {
            Condition::Guarded(main, mut guards) => {
                guards.push(guard);
                Query::new(Condition::Guarded(main, guards), guard_depth.max(inner.depth))
            }
            _ => {
                let depth = guard_depth.max(inner.depth + 1);
                Query::new(Condition::Guarded(Box::new(inner), vec![guard]), depth)
            }
        })
    }

    /// Builds a query around this one's condition. The filters move to the new query, so they stay
    /// outermost.
    fn wrap(mut self, build: impl FnOnce(Query) -> Query) -> Query {
        let filters = std::mem::take(&mut self.filters);
        Query { filters, ..build(self) }
    }

    /// Needs at least this many occurrences in a version.
    pub fn min_count(self, count: u64) -> Query {
        let depth = self.depth + 1;
        self.wrap(|inner| Query::new(Condition::MinCount(Box::new(inner), count), depth))
    }

    /// Needs two occurrences that start at most `bytes` apart. This alone has to locate
    /// occurrences, in each version that has two or more.
    pub fn within(self, bytes: u64) -> Query {
        let depth = self.depth + 1;
        self.wrap(|inner| Query::new(Condition::Within(Box::new(inner), bytes), depth))
    }

    /// Makes every pattern so far match in any letter case, by Unicode simple case folding. Bytes
    /// that are not UTF-8 match only themselves.
    pub fn ignore_case(self) -> Query {
        self.with_options(|options| options.ignore_case = true)
    }

    /// Makes every pattern so far match with or without accents, composed or decomposed: `cafe`,
    /// `café` and `cafe\u{301}` find each other. Accents are the marks U+0300 to U+036F after canonical
    /// decomposition, up to four in a row. In a regex, `.` and classes take a character with its accents.
    pub fn ignore_accents(self) -> Query {
        self.with_options(|options| options.ignore_accents = true)
    }

    /// Makes every pattern so far match only between characters that are not `\w`, or at the ends of
    /// a line, as ripgrep's `-w` does.
    pub fn whole_words(self) -> Query {
        self.with_options(|options| options.whole_words = true)
    }

    /// Makes every regex so far take `\r\n` for the end of a line, so that `$` matches before it.
    pub fn crlf(self) -> Query {
        self.with_options(|options| options.crlf = true)
    }

    /// Lets every literal so far match with up to this many characters inserted, removed or replaced,
    /// within a line. There may be [three](crate::limits::ERRORS), and a literal needs two characters
    /// for each error and two more.
    ///
    /// Near a match, the neighbouring starts match too, with more errors. So a start is an occurrence
    /// only if it is exact, or if no start within `2 × errors` characters has fewer errors, and no
    /// earlier one there as few.
    pub fn errors(self, errors: usize) -> Query {
        self.with_options(|options| options.errors = errors)
    }

    fn with_options(mut self, change: impl Fn(&mut PatternOptions)) -> Query {
        self.change_patterns(&mut |_, options| change(options));
        self
    }

    /// The query that finds on the other strand of DNA what this one finds.
    #[cfg(feature = "api")]
    pub(crate) fn reverse_complement(mut self) -> crate::Result<Query> {
        let mut has_regex = false;
        self.change_patterns(&mut |bytes, options| {
            has_regex |= options.is_regex;
            let other = crate::model::reverse_complement(bytes);
            bytes.copy_from_slice(&other);
        });
        if has_regex {
            return Err(crate::Error::invalid(
                "a regular expression has no reverse complement; give literals for both strands",
            ));
        }
        Ok(self)
    }

    /// Changes the bytes or the options of every pattern in the query.
    fn change_patterns(&mut self, change: &mut dyn FnMut(&mut [u8], &mut PatternOptions)) {
        match &mut self.condition {
            Condition::Pattern(bytes, options) => change(bytes, options),
            Condition::AtLeast(_, queries) => {
                for query in queries {
                    query.change_patterns(change);
                }
            }
            Condition::Guarded(main, guards) => {
                main.change_patterns(change);
                for guard in guards {
                    guard.condition.change_patterns(change);
                }
            }
            Condition::MinCount(inner, _) | Condition::Within(inner, _) => {
                inner.change_patterns(change)
            }
            Condition::Any | Condition::TooDeep => {}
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

    /// Only the documents whose keys sort after this one. With the last key of one page of rows, it
    /// gives the next page, and skips the segments before it.
    pub fn after_key(self, key: impl AsRef<[u8]>) -> Query {
        self.filter(Filter::AfterKey(key.as_ref().to_vec()))
    }

    /// Only the documents whose keys pass a test, such as a glob. The test is called only for
    /// documents that may match.
    pub fn keys_where(self, test: impl Fn(&[u8]) -> bool + Send + Sync + 'static) -> Query {
        self.filter(Filter::KeysWhere(KeyTest::new(test)))
    }

    /// Only the versions whose metadata `commit` starts with `id`, or whose `revision` is `id`. The
    /// importers of git and MediaWiki set those.
    pub fn revision(self, id: impl Into<String>) -> Query {
        self.filter(Filter::Revision(id.into()))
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
        self.filter(Filter::Meta { name: name.into(), value: value.into() })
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

    /// On the whole query, makes [`Matches::changes`](crate::Matches::changes) compare a renamed
    /// version with the last one under its old key, so that a rename is no change.
    ///
    /// With a [`key`](Query::key), the rows are those of that document from its oldest key on, and
    /// other filters on keys are ignored. [`Snapshot::history_with`](crate::Snapshot::history_with)
    /// follows renames too. Nothing else is affected.
    pub fn follow_renames(self) -> Query {
        self.filter(Filter::FollowRenames)
    }

    pub(crate) fn follows_renames(&self) -> bool {
        self.filters.iter().any(|filter| matches!(filter, Filter::FollowRenames))
    }
}
