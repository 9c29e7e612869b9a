//! Every read and every view of a query, compared with the model.

#[path = "blame.rs"]
mod blame;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use annals::{
    CommitId, DocumentMatch, Matches, Ranking, RootsMatch, Rows, Snapshot, State, VersionRange,
};
use fastrand::Rng;

use super::ask::{self, Ask, At, Found};
use super::edits::{KEYS, random_time};
use super::history::{Document, History, number};

pub fn everything(snapshot: &Snapshot, history: &History, rng: &mut Rng, count: usize) {
    reads(snapshot, history, rng);
    queries(snapshot, history, rng, count);
}

fn all<T, U>(rows: annals::Result<Rows<T>>, pick: impl Fn(T) -> U) -> Vec<U> {
    rows.unwrap().map(|row| pick(row.unwrap())).collect()
}

pub fn reads(snapshot: &Snapshot, history: &History, rng: &mut Rng) {
    assert_eq!(snapshot.commit().get(), history.last_commit);
    let prefix = &KEYS[rng.usize(..KEYS.len())][..rng.usize(..2)];
    let listed = history.documents.iter().filter(|(key, _)| key.starts_with(prefix));
    let listed: Vec<_> = listed
        .map(|(key, it)| (key.clone(), it.versions.len() as u64, it.head.map(number)))
        .collect();
    assert_eq!(all(snapshot.documents(prefix), |it| (it.key, it.versions, it.head)), listed);

    let after = rng.u64(..=history.last_commit);
    let feed = history
        .feed
        .iter()
        .filter(|(key, index)| history.documents[key].versions[*index].commit > after);
    let feed: Vec<_> = feed.map(|(key, index)| (key.clone(), number(*index))).collect();
    assert_eq!(all(snapshot.feed(CommitId::new(after)), |it| (it.key, it.info.version)), feed);
    let amended = all(snapshot.amendments(CommitId::new(after)), |it| (it.key, it.info.version));
    let expected = history.documents.iter().flat_map(|(key, document)| {
        let entries = document.versions.iter().enumerate();
        let moved_to = (document.head_moved > after).then(|| document.head.unwrap_or(0));
        let entries = entries.filter(move |&(index, entry)| {
            entry.commit <= after && (after < entry.amended || moved_to == Some(index))
        });
        entries.map(|(index, _)| (key.clone(), number(index)))
    });
    assert_eq!(amended, expected.collect::<Vec<_>>());

    let mut reverts = snapshot.reverts();
    for (key, document) in &history.documents {
        let text_of =
            |index: Option<usize>| index.and_then(|index| document.versions[index].text());
        let time = random_time(rng);
        assert_eq!(snapshot.get(key).unwrap(), text_of(document.head));
        assert_eq!(snapshot.get_at(key, time).unwrap(), text_of(document.as_of(time)));
        assert_eq!(snapshot.get_version(key, number(document.versions.len())).unwrap(), None);
        let infos = all(snapshot.history(key), |it| it);
        assert_eq!(infos.len(), document.versions.len());
        for ((index, entry), info) in document.versions.iter().enumerate().zip(infos) {
            assert_eq!(
                (
                    info.version,
                    info.parent,
                    info.commit.get(),
                    info.time,
                    info.size,
                    info.state,
                    &info.meta
                ),
                (
                    number(index),
                    entry.parent.map(number),
                    entry.commit,
                    entry.time,
                    entry.text.len() as u64,
                    entry.state,
                    &entry.meta
                )
            );
            assert_eq!(info.merges, entry.merges.iter().copied().map(number).collect::<Vec<_>>());
            assert_eq!(snapshot.version(key, info.version).unwrap().as_ref(), Some(&info));
            assert_eq!(snapshot.get_version(key, info.version).unwrap(), entry.text());
            let (start, len) = (rng.usize(..entry.text.len() + 3), rng.usize(..400));
            let range = entry.text().map(|text| text.into_iter().skip(start).take(len).collect());
            assert_eq!(
                snapshot.get_range(key, info.version, start as u64..(start + len) as u64).unwrap(),
                range
            );
            blame::check(snapshot, key, document, index, rng);
            let restored = reverts.reverts_to(key, info.version).unwrap();
            assert_eq!(
                restored,
                document.reverts_to(index).map(number),
                "{key:?} {}",
                info.version
            );
        }
    }
}

/// What a query finds in one document.
struct Answer<'a> {
    key: Vec<u8>,
    document: &'a Document,
    unfiltered: Vec<Found<'a>>,
    allowed: Vec<bool>,
    follows_merges: bool,
}

