//! Random queries, and their occurrences by definition: one version and one offset at a time.

#[path = "pattern.rs"]
mod pattern;

use std::ops::RangeInclusive;

use annals::{Query, Timestamp, VersionRange};
use fastrand::Rng;

use super::edits::{KEYS, random_time};
use super::history::{Document, History, number};
pub use pattern::Pattern;

#[derive(Debug)]
pub struct Ask {
    condition: Condition,
    filters: Vec<Filter>,
}

#[derive(Debug)]
enum Condition {
    Pattern(Pattern),
    AtLeast(usize, Vec<Ask>),
    Guarded(Box<Condition>, Box<Ask>, bool),
    MinCount(Box<Condition>, u64),
    Within(Box<Condition>, u64),
}

#[derive(Debug)]
enum Filter {
    Key(&'static [u8]),
    Prefix(&'static [u8]),
    AfterKey(&'static [u8]),
    EvenKeys,
    Versions(usize, usize),
    Subtree(usize),
    Weight(&'static str),
    Since(Timestamp),
    Until(Timestamp),
    At(Timestamp),
    Latest,
    FirstParent,
}

/// One version of the model.
#[derive(Clone, Copy)]
pub struct At<'a> {
    pub key: &'a [u8],
    pub document: &'a Document,
    pub index: usize,
}

/// The offsets of each pattern whose occurrences count.
pub type Found<'a> = Vec<(&'a Pattern, Vec<usize>)>;

pub fn offsets(found: &Found) -> Vec<usize> {
    let mut offsets: Vec<usize> = found.iter().flat_map(|it| it.1.clone()).collect();
    offsets.sort_unstable();
    offsets
}

impl Condition {
    fn random(rng: &mut Rng, history: &History, depth: usize) -> Condition {
        let inner = |rng: &mut Rng| Box::new(Condition::random(rng, history, depth + 1));
        let other = |rng: &mut Rng| Ask::random_at(rng, history, depth + 1);
        match rng.usize(..10 + depth * 20) {
            0 => Condition::AtLeast(1, vec![other(rng), other(rng)]),
            1 => Condition::AtLeast(rng.usize(1..=3), vec![other(rng), other(rng), other(rng)]),
            2 => Condition::Guarded(inner(rng), Box::new(other(rng)), rng.bool()),
            3 => Condition::MinCount(inner(rng), rng.u64(..5)),
            4 => Condition::Within(inner(rng), rng.u64(..30)),
            _ => Condition::Pattern(Pattern::random(rng, history)),
        }
    }

    fn query(&self) -> Query {
        match self {
            Condition::Pattern(pattern) => pattern.query(),
            Condition::AtLeast(1, asks) => asks.iter().map(Ask::query).reduce(Query::or).unwrap(),
            Condition::AtLeast(needed, asks) => {
                Query::at_least(*needed, asks.iter().map(Ask::query))
            }
            Condition::Guarded(main, guard, true) => main.query().and(guard.query()),
            Condition::Guarded(main, guard, false) => main.query().and_not(guard.query()),
            Condition::MinCount(inner, count) => inner.query().min_count(*count),
            Condition::Within(inner, bytes) => inner.query().within(*bytes),
        }
    }

    fn found(&self, at: At) -> Found<'_> {
        let (found, holds) = match self {
            Condition::Pattern(pattern) => {
                let offsets = pattern.find(&at.document.versions[at.index]);
                let holds = !offsets.is_empty();
                (vec![(pattern, offsets)], holds)
            }
            Condition::AtLeast(needed, asks) => {
                let each: Vec<Found> =
                    asks.iter().map(|ask| ask.found(at)).filter(|it| !it.is_empty()).collect();
                (each.concat(), each.len() >= *needed)
            }
            Condition::Guarded(main, guard, must_match) => {
                (main.found(at), guard.found(at).is_empty() != *must_match)
            }
            Condition::MinCount(inner, count) => {
                (inner.found(at), offsets(&inner.found(at)).len() as u64 >= *count)
            }
            Condition::Within(inner, bytes) => (
                inner.found(at),
                offsets(&inner.found(at))
                    .windows(2)
                    .any(|pair| (pair[1] - pair[0]) as u64 <= *bytes),
            ),
        };
        if holds { found } else { Vec::new() }
    }
}

impl Ask {
    pub fn random(rng: &mut Rng, history: &History) -> Ask {
        Ask::random_at(rng, history, 0)
    }

