//! The kinds of index side by side.

use annals::{IndexKind, Query, Store};

use crate::corpus::{self, Corpus};
use crate::timing::{self, duration, megabytes, row, table};
use crate::{Outcome, Settings, listing};

pub fn run(corpus: &Corpus, _: &Settings) -> Outcome {
    table(&[
        "Index",
        "Import",
        "Peak memory",
        "Segments",
        "List 3: median",
        "99th",
        "List 8: median",
        "99th",
        "List 32: median",
        "Count 3: median",
    ]);
    let expected = corpus.store.snapshot()?;
    for &kind in IndexKind::ALL {
        let folder = corpus.scratch.path().join(format!("kind-{kind}"));
        let imported = corpus::import(&folder, &corpus.file, kind, None)?;
        let store = Store::options().read_only(true).open(folder)?;
        let snapshot = store.snapshot()?;
        for pattern in corpus.patterns(8).into_iter().take(20) {
            if Corpus::listed(&snapshot, pattern)? != Corpus::listed(&expected, pattern)? {
                return Err(format!("the {kind} index disagrees on {pattern:?}").into());
            }
        }
        let mut cells = vec![
            kind.to_string(),
            duration(imported.seconds),
            imported.peak_memory(),
            megabytes(store.stats()?.index_bytes),
        ];
        for (length, percentiles) in [(3, &[50, 99][..]), (8, &[50, 99]), (32, &[50])] {
            let times = listing::times(&store, &corpus.patterns(length))?;
            cells.extend(percentiles.iter().map(|&at| duration(times.percentile(at))));
        }
        let count =
            |pattern: &&str| Ok(snapshot.search(&Query::literal(pattern))?.occurrence_count()?);
        cells.push(duration(timing::each(&corpus.patterns(3), listing::PASSES, count)?.median()));
        row(&cells);
    }
    Ok(())
}
