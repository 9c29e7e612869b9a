//! Tracing a text, searching with errors, and trends.

#[path = "../../src/text/distance.rs"]
#[allow(dead_code, unused_imports, reason = "only the matcher is measured")]
mod distance;

use std::path::PathBuf;
use std::process::{Command, Stdio};

use annals::{Period, Query};
use fastrand::Rng;

use crate::corpus::Corpus;
use crate::listing::PASSES;
use crate::patterns::Sampler;
use crate::timing::{self, consume, duration, figure, keep, row, table};
use crate::{Outcome, Settings};

/// So many bytes of versions from different documents, with one byte replaced in every 200.
fn edited(corpus: &Corpus, size: usize, rng: &mut Rng) -> Vec<u8> {
    let mut large = Vec::from_iter(corpus.texts.iter().filter(|it| it.bytes.len() >= 20_000));
    rng.shuffle(&mut large);
    let mut passage: Vec<u8> =
        large.iter().flat_map(|it| &it.bytes[..20_000]).copied().take(size).collect();
    passage.iter_mut().skip(199).step_by(200).for_each(|byte| *byte = b'~');
    passage
}

pub fn trace(corpus: &Corpus, _: &Settings) -> Outcome {
    let (snapshot, mut rng) = (corpus.store.snapshot()?, Rng::with_seed(16));
    let passages = Vec::from_iter((0..9).map(|_| edited(corpus, 200_000, &mut rng)));
    let stretches = |text: &[u8]| keep(consume(snapshot.trace(text)?.stretches()?)?);
    let count = |it: &[u8]| keep(snapshot.search(&Query::literal(it))?.occurrence_count()?);
    let times = timing::side_by_side(
        &passages,
        3,
        [
            &mut |it| stretches(&it[..it.len() / 10]),
            &mut |it| keep(consume(snapshot.trace(&it[..it.len() / 10])?.spans()?)?),
            &mut |it| it[..it.len() / 10].windows(32).try_for_each(count),
            &mut |it| stretches(it),
        ],
    )?;
    table(&["An edit in every 200 bytes", "Median", "÷ tracing 20 KB"]);
    let names = [
        "Tracing 20 KB",
        "without the holders",
        "A count of 32 bytes at each offset",
        "Tracing 200 KB",
    ];
    for (name, time) in names.into_iter().zip(&times) {
        row(&[name.into(), duration(time.median()), figure(time.median() / times[0].median())]);
    }
    Ok(())
}

/// Each version with one base in a thousand changed, beside the program that `--ropebwt3` names.
pub fn genomes(corpus: &Corpus, settings: &Settings) -> Outcome {
    let (snapshot, mut rng) = (corpus.store.snapshot()?, Rng::with_seed(16));
    let mut mutated = |bases: &[u8]| {
        let changed =
            |&base: &u8| if rng.u16(..1000) == 0 { b"ACGT"[rng.usize(..4)] } else { base };
        Vec::from_iter(bases.iter().map(changed))
    };
    let reads = Vec::from_iter(corpus.texts.iter().map(|it| mutated(&it.bytes)));
    let bases = reads.iter().map(Vec::len).sum::<usize>() as f64;
    let speed = |name: &str, seconds: f64| row(&[name.into(), figure(bases / seconds / 1e6)]);
    table(&["Stretches of 32 bases or more", "Million bases a second"]);
    let spans = |it: &Vec<u8>| keep(consume(snapshot.trace(it)?.spans()?)?);
    speed("Ours", timing::once(|| reads.iter().try_for_each(spans))?.1);
    let stretches = |it: &Vec<u8>| keep(consume(snapshot.trace(it)?.stretches()?)?);
    speed("Ours, with the holders", timing::once(|| reads.iter().try_for_each(stretches))?.1);

    let Some(program) = settings.get::<PathBuf>("ropebwt3")? else { return Ok(()) };
    let folder = corpus.scratch.path();
    let fasta = |name: &str, sequences: &mut dyn Iterator<Item = &Vec<u8>>| {
        let records = sequences.flat_map(|it| [&b">sequence\n"[..], it, b"\n"]);
        std::fs::write(folder.join(name), Vec::from_iter(records).concat())
    };
    fasta("all.fa", &mut corpus.texts.iter().map(|it| &it.bytes))?;
    fasta("reads.fa", &mut reads.iter())?;
    let run = |arguments: &str| -> Outcome {
        let mut command = Command::new(&program);
        command.current_dir(folder).args(arguments.split(' '));
        let status = command.stdout(Stdio::null()).stderr(Stdio::null()).status()?;
        status.success().then_some(()).ok_or_else(|| format!("ropebwt3: {status}").into())
    };
    run("build -d -o all.fmd all.fa")?;
    speed("`ropebwt3 mem`, one thread", timing::once(|| run("mem -t1 -l32 all.fmd reads.fa"))?.1);
    Ok(())
}

pub fn errors(corpus: &Corpus, _: &Settings) -> Outcome {
    let (snapshot, distinct) = (corpus.store.snapshot()?, corpus.distinct_lines());
    let mut patterns = Sampler::new(&corpus.texts, 16).distinct(400, 24);
    patterns.retain(|it| !it.contains('\n'));
    let ours = timing::each(&patterns, 3, |it| {
        consume(snapshot.search(&Query::literal(it).errors(2))?.documents()?)
    })?;
    let scan = timing::each(&patterns[..patterns.len().min(9)], 1, |pattern| {
        let units = Vec::from_iter(pattern.chars().map(|it| vec![it.into()]));
        let (matcher, mut starts) = (distance::Distances::new(&units), Vec::new());
        distinct.split(|&byte| byte == b'\n').for_each(|line| matcher.starts(line, 2, &mut starts));
        Ok(starts.len())
    })?;
    table(&["24 characters, 2 errors", "Time", "The matcher over the distinct lines ÷ that"]);
    for (name, time) in
        [("Median", ours.median()), ("Mean", ours.mean()), ("99th percentile", ours.percentile(99))]
    {
        row(&[name.into(), duration(time), figure(scan.median() / time)]);
    }
    Ok(())
}

pub fn trend(corpus: &Corpus, _: &Settings) -> Outcome {
    let snapshot = corpus.store.snapshot()?;
    table(&["Characters", "Trend by month, median", "÷ changes"]);
    for length in [3, 8, 16, 32] {
        let search = |pattern: &&str| snapshot.search(&Query::literal(pattern));
        let [changes, trend] = timing::side_by_side(
            &corpus.patterns(length),
            PASSES,
            [&mut |it| keep(consume(search(it)?.changes()?)?), &mut |it| {
                keep(search(it)?.trend(Period::Month)?)
            }],
        )?;
        row(&[
            length.to_string(),
            duration(trend.median()),
            figure(trend.median() / changes.median()),
        ]);
    }
    Ok(())
}
