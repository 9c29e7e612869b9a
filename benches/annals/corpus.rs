//! A corpus: its store, its versions in memory, and the patterns to search for.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use annals::import::{Importer, Source};
use annals::{CommitId, IndexKind, Query, Snapshot, Store, Timestamp, Version};
use memchr::memmem::Finder;
use tempfile::TempDir;

use crate::patterns::Sampler;
use crate::timing::{self, consume, duration, figure, megabytes, size_on_disk};
use crate::{Outcome, Settings};

/// In characters.
pub const LENGTHS: [usize; 4] = [3, 8, 16, 32];

pub struct Text {
    pub key: Vec<u8>,
    pub version: Version,
    pub time: Timestamp,
    pub bytes: Vec<u8>,
}

pub struct Corpus {
    pub name: String,
    pub file: PathBuf,
    pub store: Store,
    pub imported: Imported,
    /// In commit order.
    pub texts: Vec<Text>,
    patterns: Vec<(usize, String)>,
    /// The median time of one `memchr` scan of all texts, in seconds.
    pub scan: f64,
    pub scratch: TempDir,
}

/// What an import with indexing took.
#[derive(Clone, Copy)]
pub struct Imported {
    pub seconds: f64,
    pub bytes: u64,
    /// These two are known on Linux only.
    pub peak_bytes: Option<u64>,
    pub processor_seconds: Option<f64>,
}

impl Imported {
    pub fn peak_memory(&self) -> String {
        self.peak_bytes.map_or_else(|| "unknown".to_owned(), |bytes| format!("{} MiB", bytes >> 20))
    }
}

/// Imports in a process of its own, whose peak memory is then the import's alone.
pub fn import(
    store: &Path,
    file: &Path,
    index: IndexKind,
    budget: Option<usize>,
) -> Outcome<Imported> {
    let budget = budget.map(|budget| format!("--budget={budget}"));
    let options: Vec<String> = budget.into_iter().chain([format!("--index={index}")]).collect();
    in_a_child(store, &options, Some(file))
}

/// Runs [`import_as_child`]. Without a file it only indexes.
pub fn in_a_child(store: &Path, options: &[String], file: Option<&Path>) -> Outcome<Imported> {
    let mut child = Command::new(std::env::current_exe()?);
    child.arg(format!("--import-into={}", store.display())).args(options).args(file);
    let (output, seconds) = timing::once(|| Ok(child.output()?))?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    let status = String::from_utf8(output.stdout)?;
    let number = |name: &str| {
        status
            .lines()
            .find_map(|it| it.strip_prefix(name)?.split_whitespace().next()?.parse::<u64>().ok())
    };
    Ok(Imported {
        seconds,
        bytes: size_on_disk(store)?,
        peak_bytes: number("VmHWM:").map(|kibibytes| kibibytes << 10),
        processor_seconds: number("Ticks:").map(|ticks| ticks as f64 / 100.0),
    })
}

/// Does what `annals import` does, with `--unindexed` all but the indexing.
pub fn import_as_child(store: &Path, files: &[PathBuf], settings: &Settings) -> Outcome {
    let options = Store::options()
        .background_indexing(false)
        .index(settings.get("index")?.unwrap_or_default());
    let store = settings
        .get("budget")?
        .into_iter()
        .fold(options, annals::Options::memory_budget)
        .open(store)?;
    for file in files {
        Importer::new().run(&store, Source::path(file))?;
    }
    if settings.get::<String>("unindexed")?.is_none() {
        store.index_now()?;
    }
    store.reclaim_space()?;
    store.close()?;
    print!("{}", std::fs::read_to_string("/proc/self/status").unwrap_or_default());
    if let Ok(stat) = std::fs::read_to_string("/proc/self/stat") {
        // The time in user and in kernel mode, in hundredths of a second, counted from the name.
        let times = stat.rsplit(')').next().unwrap_or_default().split_whitespace().skip(11).take(2);
        println!("Ticks: {}", times.map(str::parse::<u64>).sum::<Result<u64, _>>()?);
    }
    Ok(())
}

/// Lists a pattern's versions, and returns the number of documents.
pub fn list(snapshot: &Snapshot, pattern: impl AsRef<[u8]>) -> Outcome<usize> {
    consume(snapshot.search(&Query::literal(pattern))?.documents()?)
}

