//! What it costs to grow a store of many segments.

use super::{by_hand, commit_source};
use crate::generate::Writer;
use crate::timing::{self, Times, duration, figure, megabytes, row, table};
use crate::{Outcome, Settings};

/// Small enough that ten sources make many segments.
const BUDGET: usize = 128 << 20;

pub fn adding_a_source(settings: &Settings) -> Outcome {
    let (scratch, options) = (tempfile::tempdir()?, by_hand(settings)?.memory_budget(BUDGET));
    let add = |folder: &str, name: &str, documents, seed| {
        let import = || {
            let store = options.open(scratch.path().join(folder))?;
            commit_source(&store, name, documents, 300, seed)?;
            Ok(store.index_now()?)
        };
        timing::once(import).map(|it| it.1)
    };
    add("large", "middle", 4000, 1)?;
    let mut ratios = Vec::new();
    for (seed, name) in (2..).zip(["after", "before", "middle/0002000-inside"]) {
        let alone = add(&seed.to_string(), name, 400, seed)?;
        ratios.push(add("large", name, 400, seed)? / alone);
    }
    let (ratios, store) = (Times::new(ratios), options.open(scratch.path().join("large"))?);
    let written = || store.compact().and_then(|()| store.stats()).map(|it| it.written_index_bytes);
    let (first, second) = (written()?, written()?);
    println!(
        "Adding a source to a store ten times its size takes {} times importing it alone (the median of three; \
         the most {}). Of {} in {} segments, a compaction then rewrites {}, and a second one {}.",
        figure(ratios.median()),
        figure(ratios.percentile(100)),
        megabytes(store.stats()?.index_bytes),
        store.stats()?.segments,
        megabytes(first),
        megabytes(second - first),
    );
    Ok(())
}

/// Commits of eight versions under random keys, with the upkeep of a short-lived program after each,
/// and all merges that are due after every sixteenth.
pub fn small_commits(settings: &Settings) -> Outcome {
    table(&[
        "Edits among the versions",
        "Commits",
        "Segments",
        "Their size",
        "Written ÷ that",
        "÷ compacted",
    ]);
    for edits_in_eight in [0, 4, 7] {
        let (folder, mut writer) = (tempfile::tempdir()?, Writer::new(3));
        let store = by_hand(settings)?.memory_budget(settings.get("budget")?.unwrap_or(16 << 20));
        let store = store.index_after(32, 4 << 20).open(&folder)?;
        let (mut documents, mut commits) = (Vec::<(String, Vec<String>)>::new(), 0);
        while commits % 16 > 0 || store.stats()?.segments < 100 {
            let mut transaction = store.begin()?;
            for step in 0..8 {
                let mut index = documents.len();
                if step < edits_in_eight && index > 0 {
                    index = writer.rng.usize(..index);
                    writer.edit(&mut documents[index].1);
                } else {
                    documents.push((format!("{:08x}", writer.rng.u32(..)), writer.lines(60)));
                }
                transaction.put(&documents[index].0, documents[index].1.concat())?;
            }
            transaction.commit()?;
            commits += 1;
            if commits % 16 == 0 { store.index_now() } else { store.maintain() }?;
        }
        let grown = store.stats()?;
        store.compact()?;
        row(&[
            format!("{edits_in_eight} in 8"),
            commits.to_string(),
            grown.segments.to_string(),
            megabytes(grown.index_bytes),
            figure(grown.written_index_bytes as f64 / grown.index_bytes as f64),
            figure(grown.index_bytes as f64 / store.stats()?.index_bytes as f64),
        ]);
    }
    Ok(())
}

pub fn threads(settings: &Settings) -> Outcome {
    let (scratch, options) = (tempfile::tempdir()?, by_hand(settings)?.memory_budget(BUDGET / 4));
    let unindexed = options.open(scratch.path().join("unindexed"))?;
    commit_source(&unindexed, "page", 2000, 300, 1)?;
    let (mut ratios, mut last) = (Vec::new(), [(0.0, 0); 2]);
    for round in 0..3 {
        for threads in [1, 2] {
            let folder = scratch.path().join(format!("{round}-{threads}"));
            unindexed.backup(&folder)?;
            let store = options.clone().threads(threads).open(folder)?;
            last[threads - 1] =
                (timing::once(|| Ok(store.index_now()?))?.1, store.stats()?.segments);
        }
        ratios.push(last[0].0 / last[1].0);
    }
    println!(
        "Two threads index {} times as fast as one (the median of three). In the last round, one built {} \
         segments in {}, and two built {} in {}.",
        figure(Times::new(ratios).median()),
        last[0].1,
        duration(last[0].0),
        last[1].1,
        duration(last[1].0),
    );
    Ok(())
}