    fn random_at(rng: &mut Rng, history: &History, depth: usize) -> Ask {
        let mut filters = Vec::new();
        while rng.usize(..3 + depth * 4) == 0 {
            filters.push(match rng.u8(..13) {
                0 => Filter::Key(KEYS[rng.usize(..KEYS.len())]),
                1 => Filter::Prefix(KEYS[rng.usize(..KEYS.len())]),
                2 => Filter::Versions(rng.usize(..8), rng.usize(..20)),
                3 => Filter::Subtree(rng.usize(..12)),
                4 => Filter::Weight(["1", "heavy"][rng.usize(..2)]),
                5 => Filter::Since(random_time(rng)),
                6 => Filter::Until(random_time(rng)),
                7 => Filter::At(random_time(rng)),
                8 => Filter::Latest,
                9 => Filter::AfterKey(KEYS[rng.usize(..KEYS.len())]),
                10 => Filter::EvenKeys,
                _ => Filter::FirstParent,
            });
        }
        Ask { condition: Condition::random(rng, history, depth), filters }
    }

    pub fn query(&self) -> Query {
        self.filtered(self.condition.query())
    }

    pub fn filtered(&self, query: Query) -> Query {
        self.filters.iter().fold(query, |query, filter| match *filter {
            Filter::AfterKey(key) => query.after_key(key),
            Filter::EvenKeys => query.keys_where(|key| key.len() % 2 == 0),
            Filter::Key(key) => query.key(key),
            Filter::Prefix(prefix) => query.prefix(prefix),
            Filter::Versions(first, last) => {
                query.versions(VersionRange::new(number(first), number(last)))
            }
            Filter::Subtree(root) => query.subtree(number(root)),
            Filter::Weight(value) => query.meta("weight", value),
            Filter::Since(time) => query.since(time),
            Filter::Until(time) => query.until(time),
            Filter::At(time) => query.at(time),
            Filter::Latest => query.latest(),
            Filter::FirstParent => query.first_parent(),
        })
    }

    pub fn allows(&self, At { key, document, index }: At) -> bool {
        let entry = &document.versions[index];
        self.filters.iter().all(|filter| match *filter {
            Filter::Key(wanted) => key == wanted,
            Filter::AfterKey(last) => key > last,
            Filter::EvenKeys => key.len() % 2 == 0,
            Filter::Prefix(prefix) => key.starts_with(prefix),
            Filter::Versions(first, last) => (first..=last).contains(&index),
            Filter::Subtree(root) => document.descends_from(index, root),
            Filter::Weight(value) => entry.meta.get("weight").is_some_and(|it| it == value),
            Filter::Since(time) => entry.time >= time,
            Filter::Until(time) => entry.time <= time,
            Filter::At(time) => document.as_of(time) == Some(index),
            Filter::Latest => document.head == Some(index),
            Filter::FirstParent => document.ancestry(document.head).any(|it| it == index),
        })
    }

    /// Removes its limits of time, and returns the times that they allowed.
    #[allow(dead_code, reason = "the unit tests share this file, and ask for no trend")]
    pub fn take_times(&mut self) -> RangeInclusive<Timestamp> {
        let mut since = Timestamp::MIN;
        let mut until = Timestamp::MAX;
        for filter in std::mem::take(&mut self.filters) {
            match filter {
                Filter::Since(time) => since = since.max(time),
                Filter::Until(time) => until = until.min(time),
                other => self.filters.push(other),
            }
        }
        since..=until
    }

    pub fn has_one_version(&self) -> bool {
        self.filters.iter().any(|it| matches!(it, Filter::Latest | Filter::At(_)))
    }

    pub fn follows_merges(&self) -> bool {
        !self.filters.iter().any(|filter| matches!(filter, Filter::FirstParent))
    }

    pub fn found_unfiltered(&self, at: At) -> Found<'_> {
        self.condition.found(at)
    }

    pub fn found(&self, at: At) -> Found<'_> {
        if self.allows(at) { self.condition.found(at) } else { Vec::new() }
    }
}
