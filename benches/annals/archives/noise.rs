//! A corpus with and without 100 MB of files that do not compress.

use annals::{Query, Store};

use super::{reader, run};
use crate::corpus::{Corpus, list};
use crate::timing::{self, duration, figure, keep, megabytes, row, table};
use crate::{Outcome, Settings};

const FILES: usize = 300;
const FILE_BYTES: usize = 333_334;

pub fn noise(corpus: &Corpus, _: &Settings) -> Outcome {
    let (folder, mut rng) = (corpus.scratch.path().join("noisy"), fastrand::Rng::with_seed(7));
    corpus.store.backup(&folder)?;
    let (store, mut files) =
        (Store::options().background_indexing(false).open(&folder)?, Vec::new());
    let mut transaction = store.begin()?;
    for index in 0..FILES {
        let mut file = vec![0; FILE_BYTES];
        rng.fill(&mut file);
        let (at, caption) = (rng.usize(..FILE_BYTES - 20), format!("Caption {index}."));
        file[at..][..caption.len()].copy_from_slice(caption.as_bytes());
        transaction.put(format!("images/{index}.jpg"), &file)?;
        files.push(file);
    }
    transaction.commit()?;
    store.index_now()?;
    let added = store.stats()?.index_bytes - corpus.store.stats()?.index_bytes;
    store.close()?;

    let noisy = reader(&folder)?;
    let (plain_snapshot, noisy_snapshot) = (corpus.store.snapshot()?, noisy.snapshot()?);
    let inside = [2, 3, 5, 8, 40].map(|len| &files[len][1000..][..len]);
    for pattern in inside.into_iter().chain([&b"Caption"[..], b"tion 12", b"n 7."]) {
        let starts =
            |file: &Vec<u8>| file.windows(pattern.len()).filter(|it| *it == pattern).count();
        let found = noisy_snapshot.search(&Query::literal(pattern).prefix("images/"))?;
        if found.occurrence_count()? != files.iter().map(starts).sum::<usize>() as u64 {
            return Err(format!("a wrong count of {pattern:?} in the images").into());
        }
    }
    println!(
        "{FILES} files of {} add {} of index.\n",
        megabytes((FILES * FILE_BYTES) as u64),
        megabytes(added)
    );

    table(&[
        "Characters",
        "Listing without",
        "With ÷ without",
        "Whole process without",
        "With ÷ without",
    ]);
    for length in [6, 8, 16, 32] {
        let cut = |pattern: &&str| pattern.chars().take(length).collect::<String>();
        let patterns: Vec<String> = corpus.patterns(length.max(8)).iter().map(cut).collect();
        let [plain, with] = timing::side_by_side(
            &patterns,
            5,
            [&mut |pattern| keep(list(&plain_snapshot, pattern)?), &mut |pattern| {
                keep(list(&noisy_snapshot, pattern)?)
            }],
        )?;
        let [plain_process, with_process] = timing::side_by_side(
            &patterns[..40],
            3,
            [
                &mut |pattern| keep(run(&[&"search", &corpus.store.path(), &"--", pattern])?),
                &mut |pattern| keep(run(&[&"search", &folder, &"--", pattern])?),
            ],
        )?;
        row(&[
            length.to_string(),
            duration(plain.median()),
            figure(with.median() / plain.median()),
            duration(plain_process.median()),
            figure(with_process.median() / plain_process.median()),
        ]);
    }
    Ok(())
}
