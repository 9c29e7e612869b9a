//! What every commit of a repository costs a query, against the line of first parents alone.

use annals::import::{Importer, Source};
use annals::{Query, Snapshot, Store};

use crate::corpus::{Corpus, LENGTHS, list};
use crate::listing::PASSES;
use crate::timing::{self, consume, duration, figure, keep, row, table};
use crate::{Outcome, Settings};

/// Answers a pattern, and returns the number of rows.
type View = fn(&Snapshot, &str) -> Outcome<usize>;

const VIEWS: [(&str, View); 2] =
    [("Listing", |snapshot, pattern| list(snapshot, pattern)), ("`changes`", changes)];

fn changes(snapshot: &Snapshot, pattern: &str) -> Outcome<usize> {
    consume(snapshot.search(&Query::literal(pattern))?.changes()?)
}

fn import_first_parents(corpus: &Corpus, settings: &Settings) -> Outcome<Store> {
    let folder = corpus.scratch.path().join("first-parents");
    let kind = settings.get("index")?.unwrap_or_default();
    let store = Store::options().background_indexing(false).index(kind).open(&folder)?;
    Importer::new().first_parent(true).run(&store, Source::path(&corpus.file))?;
    store.index_now()?;
    store.close()?;
    Ok(Store::options().read_only(true).open(folder)?)
}

/// Fails unless the whole history, asked about its first parents, answers as they do alone.
fn check_agreement(whole: &Snapshot, line: &Snapshot, pattern: &str) -> Outcome {
    let rows = |snapshot: &Snapshot, query: Query| -> annals::Result<Vec<_>> {
        snapshot.search(&query)?.changes()?.collect()
    };
    let query = Query::literal(pattern);
    if rows(whole, query.clone().first_parent())? != rows(line, query)? {
        return Err(format!("the two stores disagree on {pattern:?}").into());
    }
    Ok(())
}

pub fn run(corpus: &Corpus, settings: &Settings) -> Outcome {
    if !corpus.file.is_dir() {
        return Err("the section `merges` needs a git repository as its corpus".into());
    }
    let stores = [&import_first_parents(corpus, settings)?, &corpus.store];
    let (line, whole) = (stores[0].snapshot()?, stores[1].snapshot()?);
    let versions = (stores[0].stats()?.versions, stores[1].stats()?.versions);
    println!("- {} versions on the line of first parents, and {} in all\n", versions.0, versions.1);
    table(&[
        "View",
        "Characters",
        "Rows: first parents, all",
        "Time for each row: first parents, all",
        "Ratio",
        "Ratio with a new snapshot for each query",
    ]);
    for (name, view) in VIEWS {
        for length in LENGTHS {
            // A pattern that only side branches hold has no rows on the line to compare with.
            let mut patterns = corpus.patterns(length);
            patterns.retain(|pattern| list(&line, pattern).is_ok_and(|rows| rows > 0));
            patterns.iter().try_for_each(|pattern| check_agreement(&whole, &line, pattern))?;
            let rows =
                |snapshot| patterns.iter().map(|it| view(snapshot, it)).sum::<Outcome<usize>>();
            let rows = [rows(&line)?, rows(&whole)?];
            let times = timing::side_by_side(
                &patterns,
                PASSES,
                [
                    &mut |pattern| keep(view(&line, pattern)?),
                    &mut |pattern| keep(view(&whole, pattern)?),
                    &mut |pattern| keep(view(&stores[0].snapshot()?, pattern)?),
                    &mut |pattern| keep(view(&stores[1].snapshot()?, pattern)?),
                ],
            )?;
            let each = |at: usize| times[at].mean() * patterns.len() as f64 / rows[at % 2] as f64;
            row(&[
                name.to_owned(),
                length.to_string(),
                format!("{}, {}", rows[0], rows[1]),
                format!("{}, {}", duration(each(0)), duration(each(1))),
                figure(each(1) / each(0)),
                figure(each(3) / each(2)),
            ]);
        }
    }
    Ok(())
}
