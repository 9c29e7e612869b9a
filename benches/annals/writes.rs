//! Small commits: what one costs, and what a store made of them is like.

use std::thread;

use annals::{PutOptions, Store};
use redb::{ConcurrencyMode, Database, TableDefinition};

use crate::corpus::{Corpus, LENGTHS};
use crate::generate::Writer;
use crate::timing::{self, Times, duration, figure, megabytes, row, size_on_disk, table};
use crate::{Outcome, Settings, listing};

const DOCUMENTS: usize = 1000;
/// About 20 KB.
const LINES: usize = 320;

/// Makes the same edits durable in a store and in bare redb, turn by turn.
struct Race {
    store: Store,
    bare: Database,
    writer: Writer,
    documents: Vec<Vec<String>>,
}

impl Race {
    /// redb in our mode: one writer with readers in other processes, and quick repair.
    fn bare_commit(&self, key: &str, value: &[u8]) -> Outcome {
        let mut transaction = self.bare.begin_write()?;
        transaction.set_quick_repair(true);
        transaction
            .open_table(TableDefinition::<&str, &[u8]>::new("documents"))?
            .insert(key, value)?;
        Ok(transaction.commit()?)
    }

    /// Times of our put, of a bare commit of the whole text, and of one of just 100 bytes.
    fn run(&mut self, mut goes_on: impl FnMut(usize) -> bool) -> Outcome<[Times; 3]> {
        let mut times: [Vec<f64>; 3] = Default::default();
        while goes_on(times[0].len()) {
            let index = self.writer.rng.usize(..DOCUMENTS);
            self.writer.edit(&mut self.documents[index]);
            let (key, text) = (format!("page-{index}"), self.documents[index].concat());
            let put = || {
                let mut transaction = self.store.begin()?;
                transaction.put(&key, &text)?;
                Ok(transaction.commit()?)
            };
            times[0].push(timing::once(put)?.1);
            times[1].push(timing::once(|| self.bare_commit(&key, text.as_bytes()))?.1);
            times[2].push(
                timing::once(|| {
                    self.bare_commit(&format!("small-{index}"), &text.as_bytes()[..100])
                })?
                .1,
            );
        }
        Ok(times.map(Times::new))
    }
}

pub fn puts(_: &Settings) -> Outcome {
    let (scratch, mut writer) = (tempfile::tempdir()?, Writer::new(4));
    let bare = Database::builder()
        .set_concurrency_mode(ConcurrencyMode::SingleWriter)
        .create(scratch.path().join("bare"))?;
    let store = Store::options().background_indexing(false).open(scratch.path().join("store"))?;
    let documents = (0..DOCUMENTS).map(|_| writer.lines(LINES)).collect();
    let mut race = Race { store, bare, writer, documents };
    let mut transaction = race.store.begin()?;
    for (index, lines) in race.documents.iter().enumerate() {
        transaction.put(format!("page-{index}"), lines.concat())?;
        race.bare_commit(&format!("page-{index}"), lines.concat().as_bytes())?;
    }
    transaction.commit()?;
    race.store.index_now()?;

    let quiet = race.run(|done| done < 2000)?;
    let store = race.store.clone();
    let merge = thread::spawn(move || store.compact());
    let merging = race.run(|done| done < 100 || !merge.is_finished())?;
    merge.join().map_err(|_| "the merge panicked")??;
    // As a store is opened by default: its workers seal and merge what is put.
    let folder = race.store.path().to_owned();
    race.store.close()?;
    race.store = Store::open(folder)?;
    let working = race.run(|done| done < 3000)?;

    table(&[
        "A durable edit to 20 KB",
        "Our put",
        "÷ bare redb storing the text",
        "÷ bare redb storing 100 bytes",
    ]);
    for (name, ours, percent) in [
        ("median", &quiet, 50),
        ("99th percentile", &quiet, 99),
        ("median with the workers on", &working, 50),
        ("99th percentile with the workers on", &working, 99),
        ("99th percentile during a merge", &merging, 99),
    ] {
        // The yardstick is always the quiet machine's.
        let (ours, [_, whole, small]) =
            (ours[0].percentile(percent), quiet.each_ref().map(|it| it.percentile(percent)));
        row(&[name.to_owned(), duration(ours), figure(ours / whole), figure(ours / small)]);
    }
    Ok(())
}

/// Feeds the corpus to a store with workers, one version to a commit.
pub fn incremental(corpus: &Corpus, _: &Settings) -> Outcome {
    let store = Store::open(corpus.scratch.path().join("incremental"))?;
    let ((), seconds) = timing::once(|| {
        for text in &corpus.texts {
            let mut transaction = store.begin()?;
            transaction.put_with(&text.key, &text.bytes, &PutOptions::new().time(text.time))?;
            transaction.commit()?;
        }
        Ok(store.index_now()?)
    })?;
    let medians = || {
        LENGTHS
            .iter()
            .map(|&it| Ok(listing::times(&store, &corpus.patterns(it))?.median()))
            .collect::<Outcome<Vec<_>>>()
    };
    let (segments, bytes, before) =
        (store.stats()?.segments, size_on_disk(store.path())?, medians()?);
    store.compact()?;
    let ratios: Vec<String> =
        before.iter().zip(medians()?).map(|(before, after)| figure(before / after)).collect();
    println!(
        "- {} commits, until the workers had caught up: {}",
        corpus.texts.len(),
        duration(seconds)
    );
    println!(
        "- {} in {segments} segments, {} times the compacted size",
        megabytes(bytes),
        figure(bytes as f64 / size_on_disk(store.path())? as f64)
    );
    println!(
        "- Median listing of {LENGTHS:?} characters: {} times the compacted store's",
        ratios.join(", ")
    );
    Ok(())
}
