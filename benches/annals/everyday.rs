//! What ripgrep's flags cost, how soon a query ends when it is told to, and a repository as the store.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use annals::{Cancellation, Error, Query, Snapshot, Store};
use globset::Glob;

use crate::corpus::Corpus;
use crate::git::{git, output_of};
use crate::listing::PASSES;
use crate::timing::{self, Times, consume, duration, figure, keep, row, table};
use crate::{Outcome, Settings};

type View<'a> = &'a dyn Fn(Query) -> Outcome<usize>;

pub fn flags(corpus: &Corpus, _: &Settings) -> Outcome {
    let snapshot = corpus.store.snapshot()?;
    let listing = |query: Query| consume(snapshot.search(&query)?.documents()?);
    let lines = |query: Query| consume(snapshot.search(&query)?.lines()?);
    let glob = std::sync::Arc::new(Glob::new("*[0-4]*")?.compile_matcher());
    let with_glob = |query: Query| {
        let glob = glob.clone();
        listing(query.keys_where(move |key| glob.is_match(&*String::from_utf8_lossy(key))))
    };
    let flags: [(&str, View, View); 4] = [
        ("`-w`", &listing, &|query| listing(query.whole_words())),
        ("`-g`", &listing, &with_glob),
        ("`-C 2`", &lines, &|query| consume(snapshot.search(&query)?.lines_in_context(2, 2)?)),
        ("`--ignore-accents`", &listing, &|query| listing(query.ignore_accents())),
    ];
    table(&["Flag", "Characters", "Median", "÷ the plain query", "Mean ÷ plain mean"]);
    for (name, plain, flagged) in flags {
        for length in [8, 16, 32] {
            let mut patterns = corpus.patterns(length);
            patterns.retain(|it| !it.contains('\n'));
            let [plain, times] = timing::side_by_side(
                &patterns,
                PASSES,
                [&mut |it| keep(plain(Query::literal(it))?), &mut |it| {
                    keep(flagged(Query::literal(it))?)
                }],
            )?;
            let ratios = [times.median() / plain.median(), times.mean() / plain.mean()].map(figure);
            row(&[&[name.into(), length.to_string(), duration(times.median())][..], &ratios]
                .concat());
        }
    }
    cancelling(corpus, &snapshot)
}

/// From `cancel` until the query has returned, against a durable put.
fn cancelling(corpus: &Corpus, snapshot: &Snapshot) -> Outcome {
    let store = Store::open(corpus.scratch.path().join("puts"))?;
    let put = |text: &&crate::corpus::Text| {
        let mut transaction = store.begin()?;
        transaction.put(&text.key, &text.bytes)?;
        Ok(transaction.commit()?)
    };
    let put = timing::each(&Vec::from_iter(corpus.texts.iter().take(200)), 1, put)?.median();
    println!();
    table(&["Cancelled", "Returns after, median", "Slowest", "Median ÷ a put"]);
    for (name, query) in [
        ("a regex over all lines", Query::regex(r"\b\w+ing\b")),
        ("the lines with a letter", Query::literal("e")),
        ("a short pattern with an error", Query::literal("the same").errors(2)),
    ] {
        let mut waits = Vec::new();
        for step in 1..=40 {
            let cancellation = Cancellation::new();
            let matches = snapshot.search(&query)?.cancel_on(&cancellation);
            let (cancelled, (outcome, returned)) = thread::scope(|scope| {
                let canceller = scope.spawn(|| {
                    thread::sleep(Duration::from_micros(500 * step));
                    cancellation.cancel();
                    Instant::now()
                });
                let outcome =
                    matches.lines().and_then(|mut it| it.try_for_each(|row| row.map(drop)));
                let ended = (outcome, Instant::now());
                (canceller.join(), ended)
            });
            if let (Ok(cancelled), Err(Error::Cancelled)) = (cancelled, outcome) {
                waits.push(returned.saturating_duration_since(cancelled).as_secs_f64());
            }
        }
        let waits = Times::new(waits);
        let [median, slowest] = [50, 100].map(|at| duration(waits.percentile(at)));
        row(&[name.into(), median, slowest, figure(waits.median() / put)]);
    }
    Ok(())
}

fn changes(store: &Path) -> Outcome<Vec<u8>> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_annals"));
    let output = command.arg("changes").arg(store).args(["retry", "--json"]).output()?;
    match output.status.code() {
        Some(0 | 1) => Ok(output.stdout),
        _ => Err(String::from_utf8_lossy(&output.stderr).into()),
    }
}

/// Whole commands on a clone of the `--repository`, against the same on the store that they keep there.
pub fn mirror(settings: &Settings) -> Outcome {
    let Some(origin) = settings.get::<PathBuf>("repository")? else {
        println!("Give a repository with `--repository=PATH`.");
        return Ok(());
    };
    let scratch = tempfile::tempdir()?;
    let clone = scratch.path().join("clone");
    output_of(git(&origin).args(["clone", "--quiet", "--shared", "."]).arg(&clone))?;
    let (first, store) = (timing::once(|| changes(&clone))?.1, clone.join(".git/annals"));
    let [plain, unchanged] = timing::side_by_side(
        &[()],
        31,
        [&mut |()| keep(changes(&store)?), &mut |()| keep(changes(&clone)?)],
    )?;
    let mut after_a_commit = Vec::new();
    for number in 0..9 {
        std::fs::write(clone.join("one more file"), "retry\n".repeat(number + 1))?;
        output_of(git(&clone).args(["add", "one more file"]))?;
        let who = ["-c", "user.name=bench", "-c", "user.email=bench@example.org"];
        output_of(git(&clone).args(who).args(["commit", "--quiet", "--message=more"]))?;
        after_a_commit.push(timing::once(|| changes(&clone))?.1);
    }
    let search = ["log", "--no-renames", "--format=%H", "-S", "retry"];
    let pickaxe = timing::once(|| output_of(git(&clone).args(search)))?.1;
    table(&["`annals changes`", "Time", "÷ on a plain store"]);
    for (name, time) in [
        ("on a plain store", plain.median()),
        ("in the repository, the first time", first),
        ("with no new commit", unchanged.median()),
        ("after one new commit", Times::new(after_a_commit).median()),
        ("`git log -S`", pickaxe),
    ] {
        row(&[name.into(), duration(time), figure(time / plain.median())]);
    }
    Ok(())
}