impl Answer<'_> {
    fn indexes(&self) -> std::ops::Range<usize> {
        0..self.allowed.len()
    }

    fn raw_count(&self, index: usize) -> u64 {
        self.unfiltered[index].iter().map(|it| it.1.len() as u64).sum()
    }

    fn matches(&self, index: usize) -> bool {
        self.allowed[index] && self.raw_count(index) > 0
    }

    fn matching(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.indexes().filter(|&index| self.matches(index))
    }

    /// The lines in which an occurrence starts, with their numbers.
    fn matching_lines(&self, index: usize) -> Vec<(u64, &[u8])> {
        let offsets = ask::offsets(&self.unfiltered[index]);
        let mut end = 0;
        let has_occurrence = |&(_, line): &(u64, &[u8])| {
            let start = end;
            end += line.len() + 1;
            offsets.get(offsets.partition_point(|&it| it < start)).is_some_and(|&it| it < end)
        };
        (1..).zip(self.document.versions[index].lines()).filter(has_occurrence).collect()
    }

    fn is_on_main_line(&self, index: usize) -> bool {
        self.document.head.is_some_and(|head| self.document.descends_from(head, index))
    }

    fn below(&self, root: usize) -> impl Iterator<Item = usize> {
        let kept = self.indexes().filter(|&it| self.follows_merges || self.is_on_main_line(it));
        kept.filter(move |&index| self.document.descends_from(index, root))
    }

    /// The order in which versions are first and last.
    fn rank(&self, index: usize) -> (bool, usize, usize) {
        match self.indexes().all(|it| self.document.versions[it].parent < Some(it)) {
            true => (false, 0, index),
            false => {
                (!self.is_on_main_line(index), self.document.ancestry(Some(index)).count(), index)
            }
        }
    }
}

fn ranges(indexes: impl IntoIterator<Item = usize>) -> Vec<VersionRange> {
    let indexes: Vec<usize> = indexes.into_iter().collect();
    indexes
        .chunk_by(|a, b| a + 1 == *b)
        .map(|run| VersionRange::new(number(run[0]), number(run[run.len() - 1])))
        .collect()
}

/// One row for each document for which `list` is not empty.
fn per_document<T>(answers: &[Answer], list: impl Fn(&Answer) -> Vec<T>) -> Vec<(Vec<u8>, Vec<T>)> {
    answers.iter().map(|it| (it.key.clone(), list(it))).filter(|row| !row.1.is_empty()).collect()
}

pub fn queries(snapshot: &Snapshot, history: &History, rng: &mut Rng, count: usize) {
    for _ in 0..count {
        let ask = Ask::random(rng, history);
        let answer = |(key, document): (&Vec<u8>, _)| {
            let document: &Document = document;
            let each = || (0..document.versions.len()).map(|index| At { key, document, index });
            let (unfiltered, allowed) =
                (each().map(|at| ask.found_unfiltered(at)), each().map(|at| ask.allows(at)));
            Answer {
                key: key.clone(),
                document,
                unfiltered: unfiltered.collect(),
                allowed: allowed.collect(),
                follows_merges: ask.follows_merges(),
            }
        };
        let answers: Vec<Answer> = history.documents.iter().map(answer).collect();
        let has_one_version = ask.has_one_version();
        let (matches, ask) = (snapshot.search(&ask.query()).unwrap(), &format!("{ask:?}"));
        listings(&matches, &answers, rng.usize(..5), ask);
        counts_and_changes(&matches, &answers, ask);
        offsets_and_lines(&matches, &answers, ask);
        line_numbers(&matches, &answers, has_one_version, ask);
        line_changes(&matches, &answers, ask);
        rankings(&matches, &answers, history, rng.usize(..12), ask);
    }
}

