//! Large documents: editing one, indexing the largest, and writing small ones beside them.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering};

use annals::{IndexKind, Query, Store, Version, limits};
use fastrand::Rng;

use super::memory::peak;
use super::{annals, by_hand, commit_source, reader, run};
use crate::corpus::list;
use crate::generate::Writer;
use crate::timing::{self, Times, consume, duration, figure, megabytes, size_on_disk};
use crate::{Outcome, Settings};

fn row(rng: &mut Rng, id: usize) -> String {
    let (part, price, shelf) = (rng.u32(..), rng.u32(..100_000), rng.u8(..40));
    format!(
        "{id},part {part:08x},{price},shelf {shelf},2026-{:02}-{:02}\n",
        rng.u8(1..13),
        rng.u8(1..29)
    )
}

fn rows(rng: &mut Rng, bytes: usize) -> Vec<String> {
    let mut total = 0;
    let all = (0..).map(|id| row(rng, id));
    all.take_while(|row| {
        total += row.len();
        total <= bytes
    })
    .collect()
}

pub fn table(_: &Settings) -> Outcome {
    let (scratch, mut rng) = (tempfile::tempdir()?, Rng::with_seed(8));
    let (store, file) = (scratch.path().join("store"), scratch.path().join("table.csv"));
    let mut rows = rows(&mut rng, 5_000_000);
    let put = |rows: &[String]| {
        fs::write(&file, rows.concat())?;
        run(&[&"put", &store, &"table.csv", &file])
    };
    let (first, size, mut edits) = (put(&rows)?, size_on_disk(&store)?, Vec::new());
    for _ in 0..20 {
        let id = rng.usize(..rows.len());
        rows[id] = row(&mut rng, id);
        edits.push(put(&rows)?);
    }
    let (edits, stats) = (Times::new(edits), reader(&store)?.stats()?);
    println!(
        "The first put of 5 MB takes {} and leaves {}. 20 edits of one row, each by a new process, take \
         {} of that time (the median; the slowest {}), and leave {} times the size, with {} versions unindexed.",
        duration(first),
        megabytes(size),
        figure(edits.median() / first),
        figure(edits.percentile(100) / first),
        figure(size_on_disk(&store)? as f64 / size as f64),
        stats.unindexed_versions,
    );
    Ok(())
}

pub fn largest_text(_: &Settings) -> Outcome {
    let (scratch, mut rng) = (tempfile::tempdir()?, Rng::with_seed(9));
    let (store, file) = (scratch.path().join("store"), scratch.path().join("table.csv"));
    let rows = rows(&mut rng, limits::VERSION);
    let patterns: Vec<String> =
        (0..100).map(|_| rows[rng.usize(..rows.len())][..24].to_owned()).collect();
    let text = rows.concat();
    drop(rows);
    fs::write(&file, &text)?;
    let (seconds, memory) = peak(annals(&[&"put", &store, &"table.csv", &file]))?;
    let store = reader(&store)?;
    let (stats, snapshot) = (store.stats()?, store.snapshot()?);
    let locate =
        |pattern: &String| consume(snapshot.search(&Query::literal(pattern))?.occurrences()?);
    let scan = |pattern: &String| Ok(memchr::memmem::find_iter(text.as_bytes(), pattern).count());
    for pattern in &patterns[..10] {
        if locate(pattern)? != scan(pattern)? {
            return Err(format!("a wrong count of {pattern:?}").into());
        }
    }
    println!(
        "A put of 256 MiB takes {} and {} MiB of memory, and makes {} segments; {} versions are left to scans. \
         Listing a row takes {}, locating it {} and reading 100 bytes {}, where a scan in memory takes {}.",
        duration(seconds),
        memory >> 20,
        stats.segments,
        stats.unindexed_versions + stats.scan_only_versions,
        duration(timing::each(&patterns, 3, |it| list(&snapshot, it))?.median()),
        duration(timing::each(&patterns, 3, locate)?.median()),
        duration(
            timing::each(&[()], 9, |()| Ok(snapshot.get_range(
                "table.csv",
                Version::FIRST,
                99_999_900..100_000_000
            )?))?
            .median()
        ),
        duration(timing::each(&patterns[..5], 1, scan)?.median()),
    );
    Ok(())
}

/// Small puts with one of 2 MB after every 50, with the workers on, while a long merge runs.
pub fn stalls(settings: &Settings) -> Outcome {
    let folder = tempfile::tempdir()?;
    let store = by_hand(settings)?.open(&folder)?;
    commit_source(&store, "old", 2500, 300, 1)?;
    store.index_now()?;
    let other = if store.stats()?.index == IndexKind::Grammar {
        IndexKind::Hybrid
    } else {
        IndexKind::Grammar
    };
    store.close()?;

    let (store, is_merging) = (Store::open(&folder)?, AtomicBool::new(true));
    let (mut writer, mut times) = (Writer::new(2), [Vec::new(), Vec::new()]);
    let merge = std::thread::scope(|scope| {
        let merge = scope.spawn(|| {
            let merged = timing::once(|| Ok(store.compact_as(other)?));
            is_merging.store(false, Ordering::Relaxed);
            merged
        });
        for index in (0..).take_while(|_| is_merging.load(Ordering::Relaxed)) {
            let is_large = index % 50 == 49;
            let text = writer.lines(if is_large { 32_000 } else { 30 }).concat();
            let put = || {
                let mut transaction = store.begin()?;
                transaction.put(format!("new/{index}"), &text)?;
                Ok(transaction.commit()?)
            };
            times[usize::from(is_large)].push(timing::once(put)?.1);
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        merge.join().map_err(|_| "the merge panicked")?
    })?;
    let counts = times.each_ref().map(Vec::len);
    let [small, large] = times.map(Times::new);
    println!(
        "During a merge of {}, {} small puts take {} (the slowest {}), and {} of 2 MB take {} (the slowest {}). \
         The merge takes {} times the slowest of all.",
        duration(merge.1),
        counts[0],
        duration(small.median()),
        duration(small.percentile(100)),
        counts[1],
        duration(large.median()),
        duration(large.percentile(100)),
        figure(merge.1 / small.percentile(100).max(large.percentile(100))),
    );
    Ok(())
}
