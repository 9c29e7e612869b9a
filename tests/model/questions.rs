//! Traces, trends, context, snippets and selections, compared with the model.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

use annals::{Period, Query, Snapshot, State, Timestamp};
use fastrand::Rng;
use memchr::memmem;

use crate::ask::{self, Ask, At};
use crate::history::{Document, Entry, History, number};

pub fn all(snapshot: &Snapshot, history: &History, rng: &mut Rng) {
    let ask = Ask::random(rng, history);
    let documents = history.documents.iter();
    let versions: Vec<At> = documents
        .flat_map(|(key, document)| {
            (0..document.versions.len()).map(move |index| At { key, document, index })
        })
        .collect();
    let allowed: Vec<At> = versions.iter().copied().filter(|&at| ask.allows(at)).collect();
    selection(snapshot, &ask, &allowed);
    trace(snapshot, &ask, &allowed, &passage(history, rng), [1, 4, 12, 32, 100][rng.usize(..5)]);
    let period = [Period::Year, Period::Month, Period::Week, Period::Day][rng.usize(..4)];
    context(snapshot, &ask, &allowed, (rng.usize(..3), rng.usize(..3)));
    snippets(snapshot, &ask, &allowed, rng.usize(12..60));
    trend(snapshot, ask, history, period);
    if let Some(&at) = rng.choice(&versions) {
        let read = snapshot.reader(at.key, number(at.index)).unwrap().map(|mut reader| {
            let mut text = Vec::new();
            reader.read_to_end(&mut text).unwrap();
            text
        });
        assert_eq!(read, entry(at).text());
    }
}

fn entry(at: At<'_>) -> &Entry {
    &at.document.versions[at.index]
}

fn selection(snapshot: &Snapshot, ask: &Ask, allowed: &[At]) {
    let mut expected = allowed.to_vec();
    expected.sort_by_key(|&at| (Reverse(entry(at).time), at.key, Reverse(at.index)));
    let found = snapshot.versions(&ask.filtered(Query::any())).unwrap().map(Result::unwrap);
    assert_eq!(
        Vec::from_iter(found.map(|it| (it.key, it.info.version))),
        Vec::from_iter(expected.iter().map(|at| (at.key.to_vec(), number(at.index)))),
        "{ask:?}"
    );
}

/// Parts of some versions, end to end or with a byte between them.
fn passage(history: &History, rng: &mut Rng) -> Vec<u8> {
    let mut passage = Vec::new();
    for _ in 0..rng.usize(..5) {
        let text =
            history.entries().nth(rng.usize(..=history.feed.len())).map_or(&[][..], |it| &it.text);
        let (start, longest) = (rng.usize(..=text.len()), [20, 80, 400][rng.usize(..3)]);
        passage.extend(text[start..].iter().take(rng.usize(..longest)));
        passage.extend(rng.bool().then(|| b"x \n"[rng.usize(..3)]));
    }
    passage
}

fn trace(snapshot: &Snapshot, ask: &Ask, allowed: &[At], text: &[u8], min_length: usize) {
    let holds = |at: &At, part: &[u8]| memmem::find(&entry(*at).text, part).is_some();
    let (mut expected, mut end) = (Vec::new(), 0);
    for start in 0..text.len() {
        let known = end;
        end = end.max(start);
        while end < text.len() && allowed.iter().any(|at| holds(at, &text[start..=end])) {
            end += 1;
        }
        if end > known && end - start >= min_length {
            let holders: Vec<At> =
                allowed.iter().copied().filter(|at| holds(at, &text[start..end])).collect();
            let first =
                holders.iter().map(|&at| (entry(at).time, at.key.to_vec(), number(at.index))).min();
            let holders =
                Vec::from_iter(holders.iter().map(|at| (at.key.to_vec(), number(at.index))));
            expected.push((start as u64..end as u64, first.unwrap(), holders));
        }
    }
    let trace = snapshot.trace(text).unwrap().min_length(min_length).with_sources();
    let trace = trace.among(&ask.filtered(Query::any())).unwrap();
    let found = trace.stretches().unwrap().map(Result::unwrap).map(|it| {
        let each = it.sources.iter().flat_map(|source| {
            source
                .ranges
                .iter()
                .flat_map(|range| range.iter())
                .map(|version| (source.key.clone(), version))
        });
        let holders = Vec::from_iter(each);
        assert_eq!((it.versions, it.documents), (holders.len() as u64, it.sources.len() as u64));
        (it.start..it.end, (it.first.time, it.first.key, it.first.version), holders)
    });
    let context = format!("\"{}\" from {min_length} bytes on, {ask:?}", text.escape_ascii());
    assert_eq!(Vec::from_iter(found), expected, "{context}");
    assert!(trace.spans().unwrap().map(Result::unwrap).eq(expected.into_iter().map(|it| it.0)));
}