fn listings(matches: &Matches, answers: &[Answer], depth: usize, ask: &str) {
    let listed = |rows| all(rows, |it: DocumentMatch| (it.key, it.ranges));
    assert_eq!(
        listed(matches.documents()),
        per_document(answers, |it| ranges(it.matching())),
        "{ask}"
    );
    assert_eq!(
        listed(matches.first()),
        per_document(answers, |it| ranges(it.matching().min_by_key(|&index| it.rank(index)))),
        "{ask}"
    );
    assert_eq!(
        listed(matches.last()),
        per_document(answers, |it| ranges(it.matching().max_by_key(|&index| it.rank(index)))),
        "{ask}"
    );
    let is_gone = |it: &Answer| {
        it.document
            .head
            .is_some_and(|head| it.document.versions[head].is_known() && it.raw_count(head) == 0)
    };
    assert_eq!(
        listed(matches.gone()),
        per_document(answers, |it| ranges(it.matching().filter(|_| is_gone(it)))),
        "{ask}"
    );

    let roots = |rows| all(rows, |it: RootsMatch| (it.key, it.roots));
    let subtrees = per_document(answers, |it| {
        let is_full = |root| it.below(root).all(|index| it.matches(index));
        it.matching()
            .filter(|&root| {
                is_full(root) && !it.document.versions[root].parent.is_some_and(is_full)
            })
            .map(number)
            .collect()
    });
    assert_eq!(roots(matches.subtrees()), subtrees, "{ask}");
    let at_depth = per_document(answers, |it| {
        let deep =
            it.indexes().filter(|&root| it.document.ancestry(Some(root)).count() == depth + 1);
        deep.filter(|&root| it.below(root).any(|index| it.matches(index))).map(number).collect()
    });
    assert_eq!(roots(matches.at_depth(depth as u64)), at_depth, "{ask}");
}

fn counts_and_changes(matches: &Matches, answers: &[Answer], ask: &str) {
    let frequencies = per_document(answers, |it| {
        let matching: Vec<usize> = it.matching().collect();
        let runs = matching.chunk_by(|&a, &b| a + 1 == b && it.raw_count(a) == it.raw_count(b));
        runs.map(|run| (ranges(run.to_vec())[0], it.raw_count(run[0]))).collect()
    });
    assert_eq!(all(matches.frequencies(), |it| (it.key, it.runs)), frequencies, "{ask}");

    let each: Vec<u64> =
        answers.iter().flat_map(|it| it.matching().map(|index| it.raw_count(index))).collect();
    let (counts, occurrences) = (matches.counts().unwrap(), each.iter().sum());
    let expected = (occurrences, each.len() as u64, frequencies.len() as u64);
    assert_eq!((counts.occurrences, counts.versions, counts.documents), expected, "{ask}");
    assert_eq!(matches.occurrence_count().unwrap(), occurrences, "{ask}");
    assert_eq!(matches.version_count().unwrap(), counts.versions, "{ask}");

    let mut changes = Vec::new();
    for answer in answers {
        let versions = &answer.document.versions;
        for (index, entry) in
            versions.iter().enumerate().filter(|it| it.1.is_known() && answer.allowed[it.0])
        {
            let ancestor =
                answer.document.ancestry(entry.parent).find(|&it| versions[it].is_known());
            let (before, after) =
                (ancestor.map_or(0, |it| answer.raw_count(it)), answer.raw_count(index));
            let parents = answer.document.known_parents(index, answer.follows_merges);
            changes.extend(
                (before != after && parents.iter().all(|&it| answer.raw_count(it) != after))
                    .then(|| (answer.key.clone(), number(index), entry.time, before, after)),
            );
        }
    }
    assert_eq!(
        all(matches.changes(), |it| (it.key, it.version, it.time, it.before, it.after)),
        changes,
        "{ask}"
    );
}

fn offsets_and_lines(matches: &Matches, answers: &[Answer], ask: &str) {
    let (mut occurrences, mut lines) = (Vec::new(), BTreeMap::<_, BTreeSet<usize>>::new());
    for answer in answers {
        for index in answer.matching() {
            let (mut offsets, mut end) =
                (ask::offsets(&answer.unfiltered[index]).into_iter().peekable(), 0);
            for line in answer.document.versions[index].lines() {
                end += line.len() + 1;
                if offsets.peek().is_some_and(|&offset| offset < end) {
                    lines.entry((answer.key.clone(), line.to_vec())).or_default().insert(index);
                }
                while let Some(offset) = offsets.next_if(|&offset| offset < end) {
                    occurrences.push((answer.key.clone(), number(index), offset as u64));
                }
            }
        }
    }
    assert!(
        all(matches.occurrences(), |it| (it.key, it.version, it.offset)) == occurrences,
        "occurrences of {ask}"
    );
    let mut found = all(matches.lines(), |it| ((it.key, it.line), it.ranges));
    assert!(found.is_sorted_by_key(|row| row.0.0.clone()));
    found.sort();
    assert_eq!(
        found,
        lines.into_iter().map(|(line, held)| (line, ranges(held))).collect::<Vec<_>>(),
        "{ask}"
    );
}

