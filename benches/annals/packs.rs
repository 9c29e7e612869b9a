//! Our reader of git's packs against gix's, on the objects that an import reads and in its order.

use std::path::{Path, PathBuf};
use std::time::Instant;

use annals::import::probes::{DeltaDecoder, read_history};
use xxhash_rust::xxh3::Xxh3;

use crate::timing::{Times, duration, figure, keep, megabytes, row, table};
use crate::{Outcome, Settings};

const DECODERS: [DeltaDecoder; 2] = [DeltaDecoder::Annals, DeltaDecoder::Gix];
/// A store's default. Each reader gets a sixteenth of it as its cache.
const MEMORY_BUDGET: usize = 1 << 30;

#[derive(PartialEq)]
struct Blobs {
    count: u64,
    bytes: u64,
    hash: u64,
}

fn summarize(repository: &Path, decoder: DeltaDecoder) -> Outcome<Blobs> {
    let mut blobs = Blobs { count: 0, bytes: 0, hash: 0 };
    let mut hasher = Xxh3::new();
    read_history(repository, decoder, MEMORY_BUDGET, |blob| {
        blobs.count += 1;
        blobs.bytes += blob.len() as u64;
        hasher.update(blob);
    })?;
    Ok(Blobs { hash: hasher.digest(), ..blobs })
}

/// The seconds for which this thread has run, if the system is Linux.
fn processor_time() -> Option<f64> {
    let statistics = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    Some(statistics.split(' ').next()?.parse::<f64>().ok()? / 1e9)
}

/// Processor time, or elapsed time where that is not known.
fn measure(repository: &Path, decoder: DeltaDecoder) -> Outcome<f64> {
    let started = Instant::now();
    let before = processor_time();
    read_history(repository, decoder, MEMORY_BUDGET, |blob| _ = keep(blob))?;
    Ok(match (before, processor_time()) {
        (Some(before), Some(after)) if after > before => after - before,
        _ => started.elapsed().as_secs_f64(),
    })
}

pub fn run(settings: &Settings) -> Outcome {
    let repository: PathBuf =
        settings.get("repository")?.ok_or("the section `packs` needs --repository=PATH")?;
    let repository = repository.canonicalize()?;
    let blobs = summarize(&repository, DeltaDecoder::Annals)?;
    if blobs != summarize(&repository, DeltaDecoder::Gix)? {
        return Err("the two readers disagree".into());
    }
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..settings.get("passes")?.unwrap_or(3) {
        for (decoder, times) in DECODERS.into_iter().zip(&mut times) {
            times.push(measure(&repository, decoder)?);
        }
    }
    let [ours, gix] = times.map(|times| Times::new(times).median());
    table(&["Blobs", "Their size", "Processor time: Annals", "gix", "gix against Annals"]);
    row(&[
        blobs.count.to_string(),
        megabytes(blobs.bytes),
        duration(ours),
        duration(gix),
        figure(gix / ours),
    ]);
    Ok(())
}