impl Corpus {
    pub fn load(file: &Path, settings: &Settings) -> Outcome<Corpus> {
        let name = file
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .split('.')
            .next()
            .unwrap_or_default()
            .to_owned();
        let scratch = tempfile::tempdir()?;
        let folder = scratch.path().join("imported");
        let imported = import(
            &folder,
            file,
            settings.get("index")?.unwrap_or_default(),
            settings.get("budget")?,
        )?;
        let store = Store::options().read_only(true).open(folder)?;

        let (snapshot, mut texts) = (store.snapshot()?, Vec::new());
        for entry in snapshot.feed(CommitId::new(0))? {
            let (key, info) = entry.map(|entry| (entry.key, entry.info))?;
            let bytes = snapshot.get_version(&key, info.version)?.unwrap_or_default();
            texts.push(Text { key, version: info.version, time: info.time, bytes });
        }
        let queries = file.with_file_name("queries").join(format!("{name}.jsonl"));
        let patterns =
            if queries.exists() { read_patterns(&queries)? } else { sample_patterns(&texts)? };
        let mut corpus = Corpus {
            name,
            file: file.to_owned(),
            store,
            imported,
            texts,
            patterns,
            scan: 0.0,
            scratch,
        };
        let scan = |pattern: &&str| {
            let finder = Finder::new(pattern);
            Ok(corpus.texts.iter().map(|text| finder.find_iter(&text.bytes).count()).sum::<usize>())
        };
        corpus.scan = timing::each(&corpus.patterns(16)[..15], 1, scan)?.median();
        corpus.describe()?;
        Ok(corpus)
    }

    fn describe(&self) -> Outcome {
        let (stats, Imported { seconds, bytes, .. }) = (self.store.stats()?, self.imported);
        let distinct = self.distinct_lines().len() as u64;
        println!("\n## {}\n", self.name);
        println!(
            "- {} versions of {} documents: {} of text, {} of distinct lines",
            stats.versions,
            stats.documents,
            megabytes(stats.text_bytes),
            megabytes(distinct)
        );
        println!("- One scan: {}", duration(self.scan));
        println!(
            "- Import with indexing: {} ({} scans), peak memory {}",
            duration(seconds),
            figure(seconds / self.scan),
            self.imported.peak_memory()
        );
        println!(
            "- Whole store: {} (log {}, {} in {} segments), {} bytes for each byte of distinct lines",
            megabytes(bytes),
            megabytes(stats.log_bytes),
            megabytes(stats.index_bytes),
            stats.segments,
            figure(bytes as f64 / distinct as f64)
        );
        Ok(())
    }

    /// Each line once, in order of first appearance.
    pub fn distinct_lines(&self) -> Vec<u8> {
        let mut seen = HashSet::with_hasher(foldhash::fast::RandomState::default());
        let lines =
            self.texts.iter().flat_map(|text| text.bytes.split_inclusive(|&byte| byte == b'\n'));
        let distinct = lines
            .map(|line| line.strip_suffix(b"\n").unwrap_or(line))
            .filter(|line| seen.insert(*line));
        distinct.flat_map(|line| [line, b"\n"]).collect::<Vec<_>>().concat()
    }

    pub fn patterns(&self, characters: usize) -> Vec<&str> {
        self.patterns.iter().filter(|it| it.0 == characters).map(|it| it.1.as_str()).collect()
    }

    /// The versions that hold a pattern by our listing, sorted.
    pub fn listed(snapshot: &Snapshot, pattern: &str) -> Outcome<Vec<(Vec<u8>, Version)>> {
        let mut versions = Vec::new();
        for document in snapshot.search(&Query::literal(pattern))?.documents()? {
            let document = document?;
            versions.extend(
                document
                    .ranges
                    .iter()
                    .flat_map(|range| range.iter())
                    .map(|it| (document.key.clone(), it)),
            );
        }
        Ok(versions)
    }

    /// Fails unless a peer's answer, as indexes into the texts, is ours.
    pub fn agree(&self, peer: &str, pattern: &str, answer: impl Iterator<Item = usize>) -> Outcome {
        let mut versions: Vec<_> =
            answer.map(|at| (self.texts[at].key.clone(), self.texts[at].version)).collect();
        versions.sort();
        if versions != Corpus::listed(&self.store.snapshot()?, pattern)? {
            return Err(format!("{peer} disagrees on {pattern:?}").into());
        }
        Ok(())
    }
}

fn read_patterns(file: &Path) -> Outcome<Vec<(usize, String)>> {
    #[derive(serde::Deserialize)]
    struct Line {
        chars: usize,
        pattern: String,
    }
    let parse =
        |line| Ok(serde_json::from_str(line).map(|Line { chars, pattern }| (chars, pattern))?);
    std::fs::read_to_string(file)?.lines().map(parse).collect()
}

/// Cuts 300 patterns of each length from random places in random versions.
fn sample_patterns(texts: &[Text]) -> Outcome<Vec<(usize, String)>> {
    let (mut sampler, mut patterns) = (Sampler::new(texts, 1), Vec::new());
    for length in LENGTHS {
        patterns.extend(sampler.present(300, length).into_iter().map(|pattern| (length, pattern)));
    }
    if patterns.len() < 300 * LENGTHS.len() {
        return Err("the corpus has too little text to sample patterns from".into());
    }
    Ok(patterns)
}