fn line_numbers(matches: &Matches, answers: &[Answer], has_one_version: bool, ask: &str) {
    let mut places = BTreeMap::<_, Vec<u64>>::new();
    for row in all(matches.lines_in_context(0, 0), |it| it) {
        places.entry((row.key, row.line, row.version)).or_default().push(row.number);
    }
    assert_eq!(places.len(), matches.lines().unwrap().count(), "{ask}");
    for ((key, line, version), numbers) in places {
        let answer = answers.iter().find(|it| it.key == key).unwrap();
        let matching = answer.matching_lines(version.get() as usize - 1);
        let expected = matching.iter().filter(|it| it.1 == line).map(|it| it.0);
        let most = if has_one_version { usize::MAX } else { 1 };
        assert_eq!(numbers, Vec::from_iter(expected.take(most)), "{ask}");
    }
}

/// Whether a line that only moved makes a row depends on the diff, and is tested against git.
fn line_changes(matches: &Matches, answers: &[Answer], ask: &str) {
    let by_lines = all(matches.line_changes(), |it| it);
    assert!(all(matches.changes(), |it| it).iter().all(|row| by_lines.contains(row)), "{ask}");
    for answer in answers {
        let versions = &answer.document.versions;
        let sorted_lines = |index| {
            let mut lines = Vec::from_iter(answer.matching_lines(index).into_iter().map(|it| it.1));
            lines.sort_unstable();
            lines
        };
        for index in answer.indexes() {
            let row =
                by_lines.iter().find(|it| it.key == answer.key && it.version == number(index));
            let parents = answer.document.known_parents(index, answer.follows_merges);
            let is_like = |&parent: &usize| {
                versions[parent].text == versions[index].text
                    && answer.raw_count(parent) == answer.raw_count(index)
            };
            if !answer.allowed[index] || parents.iter().any(is_like) {
                assert_eq!(row, None, "{ask}");
            } else if answer.matches(index)
                && parents.iter().all(|&it| sorted_lines(it) != sorted_lines(index))
            {
                assert_eq!(row.map(|it| it.after), Some(answer.raw_count(index)), "{ask}");
            }
        }
    }
}

fn rankings(matches: &Matches, answers: &[Answer], history: &History, k: usize, ask: &str) {
    let with_text = || history.entries().filter(|entry| entry.state == State::Present);
    let versions = with_text().count() as f64;
    let mean_size = with_text().map(|entry| entry.text.len()).sum::<usize>() as f64 / versions;
    let mut holders = HashMap::new();
    for ranking in [Ranking::Count, Ranking::Bm25, Ranking::Meta("weight".into())] {
        let mut ranked = Vec::new();
        for (answer, index) in
            answers.iter().flat_map(|it| it.matching().map(move |index| (it, index)))
        {
            let entry = &answer.document.versions[index];
            let bm25 = |(pattern, offsets): &(&ask::Pattern, Vec<usize>)| {
                let count_holders =
                    || with_text().filter(|it| !pattern.find(it).is_empty()).count() as f64;
                let (holders, count) = (
                    *holders.entry(std::ptr::from_ref(*pattern)).or_insert_with(count_holders),
                    offsets.len() as f64,
                );
                let length = 0.25 + 0.75 * entry.text.len() as f64 / mean_size;
                (1.0 + (versions - holders + 0.5) / (holders + 0.5)).ln() * count * 2.2
                    / (count + 1.2 * length)
            };
            let score = match ranking {
                Ranking::Count => Some(answer.raw_count(index) as f64),
                Ranking::Bm25 => Some(answer.unfiltered[index].iter().map(bm25).sum()),
                _ => entry.meta.get("weight").and_then(|it| it.parse().ok()),
            };
            ranked.extend(
                score.map(|score| {
                    (answer.key.clone(), number(index), answer.raw_count(index), score)
                }),
            );
        }
        ranked.sort_by(|a, b| b.3.total_cmp(&a.3));
        let rows = |top: Vec<annals::Ranked>| {
            top.into_iter().map(|it| (it.key, it.version, it.count, it.score)).collect::<Vec<_>>()
        };
        assert_eq!(
            rows(matches.top(k, &ranking).unwrap()),
            ranked[..k.min(ranked.len())],
            "{ranking:?} of {ask}"
        );
        let mut seen = BTreeSet::new();
        ranked.retain(|row| seen.insert(row.0.clone()));
        assert_eq!(
            rows(matches.top_per_document(k, &ranking).unwrap()),
            ranked[..k.min(ranked.len())],
            "{ranking:?} of {ask}"
        );
    }
}
