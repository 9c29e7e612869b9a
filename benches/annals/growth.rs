//! How the costs grow, on generated histories.

use std::path::Path;

use annals::{IndexKind, Store};

use crate::corpus::{self, list};
use crate::generate::{Shape, Writer};
use crate::timing::{self, duration, figure, megabytes, row, table};
use crate::{Outcome, Settings, listing};

pub fn run(settings: &Settings) -> Outcome {
    let scratch = tempfile::tempdir()?;
    more_versions(scratch.path())?;
    more_text(scratch.path(), settings.get("growth-documents")?.unwrap_or(1000))
}

fn import(
    scratch: &Path,
    name: &str,
    shape: Shape,
    budget: Option<usize>,
) -> Outcome<(Store, corpus::Imported)> {
    let (file, folder) = (scratch.join("history.jsonl"), scratch.join(name));
    shape.write(&file)?;
    let imported = corpus::import(&folder, &file, IndexKind::default(), budget)?;
    Ok((Store::options().read_only(true).open(folder)?, imported))
}

/// Patterns from the first versions, in one range of one document in both stores.
fn more_versions(scratch: &Path) -> Outcome {
    let shape = Shape { documents: 100, lines: 300, versions: 20 };
    let (few, _) = import(scratch, "few-versions", shape, None)?;
    let (many, _) = import(scratch, "many-versions", Shape { versions: 200, ..shape }, None)?;
    let (snapshot, mut patterns) = (many.snapshot()?, Vec::new());
    for document in snapshot.documents("")? {
        let text = String::from_utf8(
            snapshot.get_version(document?.key, annals::Version::FIRST)?.unwrap_or_default(),
        )?;
        for pattern in [1000, 5000, 9000].map(|at| &text[at..at + 24]) {
            patterns.extend((list(&snapshot, pattern)? == 1).then(|| pattern.to_owned()));
        }
    }
    let patterns: Vec<&str> = patterns.iter().map(String::as_str).collect();
    let (few, many) =
        (listing::times(&few, &patterns)?.median(), listing::times(&many, &patterns)?.median());
    println!(
        "With 10 times the versions, listing one range takes {} times as long ({} against {}).\n",
        figure(many / few),
        duration(many),
        duration(few)
    );
    Ok(())
}

fn more_text(scratch: &Path, fewest: usize) -> Outcome {
    let small = Shape { documents: fewest, lines: 330, versions: 3 };
    table(&[
        "Text",
        "Budget",
        "Import",
        "÷ the first",
        "Peak memory",
        "Store",
        "Segments",
        "Open",
        "Open and first listing",
        "Listing 16 characters that are present",
        "32",
    ]);
    let mut first = None;
    for (documents, mebibytes) in [(fewest, 1024), (10 * fewest, 1024), (10 * fewest, 256)] {
        let (store, imported) = import(
            scratch,
            &format!("{documents}-{mebibytes}"),
            Shape { documents, ..small },
            Some(mebibytes << 20),
        )?;
        let open = || Store::options().read_only(true).open(store.path());
        let opening = timing::each(&[()], 21, |()| Ok(open()?))?.median();
        let [short, long] = [16, 32].map(|len| present_patterns(&store, documents, len));
        let (short, long) = (short?, long?);
        let listing = timing::each(&long[..21], 1, |it| list(&open()?.snapshot()?, it))?.median();
        let warm = |patterns: &[String]| {
            let patterns: Vec<&str> = patterns.iter().map(String::as_str).collect();
            Outcome::Ok(duration(listing::times(&store, &patterns)?.median()))
        };
        let stats = store.stats()?;
        row(&[
            format!("{} in first versions", megabytes(stats.text_bytes / small.versions as u64)),
            format!("{mebibytes} MiB"),
            duration(imported.seconds),
            figure(imported.seconds / *first.get_or_insert(imported.seconds)),
            imported.peak_memory(),
            megabytes(imported.bytes),
            stats.segments.to_string(),
            duration(opening),
            duration(listing),
            warm(&short)?,
            warm(&long)?,
        ]);
    }
    Ok(())
}

/// Cuts patterns from the heads of random generated documents.
fn present_patterns(store: &Store, documents: usize, len: usize) -> Outcome<Vec<String>> {
    let (snapshot, mut rng) = (store.snapshot()?, Writer::new(6).rng);
    let mut cut = |_| {
        let text = snapshot.get(format!("page-{:07}", rng.usize(..documents)))?;
        let text = String::from_utf8(text.ok_or("a document is missing")?)?;
        Ok(text[rng.usize(..text.len() - len)..][..len].to_owned())
    };
    (0..300).map(&mut cut).collect()
}

/// Very many documents, and very many versions.
pub fn extremes(_: &Settings) -> Outcome {
    let scratch = tempfile::tempdir()?;
    table(&["History", "Import", "Peak memory", "Store", "Listing a line", "Reading a head"]);
    for (name, shape) in [
        ("1,000,000 documents", Shape { documents: 1_000_000, lines: 1, versions: 1 }),
        ("100,000 versions of one document", Shape { documents: 1, lines: 60, versions: 100_000 }),
    ] {
        let (store, imported) = import(scratch.path(), name, shape, None)?;
        let (snapshot, mut rng) = (store.snapshot()?, Writer::new(5).rng);
        let keys: Vec<String> =
            (0..200).map(|_| format!("page-{:07}", rng.usize(..shape.documents))).collect();
        let head = |key: &String| {
            Ok(String::from_utf8(snapshot.get(key)?.ok_or("a document is missing")?)?)
        };
        let heads = keys.iter().map(head).collect::<Outcome<Vec<String>>>()?;
        let lines: Vec<&str> =
            heads.iter().filter_map(|text| text.lines().nth(rng.usize(..shape.lines))).collect();
        if store.stats()?.versions != (shape.documents * shape.versions) as u64
            || lines.iter().any(|line| list(&snapshot, line).ok() != Some(1))
        {
            return Err(format!("the store with {name} gives a wrong answer").into());
        }
        let (listing, reading) =
            (listing::times(&store, &lines)?.median(), timing::each(&keys, 3, head)?.median());
        row(&[
            name.to_owned(),
            duration(imported.seconds),
            imported.peak_memory(),
            megabytes(imported.bytes),
            duration(listing),
            duration(reading),
        ]);
    }
    Ok(())
}
