//! A checked query, with its patterns compiled and numbered.

pub(super) mod bounds;
mod request;

pub(crate) use request::{Request, Scope};

use std::ops::{Range, RangeInclusive};

use crate::query::pattern::Pattern;
use crate::query::spec::{Condition, Filter, Guard, Query};
use crate::timeline::{Detail, Timeline};
use crate::{Error, Result, Timestamp, limits};

pub(crate) struct Plan {
    pub root: Node,
    /// The outermost filters. They choose rows, and leave the counts of other versions alone.
    pub filters: Vec<Filter>,
    /// The patterns. Elsewhere a `leaf` is an index into these.
    pub leaves: Vec<Leaf>,
}

pub(crate) struct Leaf {
    pub pattern: Pattern,
    /// Whether its occurrences count as the query's. Those of a pattern in a guard do not.
    pub contributes: bool,
    /// Whether a threshold needs its counts, whatever the caller asks for.
    pub needs_counts: bool,
}

impl Leaf {
    /// How exact this pattern's timeline has to be, if the query's has to be as exact as `wanted`.
    pub fn detail(&self, wanted: Detail) -> Detail {
        if self.needs_counts {
            Detail::Counts
        } else if self.contributes {
            wanted
        } else {
            Detail::Presence
        }
    }
}

/// A [`Condition`] whose patterns have been replaced by their indexes.
pub(crate) enum Node {
    Leaf(usize),
    AtLeast(usize, Vec<Node>),
    Guarded(Box<Node>, Vec<Guard<Node>>),
    MinCount(Box<Node>, u64),
    Within(Box<Node>, u64),
    /// The filters of an inner query, which apply to that alone.
    Filtered(Box<Node>, Vec<Filter>),
}

/// What the operators above a pattern need of it; see [`Leaf`].
#[derive(Clone, Copy)]
struct Purpose {
    contributes: bool,
    needs_counts: bool,
}

impl Plan {
    #[inline(always)]
    pub fn new(query: &Query) -> Result<Plan> {
        let mut leaves = Vec::with_capacity(1);
        let purpose = Purpose { contributes: true, needs_counts: false };
        let root = compile(&query.condition, purpose, &mut leaves)?;
        let mut filters = query.filters.clone();
        filters.sort_by_key(|filter| matches!(filter, Filter::Made(_)));
        Ok(Plan { root, filters, leaves })
    }

    /// The outermost filters, less those on when a version was made, which come last.
    pub fn filters_at_any_time(&self) -> &[Filter] {
        let end = self.filters.iter().position(|filter| matches!(filter, Filter::Made(_)));
        &self.filters[..end.unwrap_or(self.filters.len())]
    }

    /// The times that those others allow.
    pub fn times(&self) -> RangeInclusive<Timestamp> {
        let mut since = Timestamp::MIN;
        let mut until = Timestamp::MAX;
        for filter in &self.filters {
            if let Filter::Made(times) = filter {
                since = since.max(*times.start());
                until = until.min(*times.end());
            }
        }
        since..=until
    }

    /// A plan that finds these bytes, without the limit on a pattern's length.
    pub fn literal(bytes: &[u8], ignore_case: bool, filters: &[Filter]) -> Plan {
        let leaf = Leaf {
            pattern: Pattern::literal(bytes, ignore_case),
            contributes: true,
            needs_counts: false,
        };
        Plan { root: Node::Leaf(0), filters: filters.to_vec(), leaves: vec![leaf] }
    }

    /// The filters of a query that must have nothing else.
    pub fn filters_of(query: &Query) -> Result<&[Filter]> {
        match query.condition {
            Condition::Any => Ok(&query.filters),
            _ => Err(Error::invalid("only filters apply here; start the query with `Query::any`")),
        }
    }

    /// The patterns whose occurrences count as the query's.
    pub fn own_patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.leaves.iter().filter(|leaf| leaf.contributes).map(|leaf| &leaf.pattern)
    }

    /// Where the [own patterns](Self::own_patterns) occur in a text, in order, and joined where they touch.
    pub fn highlights(&self, text: &[u8]) -> Vec<Range<usize>> {
        let mut found = Vec::new();
        for pattern in self.own_patterns() {
            pattern.find_all(text, |range| found.push(range));
        }
        Timeline::union_of(&mut found).runs().iter().map(|run| run.start..run.end).collect()
    }

    /// The occurrences that a search from left to right finds, which goes on after each. At one
    /// offset the earlier pattern wins, and an empty occurrence cannot directly follow another.
    pub fn matching_parts(&self, line: &[u8]) -> Vec<Range<usize>> {
        // With its line break, an empty line is still a line, and `\r\n` is one break.
        let text = [line, b"\n"].concat();
        let mut found = Vec::new();
        for pattern in self.own_patterns() {
            pattern
                .find_all(&text, |range| found.extend((range.end <= line.len()).then_some(range)));
        }
        found.sort_by_key(|range| range.start);
        found.dedup_by(|next, kept| {
            next.start < kept.end || next.start == kept.start || next.end == kept.end
        });
        found
    }
}

/// Checks a condition, and appends its patterns to `leaves`.
fn compile(condition: &Condition, purpose: Purpose, leaves: &mut Vec<Leaf>) -> Result<Node> {
    let mut inner = |query: &Query, purpose| {
        let node = compile(&query.condition, purpose, leaves)?;
        Ok(if query.filters.is_empty() {
            node
        } else {
            Node::Filtered(Box::new(node), query.filters.clone())
        })
    };
    let counted = Purpose { needs_counts: true, ..purpose };
    Ok(match condition {
        Condition::Any => {
            return Err(Error::invalid("`Query::any` has no pattern, and cannot be searched for"));
        }
        Condition::Pattern(bytes, options) => {
            let Purpose { contributes, needs_counts } = purpose;
            leaves.push(Leaf {
                pattern: Pattern::new(bytes, *options)?,
                contributes,
                needs_counts,
            });
            Node::Leaf(leaves.len() - 1)
        }
        Condition::AtLeast(needed, queries) if !(1..=queries.len()).contains(needed) => {
            let given = queries.len();
            return Err(Error::invalid(format!(
                "\"at least {needed}\" makes no sense with {given} patterns; ask for 1 to {given}"
            )));
        }
        Condition::AtLeast(needed, queries) => Node::AtLeast(
            *needed,
            queries.iter().map(|query| inner(query, purpose)).collect::<Result<_>>()?,
        ),
        Condition::Guarded(main, guards) => {
            let main = Box::new(inner(main, purpose)?);
            let as_guard = Purpose { contributes: false, needs_counts: false };
            let mut compiled = Vec::with_capacity(guards.len());
            for guard in guards {
                let condition = inner(&guard.condition, as_guard)?;
                compiled.push(Guard { condition, must_match: guard.must_match });
            }
            Node::Guarded(main, compiled)
        }
        Condition::MinCount(query, count) => {
            Node::MinCount(Box::new(inner(query, counted)?), *count)
        }
        Condition::Within(query, bytes) => Node::Within(Box::new(inner(query, counted)?), *bytes),
        Condition::TooDeep => {
            return Err(Error::invalid(format!(
                "the query is nested deeper than the limit of {}",
                limits::NESTING
            )));
        }
    })
}
