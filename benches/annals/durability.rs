//! What safety costs: reopening after a kill, the space that small commits leave, and a long run.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use annals::Store;

use crate::corpus::Corpus;
use crate::generate::Writer;
use crate::timing::{self, Times, duration, figure, megabytes, row, size_on_disk, table};
use crate::{Outcome, Settings};

#[path = "../../tests/trust/ledger.rs"]
mod ledger;

fn open(path: &Path) -> Outcome<Store> {
    Ok(Store::options().background_indexing(false).open(path)?)
}

fn put(store: &Store, key: &str, text: &str) -> Outcome {
    let mut transaction = store.begin()?;
    transaction.put(key, text)?;
    Ok(transaction.commit().map(drop)?)
}

/// Commits until it is killed, and says so after each.
pub fn commit_as_child(path: &Path) -> Outcome {
    let store = open(path)?;
    loop {
        put(&store, "killed", "text")?;
        println!();
    }
}

pub fn reopening(corpus: &Corpus, _: &Settings) -> Outcome {
    let path = corpus.scratch.path().join("killed");
    corpus.store.backup(&path)?;
    let mut times: [Vec<f64>; 3] = Default::default();
    for round in 0..31 {
        let (store, seconds) = timing::once(|| open(&path))?;
        times[0].push(seconds);
        times[1].push(timing::once(|| put(&store, "clean", "text"))?.1);
        drop(store);

        let mut command = Command::new(std::env::current_exe()?);
        command.arg(format!("--commit-into={}", path.display())).stdout(Stdio::piped());
        let mut child = command.spawn()?;
        let mut commits = BufReader::new(child.stdout.take().ok_or("no pipe")?).lines();
        commits.nth(3).ok_or("the writer ended by itself")??;
        thread::sleep(Duration::from_micros(round * 50));
        child.kill()?;
        child.wait()?;
        times[2].push(timing::once(|| open(&path))?.1);
    }
    let [clean, commit, killed] = times.map(|times| Times::new(times).median());
    table(&["A clean open", "One commit", "An open after a kill", "÷ the first two together"]);
    row(&[duration(clean), duration(commit), duration(killed), figure(killed / (clean + commit))]);
    Ok(())
}

/// `--commits=N` changes their number.
pub fn small_commits(settings: &Settings) -> Outcome {
    let (scratch, mut writer) = (tempfile::tempdir()?, Writer::new(5));
    let (store, commits) = (Store::open(&scratch)?, settings.get("commits")?.unwrap_or(10_000));
    let mut documents: Vec<_> = (0..100).map(|_| writer.lines(40)).collect();
    for _ in 0..commits {
        let index = writer.rng.usize(..documents.len());
        writer.edit(&mut documents[index]);
        put(&store, &format!("page-{index}"), &documents[index].concat())?;
    }
    store.index_now()?;
    let (open, log) = (size_on_disk(scratch.path())?, store.stats()?.log_bytes);
    store.close()?;
    let closed = size_on_disk(scratch.path())?;
    Store::open(&scratch)?.compact()?;
    let compacted = size_on_disk(scratch.path())?;
    table(&["Commits", "While open", "Of that, the log", "Closed", "Compacted", "3 × that + 2 MB"]);
    let sizes = [open, log, closed, compacted, compacted * 3 + 2_000_000].map(megabytes);
    row(&[&[format!("{commits}")], &sizes[..]].concat());
    Ok(())
}

/// The memory that no file backs. Known on Linux only.
fn anonymous_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

/// A writer, the workers and four readers that check every answer, until the store has grown tenfold
/// from `--megabytes=N`. The budget is small, so that the caches and the segments reach their bounds early.
pub fn soak(settings: &Settings) -> Outcome {
    const BUDGET: usize = 64 << 20;
    let (scratch, step) =
        (tempfile::tempdir()?, settings.get("megabytes")?.unwrap_or(5) * 1_000_000);
    let store = Store::options().memory_budget(BUDGET).open(&scratch)?;
    let outside = Store::options().memory_budget(BUDGET).read_only(true).open(&scratch)?;
    let (is_done, checks) = (AtomicBool::new(false), AtomicU64::new(0));
    let read = |store: &Store, seed| -> Outcome {
        let mut rng = fastrand::Rng::with_seed(seed);
        while !is_done.load(Ordering::Relaxed) {
            ledger::check(&store.snapshot()?, &mut rng)?;
            checks.fetch_add(1, Ordering::Relaxed);
        }
        Ok(())
    };
    let write = || -> Outcome {
        table(&["Seconds", "Commits", "Snapshots checked", "Store", "Least memory", "Most memory"]);
        let (started, mut size, mut first_size) = (Instant::now(), 0, None);
        while first_size.is_none_or(|first| size < 10 * first) {
            let (mut commit, mut memory, goal) = (0, Vec::new(), size + step);
            while size < goal {
                (0..16).try_for_each(|_| ledger::extend(&store).map(|made| commit = made))?;
                memory.extend(anonymous_memory());
                size = store.stats().map(|it| it.log_bytes + it.index_bytes)?;
            }
            first_size.get_or_insert(size);
            let show = |bytes: Option<&u64>| bytes.map_or("unknown".into(), |&it| megabytes(it));
            row(&[
                started.elapsed().as_secs().to_string(),
                commit.to_string(),
                checks.load(Ordering::Relaxed).to_string(),
                megabytes(size),
                show(memory.iter().min()),
                show(memory.iter().max()),
            ]);
        }
        Ok(())
    };
    thread::scope(|scope| {
        let readers = [(&store, 1), (&store, 2), (&outside, 3), (&outside, 4)];
        let readers = readers.map(|(store, seed)| scope.spawn(move || read(store, seed)));
        let written = write();
        is_done.store(true, Ordering::Relaxed);
        readers.into_iter().try_for_each(|it| it.join().map_err(|_| "an answer was wrong")?)?;
        written
    })?;
    store.verify()?.damage.into_iter().try_for_each(Err)?;
    println!("\nNo answer was wrong, and the store verifies.");
    Ok(store.close()?)
}
