//! Real archives: images, large documents, many segments, and more text than memory.

mod growing;
mod large;
mod many;
mod memory;
mod noise;

use std::ffi::OsStr;
use std::path::Path;
use std::process::{Command, Stdio};

use annals::{Options, Store};

pub use growing::{adding_a_source, small_commits, threads};
pub use large::{largest_text, stalls, table};
pub use many::segments;
pub use memory::memory;
pub use noise::noise;

use crate::generate::Writer;
use crate::{Outcome, Settings, timing};

fn annals(arguments: &[&dyn AsRef<OsStr>]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_annals"));
    command.args(arguments).stdin(Stdio::null());
    command
}

/// Runs the binary, and returns how long it took. Finding no match is no failure.
fn run(arguments: &[&dyn AsRef<OsStr>]) -> Outcome<f64> {
    let (output, seconds) = timing::once(|| Ok(annals(arguments).output()?))?;
    match output.status.code() {
        Some(0 | 1) => Ok(seconds),
        _ => Err(String::from_utf8_lossy(&output.stderr).into()),
    }
}

fn by_hand(settings: &Settings) -> Outcome<Options> {
    let index = settings.get("index")?.unwrap_or_default();
    Ok(Store::options().background_indexing(false).index(index))
}

fn reader(folder: &Path) -> Outcome<Store> {
    Ok(Store::options().read_only(true).open(folder)?)
}

/// Commits documents of so many lines, each with one edit, under keys that start with `name`.
fn commit_source(store: &Store, name: &str, documents: usize, lines: usize, seed: u64) -> Outcome {
    let mut writer = Writer::new(seed);
    for first in (0..documents).step_by(1000) {
        let mut transaction = store.begin()?;
        for index in first..documents.min(first + 1000) {
            let mut text = writer.lines(lines);
            for _ in 0..2 {
                transaction.put(format!("{name}/{index:07}"), text.concat())?;
                writer.edit(&mut text);
            }
        }
        transaction.commit()?;
    }
    Ok(())
}