/// As of a time, except that no version counts before an ancestor whose date is believed.
fn in_trend_at(document: &Document, time: Timestamp) -> Option<usize> {
    let times = |from| document.ancestry(from).map(|index| document.versions[index].time);
    let head = times(document.head).next()?;
    let believed_until = if head < times(document.head).last()? { Timestamp::now() } else { head };
    document.ancestry(document.head).find(|&index| {
        document.versions[index].time <= time
            && times(Some(index)).all(|made| made <= time || made > believed_until)
    })
}

fn trend(snapshot: &Snapshot, mut ask: Ask, history: &History, period: Period) {
    let trend_of = |ask: &Ask| snapshot.search(&ask.query()).unwrap().trend(period).unwrap();
    let cropped = trend_of(&ask);
    let allowed = ask.take_times();
    let points = trend_of(&ask);
    let times = BTreeSet::from_iter(history.entries().map(|it| it.time));
    let Some((&earliest, &latest)) = times.first().zip(times.last()) else {
        return assert_eq!(points, []);
    };
    assert!(points[0].time <= earliest && points.get(1).is_none_or(|it| earliest < it.time));
    assert!(points[points.len() - 1].time <= latest);
    let ends =
        points[1..].iter().map(|next| Timestamp::from_micros(next.time.as_micros() - 1).unwrap());
    let found = history.documents.iter().map(|(key, document)| {
        let each = (0..document.versions.len()).map(|index| ask.found(At { key, document, index }));
        (document, Vec::from_iter(each.map(|it| ask::offsets(&it).len() as u64)))
    });
    let found = Vec::from_iter(found);
    for (point, end) in points.iter().zip(ends.chain([latest])) {
        let counts =
            found.iter().filter_map(|(document, counts)| Some(counts[in_trend_at(document, end)?]));
        let expected = (counts.clone().filter(|&it| it > 0).count() as u64, counts.sum());
        assert_eq!((point.documents, point.occurrences), expected, "{period} {end} {ask:?}");
    }
    let since = earliest.max(*allowed.start());
    let first =
        snapshot.search(&ask.query()).unwrap().trend_between(period, since..=since).unwrap();
    let starts = first[0].time..=*allowed.end();
    let kept = points.into_iter().filter(|it| starts.contains(&it.time) && !allowed.is_empty());
    assert_eq!(cropped, Vec::from_iter(kept), "{period} {allowed:?} {ask:?}");
}

fn context(snapshot: &Snapshot, ask: &Ask, allowed: &[At], (before, after): (usize, usize)) {
    let matches = snapshot.search(&ask.query()).unwrap();
    // Lines that first stand in the same version come in no fixed order.
    let plain = matches.lines().unwrap().map(Result::unwrap);
    let mut expected = BTreeMap::new();
    for row in plain {
        let has_it = |at: &&At| {
            at.key == row.key && row.ranges.iter().any(|it| it.contains(number(at.index)))
        };
        let newest =
            *allowed.iter().filter(has_it).max_by_key(|at| (entry(**at).time, at.index)).unwrap();
        let text = &entry(newest).text;
        let lines = Vec::from_iter(entry(newest).lines().map(<[u8]>::to_vec));
        let offsets = ask::offsets(&ask.found(newest)).into_iter();
        let matching = offsets.map(|offset| memchr::memchr_iter(b'\n', &text[..offset]).count());
        let places = BTreeSet::from_iter(matching.filter(|&index| lines[index] == row.line));
        assert!(!places.is_empty(), "{ask:?}");
        // In a single version, equal lines get a row each.
        for &index in places.iter().take(if ask.has_one_version() { usize::MAX } else { 1 }) {
            let above = lines[index.saturating_sub(before)..index].to_vec();
            let below = lines[index + 1..lines.len().min(index + 1 + after)].to_vec();
            let place = (row.key.clone(), number(newest.index), index as u64 + 1);
            expected.insert(place, (row.line.clone(), row.ranges.clone(), above, below));
        }
    }
    for row in matches.lines_in_context(before, after).unwrap().map(Result::unwrap) {
        let wanted = expected.remove(&(row.key, row.version, row.number));
        assert_eq!(Some((row.line, row.ranges, row.before, row.after)), wanted, "{ask:?}");
    }
    assert!(expected.is_empty(), "{ask:?}");
}

fn snippets(snapshot: &Snapshot, ask: &Ask, allowed: &[At], width: usize) {
    let matching = Vec::from_iter(allowed.iter().copied().filter(|&at| !ask.found(at).is_empty()));
    let mut rows =
        snapshot.search(&ask.query()).unwrap().snippets(width).unwrap().map(Result::unwrap);
    for same in matching.chunk_by(|a, b| a.key == b.key) {
        let (row, newest) = (
            rows.next().unwrap(),
            *same.iter().max_by_key(|at| (entry(**at).time, at.index)).unwrap(),
        );
        assert_eq!(
            (&row.key[..], row.version, entry(newest).state),
            (newest.key, number(newest.index), State::Present)
        );
        let (start, first) = (row.offset as usize, ask::offsets(&ask.found(newest))[0]);
        assert!(entry(newest).text[start..].starts_with(&row.text) && row.text.len() <= width);
        assert!(start <= first && first <= start + width, "{row:?} {ask:?}");
    }
    assert!(rows.next().is_none());
}
