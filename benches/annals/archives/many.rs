//! The same documents in one segment and in a thousand.

use annals::{Query, Snapshot, Store};

use super::{by_hand, commit_source, reader};
use crate::corpus::list;
use crate::generate::Writer;
use crate::timing::{self, consume, duration, figure, keep, row, table};
use crate::{Outcome, Settings};

const DOCUMENTS: usize = 5000;

/// A key, and 16 bytes of its text.
type Input = (String, String);
type Measure = (&'static str, fn(&Store, &Snapshot, &Input) -> Outcome);

const MEASURES: [Measure; 8] = [
    ("`snapshot`", |store, _, _| keep(store.snapshot()?)),
    ("`begin`", |store, _, _| keep(store.begin()?)),
    ("`get`", |_, snapshot, (key, _)| keep(snapshot.get(key)?)),
    ("Listing in one key", |_, snapshot, (key, pattern)| {
        keep(consume(snapshot.search(&Query::literal(pattern).key(key))?.documents()?)?)
    }),
    ("The first 10 rows of a frequent word", |_, snapshot, _| {
        keep(
            snapshot
                .search(&Query::literal("te "))?
                .documents()?
                .take(10)
                .collect::<Result<Vec<_>, _>>()?,
        )
    }),
    ("All its rows", |_, snapshot, _| keep(list(snapshot, "te ")?)),
    ("Listing 16 characters", |_, snapshot, (_, pattern)| keep(list(snapshot, pattern)?)),
    ("Listing an absent pattern", |_, snapshot, (_, pattern)| {
        keep(list(snapshot, pattern.replacen(' ', "#", 1) + "#")?)
    }),
];

pub fn segments(settings: &Settings) -> Outcome {
    let (scratch, options) = (tempfile::tempdir()?, by_hand(settings)?);
    let one = options.open(scratch.path().join("one"))?;
    commit_source(&one, "page", DOCUMENTS, 40, 1)?;
    // The budget shrinks until it makes enough segments.
    let (mut budget, mut attempt) = (2 << 20, 0);
    let folder = loop {
        let folder = scratch.path().join(attempt.to_string());
        one.backup(&folder)?;
        let store = options.clone().threads(2).memory_budget(budget).open(&folder)?;
        store.index_now()?;
        match store.stats()?.segments as usize {
            1000.. => break folder,
            fewer => (budget, attempt) = (budget * fewer / 1050, attempt + 1),
        }
    };
    one.index_now()?;
    let many = options.open(&folder)?;
    let snapshots = [one.snapshot()?, many.snapshot()?];
    let mut rng = Writer::new(4).rng;
    let mut input = |_| -> Outcome<Input> {
        let key = format!("page/{:07}", rng.usize(..DOCUMENTS));
        let text = String::from_utf8(snapshots[0].get(&key)?.ok_or("a document is missing")?)?;
        let pattern = text[rng.usize(..text.len() - 16)..][..16].to_owned();
        let agree = list(&snapshots[0], &pattern)? == list(&snapshots[1], &pattern)?;
        agree.then_some((key, pattern)).ok_or("the two stores disagree".into())
    };
    let inputs = (0..100).map(&mut input).collect::<Outcome<Vec<Input>>>()?;

    let counts = [one.stats()?.segments, many.stats()?.segments].map(|it| format!("{it} segments"));
    table(&["", &counts[0], &counts[1], "Ratio"]);
    for (name, work) in MEASURES {
        let [few, lots] = timing::side_by_side(
            &inputs,
            5,
            [&mut |input| work(&one, &snapshots[0], input), &mut |input| {
                work(&many, &snapshots[1], input)
            }],
        )?;
        row(&[
            name.into(),
            duration(few.median()),
            duration(lots.median()),
            figure(lots.median() / few.median()),
        ]);
    }
    let [few, lots] = timing::side_by_side(
        &inputs[..30],
        3,
        [&mut |input| MEASURES[3].1(&one, &reader(one.path())?.snapshot()?, input), &mut |input| {
            MEASURES[3].1(&many, &reader(&folder)?.snapshot()?, input)
        }],
    )?;
    let name = "Opening, and listing in one key".to_owned();
    row(&[
        name,
        duration(few.median()),
        duration(lots.median()),
        figure(lots.median() / few.median()),
    ]);

    let rare: Vec<&str> = inputs.iter().map(|it| &*it.1).collect();
    for (name, patterns) in [("16 characters", &rare[..]), ("a frequent word", &["te "; 10])] {
        let [listing, changes] = timing::side_by_side(
            patterns,
            5,
            [&mut |pattern| keep(list(&snapshots[1], pattern)?), &mut |pattern| {
                keep(consume(snapshots[1].search(&Query::literal(pattern))?.changes()?)?)
            }],
        )?;
        println!(
            "\nThere, `changes` of {name} takes {} times the listing.",
            figure(changes.median() / listing.median())
        );
    }
    Ok(())
}
