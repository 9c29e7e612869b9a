//! SQLite FTS5 with the trigram tokenizer: case-sensitive, optimized and warm.

use std::path::Path;

use rusqlite::Connection;

use crate::corpus::{Corpus, LENGTHS};
use crate::lines::{DistinctLines, Peer};
use crate::timing::{self, Times, duration, figure, megabytes, row, table};
use crate::{Outcome, Settings, chart, listing};

struct Fts5(Connection);

impl Fts5 {
    fn build<'a>(file: &Path, rows: impl Iterator<Item = &'a [u8]>) -> Outcome<Fts5> {
        let mut connection = Connection::open(file)?;
        connection.execute_batch(
            "PRAGMA cache_size = -1048576; PRAGMA mmap_size = 2147418112;
             CREATE VIRTUAL TABLE texts USING fts5(text, tokenize = 'trigram case_sensitive 1')",
        )?;
        let transaction = connection.transaction()?;
        for (index, text) in (0i64..).zip(rows) {
            let mut insert =
                transaction.prepare_cached("INSERT INTO texts (rowid, text) VALUES (?1, ?2)")?;
            insert.execute((index, String::from_utf8_lossy(text)))?;
        }
        transaction.execute("INSERT INTO texts (texts) VALUES ('optimize')", ())?;
        transaction.commit()?;
        Ok(Fts5(connection))
    }

    /// The pages in use, in all and without its copy of the text. What `optimize` has freed is not
    /// held against it.
    fn bytes(&self) -> Outcome<[u64; 2]> {
        let sums = "SELECT sum(pgsize), sum(pgsize * (name != 'texts_content')) FROM dbstat";
        let sums: [i64; 2] = self.0.query_row(sums, (), |it| Ok([it.get(0)?, it.get(1)?]))?;
        Ok(sums.map(|sum| sum as u64))
    }

    fn rows(&self, pattern: &str) -> Outcome<Vec<usize>> {
        let mut select = self.0.prepare_cached("SELECT rowid FROM texts WHERE texts MATCH ?1")?;
        let phrase = format!("\"{}\"", pattern.replace('"', "\"\""));
        let rows = select.query_map([phrase], |row| Ok(row.get::<_, i64>(0)? as usize))?;
        Ok(rows.collect::<Result<_, _>>()?)
    }
}

/// One row a distinct line.
pub fn over_lines<'a>(corpus: &Corpus, lines: &'a DistinctLines) -> Outcome<Peer<'a>> {
    let fts5 = Fts5::build(&corpus.scratch.path().join("fts5-lines.sqlite"), lines.iter())?;
    Ok(Peer { name: "FTS5", bytes: fts5.bytes()?[0], find: Box::new(move |it| fts5.rows(it)) })
}

/// One row a version.
pub fn compare(corpus: &Corpus, settings: &Settings) -> Outcome {
    let file = corpus.scratch.path().join("fts5.sqlite");
    let texts = corpus.texts.iter().map(|text| &text.bytes[..]);
    let (fts5, seconds) = timing::once(|| Fts5::build(&file, texts))?;
    let [bytes, without_text] = fts5.bytes()?;
    let size = |bytes| {
        let ratio = figure(bytes as f64 / corpus.imported.bytes as f64);
        format!("{}, {ratio} times our store", megabytes(bytes))
    };
    println!(
        "\nFTS5 of SQLite {} builds from memory in {}, {} times our import. It takes {}; without its copy of the text, {}.\n",
        rusqlite::version(),
        duration(seconds),
        figure(seconds / corpus.imported.seconds),
        size(bytes),
        size(without_text)
    );

    table(&["Characters", "FTS5 median", "FTS5 ÷ ours: median", "Mean", "99th percentile"]);
    for length in LENGTHS {
        let mut patterns = corpus.patterns(length);
        patterns.truncate(settings.get("peer-patterns")?.unwrap_or(usize::MAX));
        for pattern in &patterns {
            corpus.agree("FTS5", pattern, fts5.rows(pattern)?.into_iter())?;
        }
        let theirs = timing::each(&patterns, 1, |pattern| fts5.rows(pattern))?;
        let ours = listing::times(&corpus.store, &patterns)?;
        let ratio = |of: fn(&Times) -> f64| figure(of(&theirs) / of(&ours));
        row(&[
            length.to_string(),
            duration(theirs.median()),
            ratio(Times::median),
            ratio(Times::mean),
            ratio(|it| it.percentile(99)),
        ]);
        if length == chart::CHARACTERS {
            chart::record(&corpus.name, "SQLite FTS5", theirs.median(), bytes);
        }
    }
    drop(fts5);
    Ok(std::fs::remove_file(file)?)
}
