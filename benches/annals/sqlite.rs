//! SQLite FTS5 with the trigram tokenizer: case-sensitive, optimized and warm, one row a version.

use rusqlite::Connection;

use crate::corpus::{Corpus, LENGTHS};
use crate::timing::{self, Times, duration, figure, megabytes, row, size_on_disk, table};
use crate::{Outcome, Settings, chart, listing};

fn build(corpus: &Corpus, connection: &mut Connection) -> Outcome {
    connection.execute_batch(
        "PRAGMA cache_size = -1048576; PRAGMA mmap_size = 2147418112;
         CREATE VIRTUAL TABLE versions USING fts5(text, tokenize = 'trigram case_sensitive 1')",
    )?;
    let transaction = connection.transaction()?;
    for (index, text) in (0i64..).zip(&corpus.texts) {
        let mut insert =
            transaction.prepare_cached("INSERT INTO versions (rowid, text) VALUES (?1, ?2)")?;
        insert.execute((index, String::from_utf8_lossy(&text.bytes)))?;
    }
    transaction.execute("INSERT INTO versions (versions) VALUES ('optimize')", ())?;
    Ok(transaction.commit()?)
}

pub fn compare(corpus: &Corpus, settings: &Settings) -> Outcome {
    let file = corpus.scratch.path().join("fts5.sqlite");
    let mut connection = Connection::open(&file)?;
    let ((), seconds) = timing::once(|| build(corpus, &mut connection))?;
    // What `optimize` has freed is not held against it.
    let free: i64 = connection.query_row(
        "SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size",
        (),
        |it| it.get(0),
    )?;
    let bytes = size_on_disk(&file)? - free as u64;
    println!(
        "\nFTS5 of SQLite {} builds from memory in {}, {} times our import, and takes {}, {} times our store.\n",
        rusqlite::version(),
        duration(seconds),
        figure(seconds / corpus.imported.seconds),
        megabytes(bytes),
        figure(bytes as f64 / corpus.imported.bytes as f64)
    );

    let mut select = connection.prepare("SELECT rowid FROM versions WHERE versions MATCH ?1")?;
    let mut list = |pattern: &&str| -> Outcome<Vec<i64>> {
        let phrase = format!("\"{}\"", pattern.replace('"', "\"\""));
        Ok(select.query_map([phrase], |row| row.get(0))?.collect::<Result<_, _>>()?)
    };
    table(&["Characters", "FTS5 median", "FTS5 ÷ ours: median", "Mean", "99th percentile"]);
    for length in LENGTHS {
        let mut patterns = corpus.patterns(length);
        patterns.truncate(settings.get("peer-patterns")?.unwrap_or(usize::MAX));
        for pattern in &patterns {
            corpus.agree("FTS5", pattern, list(pattern)?.into_iter().map(|row| row as usize))?;
        }
        let (theirs, ours) =
            (timing::each(&patterns, 1, &mut list)?, listing::times(&corpus.store, &patterns)?);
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
    drop(select);
    drop(connection);
    Ok(std::fs::remove_file(file)?)
}
