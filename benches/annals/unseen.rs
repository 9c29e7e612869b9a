//! Listing as a program meets it: a new snapshot for each query, and no pattern twice. And what each
//! further segment adds to that.

use annals::{IndexKind, Store};

use crate::corpus::{self, Corpus, LENGTHS, list};
use crate::patterns::Sampler;
use crate::timing::{self, duration, figure, keep, row, table};
use crate::{Outcome, Settings, listing, versus};

const PATTERNS: usize = 1000;

pub fn run(corpus: &Corpus, _: &Settings) -> Outcome {
    let (stores, mut sampler) = (versus::stores(corpus)?, Sampler::new(&corpus.texts, 4));
    // A store that has been open for a while has its pages mapped and checked.
    for pattern in
        sampler.distinct(5 * PATTERNS, 12).iter().chain(&sampler.across_lines(PATTERNS, 40))
    {
        stores.iter().try_for_each(|store| keep(list(&store.snapshot()?, pattern)?))?;
    }
    let mut sets =
        Vec::from(LENGTHS.map(|it| (format!("Length {it}"), sampler.distinct(PATTERNS, it))));
    sets.push(("64 bytes that cross lines".to_owned(), sampler.across_lines(PATTERNS, 64)));
    // A store of its own tells which are absent, so that these two have not seen them.
    sets.push((
        "Absent, length 16".to_owned(),
        sampler.absent(PATTERNS, 16, &corpus.store.snapshot()?)?,
    ));
    versus::head("Snapshot and listing, once");
    for (name, patterns) in sets {
        let [grammar, hybrid] = stores
            .each_ref()
            .map(|store| timing::each(&patterns, 1, |it| list(&store.snapshot()?, it)));
        versus::report(&name, &[grammar?, hybrid?]);
    }
    let snapshot =
        timing::each(&[(); 200], listing::PASSES, |()| keep(stores[1].snapshot()?))?.median();
    let listing = listing::times(&stores[1], &corpus.patterns(16))?.median();
    println!(
        "\nTaking and dropping a snapshot: {}, {} times a repeated listing of 16 characters.",
        duration(snapshot),
        figure(snapshot / listing)
    );
    Ok(())
}

/// Splits the corpus by a small budget, and asks for patterns that no segment has.
pub fn segments(corpus: &Corpus, settings: &Settings) -> Outcome {
    let budget = settings.get("small-budget")?.unwrap_or(16 << 20);
    let folder = corpus.scratch.path().join("many-segments");
    corpus::import(&folder, &corpus.file, IndexKind::default(), Some(budget))?;
    let (few, many) = (&corpus.store, Store::options().read_only(true).open(folder)?);
    let further = many.stats()?.segments.saturating_sub(few.stats()?.segments);
    if further == 0 {
        println!(
            "A budget of {budget} bytes makes no further segment. Give a lower `--small-budget`."
        );
        return Ok(());
    }
    let absent = Sampler::new(&corpus.texts, 5).absent(300, 16, &few.snapshot()?)?;
    let absent: Vec<&str> = absent.iter().map(String::as_str).collect();
    let listing = listing::times(few, &corpus.patterns(16))?.median();
    let with_further = format!("With {further} more segments");
    table(&["16 characters", "Median", &with_further, "Each of those", "÷ one listing"]);
    for (name, patterns) in [("Absent", absent), ("Present", corpus.patterns(16))] {
        let [few, many] = [few, &many].map(|store| listing::times(store, &patterns));
        let (few, many) = (few?.median(), many?.median());
        let each = (many - few) / further as f64;
        row(&[
            name.to_owned(),
            duration(few),
            duration(many),
            duration(each),
            figure(each / listing),
        ]);
    }
    Ok(())
}
