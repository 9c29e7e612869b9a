//! A checked query, with its patterns compiled and numbered.

pub(super) mod bounds;

use std::ops::Range;

use crate::query::pattern::Pattern;
use crate::query::spec::{Condition, Filter, Query};
use crate::timeline::{Detail, Timeline};
use crate::{Error, Result, limits};

pub(crate) struct Plan {
    pub root: Node,
    /// The outermost filters. They choose rows, and leave the counts of other versions alone.
    pub filters: Vec<Filter>,
    pub leaves: Vec<Leaf>,
}

pub(crate) struct Leaf {
    pub pattern: Pattern,
    /// Whether its occurrences are the query's. If not, it is only a condition on them.
    pub contributes: bool,
    /// Whether a threshold needs its counts, whatever the caller asks for.
    pub needs_counts: bool,
}

impl Leaf {
    /// What is needed of this pattern, for a view that needs `wanted` of the query.
    pub fn detail(&self, wanted: Detail) -> Detail {
        match (self.needs_counts, self.contributes) {
            (true, _) => Detail::Counts,
            (false, true) => wanted,
            (false, false) => Detail::Presence,
        }
    }
}

pub(crate) enum Node {
    Leaf(usize),
    AtLeast(usize, Vec<Node>),
    Guarded(Box<Node>, Vec<(Node, bool)>),
    MinCount(Box<Node>, u64),
    Within(Box<Node>, u64),
    Filtered(Box<Node>, Vec<Filter>),
}

#[derive(Clone, Copy)]
struct Purpose {
    contributes: bool,
    needs_counts: bool,
}

impl Plan {
    #[inline(always)]
    pub fn new(query: &Query) -> Result<Plan> {
        let mut leaves = Vec::with_capacity(1);
        let root = compile(
            &query.condition,
            Purpose { contributes: true, needs_counts: false },
            &mut leaves,
        )?;
        Ok(Plan { root, filters: query.filters.clone(), leaves })
    }

    /// For exactly these bytes, however many.
    pub fn exact(bytes: &[u8], filters: &[Filter]) -> Plan {
        let leaf = Leaf { pattern: Pattern::exact(bytes), contributes: true, needs_counts: false };
        Plan { root: Node::Leaf(0), filters: filters.to_vec(), leaves: vec![leaf] }
    }

    /// The filters of a query that must have nothing else.
    pub fn filters_of(query: &Query) -> Result<&[Filter]> {
        match query.condition {
            Condition::Any => Ok(&query.filters),
            _ => Err(Error::invalid("only filters apply here; start the query with `Query::any`")),
        }
    }

    /// Those whose occurrences are the query's.
    pub fn own_patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.leaves.iter().filter(|leaf| leaf.contributes).map(|leaf| &leaf.pattern)
    }

    /// Where those occur in a text, in order, and joined where they touch.
    pub fn highlights(&self, text: &[u8]) -> Vec<Range<usize>> {
        let mut found = Vec::new();
        self.own_patterns().for_each(|pattern| pattern.find_all(text, |range| found.push(range)));
        Timeline::union_of(&mut found).runs().iter().map(|run| run.start..run.end).collect()
    }
}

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
        Condition::Pattern(bytes, manner) => {
            let Purpose { contributes, needs_counts } = purpose;
            leaves.push(Leaf { pattern: Pattern::new(bytes, *manner)?, contributes, needs_counts });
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
            Node::Guarded(
                main,
                guards
                    .iter()
                    .map(|(query, flag)| Ok((inner(query, as_guard)?, *flag)))
                    .collect::<Result<_>>()?,
            )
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
