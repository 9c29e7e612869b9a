//! The memory of whole commands on much more text than the budget. Linux only.

use std::ffi::OsStr;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::{annals, reader};
use crate::generate::Shape;
use crate::timing::{duration, figure, megabytes, row, table};
use crate::{Outcome, Settings};

/// Runs a command, and returns its time and the most memory that it had, mapped files aside.
pub fn peak(mut command: Command) -> Outcome<(f64, u64)> {
    let (started, mut most) = (Instant::now(), 0);
    let mut child = command.stdout(Stdio::null()).spawn()?;
    let status = format!("/proc/{}/status", child.id());
    let exit = loop {
        let report = fs::read_to_string(&status)?;
        let line = report.lines().find_map(|line| line.strip_prefix("RssAnon:"));
        most = most
            .max(line.and_then(|it| it.split_whitespace().next()?.parse().ok()).unwrap_or(0u64));
        match child.try_wait()? {
            Some(exit) => break exit,
            None => std::thread::sleep(Duration::from_millis(2)),
        }
    };
    if !matches!(exit.code(), Some(0 | 1)) {
        return Err(format!("{command:?} failed").into());
    }
    Ok((started.elapsed().as_secs_f64(), most << 10))
}

/// `--input=PATH` is what to import; by default 1 GB of distinct text is generated.
pub fn memory(settings: &Settings) -> Outcome {
    let scratch = tempfile::tempdir()?;
    let generated = scratch.path().join("generated.jsonl");
    let input = settings.get::<PathBuf>("input")?.unwrap_or(generated.clone());
    if input == generated {
        Shape { documents: 50_000, lines: 330, versions: 1 }.write(&input)?;
    }
    let (store, backup) = (scratch.path().join("store"), scratch.path().join("backup"));
    let budget = settings.get::<u64>("budget")?.unwrap_or(1 << 30);
    table(&["Command", "Time", "Peak memory", "÷ the budget"]);
    let measure = |name: &str, rest: &[&dyn AsRef<OsStr>]| -> Outcome {
        let mut command = annals(&[&name, &store, &"--memory", &(budget >> 20).to_string()]);
        command.args(rest);
        let (seconds, bytes) = peak(command)?;
        let words =
            rest.iter().filter_map(|it| it.as_ref().to_str()).filter(|it| !it.contains('/'));
        let name = words.fold(name.to_owned(), |name, word| format!("{name} {word}"));
        row(&[
            format!("`{name}`"),
            duration(seconds),
            format!("{} MiB", bytes >> 20),
            figure(bytes as f64 / budget as f64),
        ]);
        Ok(())
    };
    measure("import", &[&input])?;
    let (stats, key) = {
        let store = reader(&store)?;
        let first = store.snapshot()?.documents("")?.next().ok_or("nothing was imported")??;
        (store.stats()?, String::from_utf8(first.key)?)
    };
    for view in ["search", "changes", "grep", "locate"] {
        measure(view, &[&"tat"])?;
    }
    measure("count", &[&"-E", &r"^\w+ \w+$"])?;
    measure("verify", &[])?;
    measure("backup", &[&backup])?;
    measure("purge", &[&"--yes", &"--", &key])?;
    println!(
        "\n{} in {} versions took {} of log and {} in {} segments.",
        megabytes(stats.text_bytes),
        stats.versions,
        megabytes(stats.log_bytes),
        megabytes(stats.index_bytes),
        stats.segments
    );
    Ok(())
}
