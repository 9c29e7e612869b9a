//! git as a peer, on a packed repository with one commit for each version.

use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use annals::IndexKind;

use crate::corpus::{self, Corpus};
use crate::timing::{self, duration, figure, megabytes, size_on_disk};
use crate::{Outcome, Settings, chart, reads};

struct Repository {
    folder: PathBuf,
    /// The blob of each of the corpus's texts.
    blobs: Vec<String>,
}

pub fn git(folder: &Path) -> Command {
    let mut git = Command::new("git");
    git.arg("-C").arg(folder).env("GIT_CONFIG_GLOBAL", "/dev/null");
    git
}

pub fn output_of(command: &mut Command) -> Outcome<String> {
    let output = command.output()?;
    if !output.stderr.is_empty() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

impl Repository {
    /// Each commit's subject is the index of its text.
    fn build(corpus: &Corpus) -> Outcome<Repository> {
        let (folder, marks) =
            (corpus.scratch.path().join("git"), corpus.scratch.path().join("marks"));
        output_of(git(corpus.scratch.path()).args([
            "init",
            "--quiet",
            "--bare",
            "--initial-branch=main",
            "git",
        ]))?;
        let mut importer = git(&folder);
        importer
            .args(["-c", "pack.compression=1", "fast-import", "--quiet"])
            .arg(format!("--export-marks={}", marks.display()));
        let mut importer = importer.stdin(Stdio::piped()).spawn()?;
        let mut out = BufWriter::new(importer.stdin.take().ok_or("no pipe")?);
        for (index, text) in corpus.texts.iter().enumerate() {
            let (mark, time) = (index + 1, text.time.as_micros().max(0) / 1_000_000);
            writeln!(out, "blob\nmark :{mark}\ndata {}", text.bytes.len())?;
            out.write_all(&text.bytes)?;
            writeln!(
                out,
                "\ncommit refs/heads/main\ncommitter <> {time} +0000\ndata <<END\n{index}\nEND"
            )?;
            writeln!(out, "M 100644 :{mark} {}\n", String::from_utf8_lossy(&text.key))?;
        }
        drop(out);
        importer.wait()?;
        output_of(git(&folder).args([
            "repack",
            "-a",
            "-d",
            "-F",
            "-q",
            "--no-write-bitmap-index",
        ]))?;
        let blobs = std::fs::read_to_string(marks)?
            .lines()
            .filter_map(|line| Some(line.split_once(' ')?.1.to_owned()))
            .collect();
        Ok(Repository { folder, blobs })
    }
}

pub fn run(corpus: &Corpus, settings: &Settings) -> Outcome {
    let repository = Repository::build(corpus)?;
    let bytes = size_on_disk(&repository.folder.join("objects"))?;
    println!(
        "- The pack of {}: {}",
        output_of(git(&repository.folder).arg("--version"))?.trim(),
        megabytes(bytes)
    );
    let pickaxe = changes(corpus, &repository, settings.get("git-patterns")?.unwrap_or(9))?;
    chart::record(&corpus.name, "git log -S", pickaxe, bytes);
    reading(corpus, &repository)?;

    let imported = corpus::import(
        &corpus.scratch.path().join("from-git"),
        &repository.folder,
        IndexKind::default(),
        None,
    )?;
    let ratio = figure(imported.seconds / corpus.imported.seconds);
    println!(
        "- Importing the repository: {}, {ratio} times the import of the file",
        duration(imported.seconds)
    );
    Ok(())
}

/// Importing every commit of the `--repository`, against one `git log -S` on it.
pub fn whole_repository(settings: &Settings) -> Outcome {
    let Some(folder) = settings.get::<PathBuf>("repository")? else {
        println!("Give a repository with `--repository=PATH`.");
        return Ok(());
    };
    let commits = output_of(git(&folder).args(["rev-list", "--count", "HEAD"]))?;
    // It reads every object that we do, so it also warms the system's cache for us.
    let search = ["log", "--no-renames", "--format=%H", "-S", "no such words"];
    let theirs = timing::once(|| output_of(git(&folder).args(search)))?.1;
    let scratch = tempfile::tempdir()?;
    let kind = settings.get("index")?.unwrap_or_default();
    let ours =
        corpus::import(&scratch.path().join("store"), &folder, kind, settings.get("budget")?)?;
    println!(
        "- {} commits: one `git log -S` takes {}; importing and indexing {}, {} times that, with a peak of {}, for a store of {}",
        commits.trim(),
        duration(theirs),
        duration(ours.seconds),
        figure(ours.seconds / theirs),
        ours.peak_memory(),
        megabytes(ours.bytes)
    );
    Ok(())
}

/// Whole processes on both sides. Returns git's median.
fn changes(corpus: &Corpus, repository: &Repository, count: usize) -> Outcome<f64> {
    // git counts without overlap, so only patterns that cannot overlap themselves are comparable.
    let can_overlap = |it: &[u8]| (1..it.len()).any(|len| it[..len] == it[it.len() - len..]);
    let patterns: Vec<&str> = corpus
        .patterns(16)
        .into_iter()
        .filter(|it| !can_overlap(it.as_bytes()))
        .take(count)
        .collect();
    let theirs = |pattern: &&str| {
        output_of(git(&repository.folder).args([
            "log",
            "--no-renames",
            "--format=%s",
            "-S",
            pattern,
        ]))
    };
    let ours = |pattern: &&str| {
        output_of(
            Command::new(env!("CARGO_BIN_EXE_annals"))
                .args(["changes", "--json"])
                .arg(corpus.store.path())
                .args(["--", pattern]),
        )
    };
    for pattern in &patterns {
        let text_of = |line: &str| Ok(&corpus.texts[line.parse::<usize>()?]);
        let mut expected = theirs(pattern)?.lines().map(text_of).collect::<Outcome<Vec<_>>>()?;
        expected.sort_by_key(|text| (&text.key, text.version));
        let rows = ours(pattern)?
            .lines()
            .map(serde_json::from_str)
            .collect::<Result<Vec<serde_json::Value>, _>>()?;
        let found = rows
            .iter()
            .map(|row| (row["key"].as_str().map(str::as_bytes), row["version"].as_u64()));
        if !found.eq(expected.iter().map(|text| (Some(&text.key[..]), Some(text.version.get())))) {
            return Err(format!("git disagrees on {pattern:?}").into());
        }
    }
    let (theirs, ours) =
        (timing::each(&patterns, 1, theirs)?.median(), timing::each(&patterns, 5, ours)?.median());
    println!(
        "- `git log -S`: {}; `annals changes`: {}, {} times as fast",
        duration(theirs),
        duration(ours),
        figure(theirs / ours)
    );
    Ok(theirs)
}

fn reading(corpus: &Corpus, repository: &Repository) -> Outcome {
    let mut process = git(&repository.folder)
        .args(["cat-file", "--batch"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let (mut requests, replies) =
        process.stdin.take().zip(process.stdout.take()).ok_or("no pipe")?;
    let mut replies = BufReader::with_capacity(1 << 20, replies);
    let mut read = |&at: &usize| -> Outcome<Vec<u8>> {
        requests.write_all(format!("{}\n", repository.blobs[at]).as_bytes())?;
        let mut header = String::new();
        replies.read_line(&mut header)?;
        let mut bytes =
            vec![0; header.trim().rsplit(' ').next().unwrap_or_default().parse::<usize>()? + 1];
        replies.read_exact(&mut bytes)?;
        bytes.pop();
        Ok(bytes)
    };
    let sample = reads::sample(corpus, reads::TIMED);
    for at in &reads::sample(corpus, reads::WARM_UP) {
        if read(at)? != corpus.texts[*at].bytes {
            return Err("git disagrees on a version's text".into());
        }
    }
    let (theirs, ours) = (
        timing::each(&sample, 1, &mut read)?.median(),
        reads::whole_versions(corpus, &sample)?.median(),
    );
    println!(
        "- A random version by `git cat-file --batch`: {}; ours: {}, {} times as fast",
        duration(theirs),
        duration(ours),
        figure(theirs / ours)
    );
    drop(requests);
    Ok(process.wait().map(drop)?)
}
