//! The benchmark. Every figure is a ratio to something that is measured in the same run, and peers
//! must give our answers before they are timed.
//!
//! ```text
//! cargo bench [--features peers] -- [CORPUS...] [--only SECTION,...] [--NAME=VALUE...]
//! ```
//!
//! A corpus is anything that `annals import` reads; without one, a history is generated.
//! `docs/performance.md` describes the sections and their settings.

mod archives;
mod chart;
mod corpus;
mod durability;
mod everyday;
mod generate;
mod git;
mod growth;
mod kinds;
mod lines;
mod listing;
mod merges;
#[cfg(feature = "peers")]
mod ngrams;
#[cfg(feature = "fuzzing")]
mod packs;
mod patterns;
mod queries;
mod questions;
mod reads;
mod runs;
#[cfg(feature = "peers")]
mod sqlite;
mod timing;
mod unseen;
mod versus;
mod writes;

use std::collections::BTreeMap;
use std::path::PathBuf;

use corpus::Corpus;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A name, whether it runs when `--only` is not given, and the work.
type Section<Run> = (&'static str, bool, Run);
type OnACorpus = fn(&Corpus, &Settings) -> Outcome;
type OnItsOwn = fn(&Settings) -> Outcome;

const ON_A_CORPUS: &[Section<OnACorpus>] = &[
    ("listing", true, listing::run),
    ("queries", true, queries::views),
    ("counting", true, queries::counting),
    ("long", true, queries::long_patterns),
    ("flags", false, everyday::flags),
    ("trace", false, questions::trace),
    ("genomes", false, questions::genomes),
    ("errors", false, questions::errors),
    ("trend", false, questions::trend),
    ("reads", true, reads::run),
    ("git", false, git::run),
    ("merges", false, merges::run),
    ("incremental", false, writes::incremental),
    ("reopening", true, durability::reopening),
    ("building", false, versus::building),
    ("versus", false, versus::queries),
    ("lengths", false, versus::lengths),
    ("unseen", false, unseen::run),
    ("segments", false, unseen::segments),
    ("lines", false, lines::run),
    ("kinds", false, kinds::run),
    ("runs", false, runs::run),
    ("noise", false, archives::noise),
];

/// The sections that make their own data.
const ON_THEIR_OWN: &[Section<OnItsOwn>] = &[
    ("puts", true, writes::puts),
    ("commits", false, durability::small_commits),
    ("soak", false, durability::soak),
    ("growth", false, growth::run),
    ("pickaxe", false, git::whole_repository),
    #[cfg(feature = "fuzzing")]
    ("packs", false, packs::run),
    ("mirror", false, everyday::mirror),
    ("extremes", false, growth::extremes),
    ("table", false, archives::table),
    ("largest", false, archives::largest_text),
    ("stalls", false, archives::stalls),
    ("source", false, archives::adding_a_source),
    ("rewrites", false, archives::small_commits),
    ("threads", false, archives::threads),
    ("segments", false, archives::segments),
    ("memory", false, archives::memory),
];

/// The `--NAME=VALUE` arguments.
struct Settings(BTreeMap<String, String>);

impl Settings {
    fn get<T: std::str::FromStr>(&self, name: &str) -> Outcome<Option<T>> {
        let parse =
            |value: &String| value.parse().map_err(|_| format!("--{name}={value} is not valid"));
        Ok(self.0.get(name).map(parse).transpose()?)
    }

    fn wants(&self, section: &str, by_default: bool) -> bool {
        self.0
            .get("only")
            .map_or(by_default, |only| only.split(',').any(|it| it == section || it == "all"))
    }
}

fn main() -> Outcome {
    let (mut settings, mut files) = (Settings(BTreeMap::new()), Vec::new());
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        match argument.strip_prefix("--").map(|flag| flag.split_once('=').unwrap_or((flag, ""))) {
            Some(("only", "")) => {
                drop(settings.0.insert("only".into(), arguments.next().unwrap_or_default()))
            }
            Some((name, value)) => drop(settings.0.insert(name.into(), value.into())),
            None => files.push(PathBuf::from(argument)),
        }
    }
    if let Some(store) = settings.get::<PathBuf>("import-into")? {
        return corpus::import_as_child(&store, &files, &settings);
    }
    if let Some(store) = settings.get::<PathBuf>("commit-into")? {
        return durability::commit_as_child(&store);
    }
    // `cargo test --benches` runs us without this flag, and must not start a measurement.
    if !settings.0.contains_key("bench") {
        return Ok(());
    }

    let scratch = tempfile::tempdir()?;
    if files.is_empty() && ON_A_CORPUS.iter().any(|it| settings.wants(it.0, it.1)) {
        files.push(scratch.path().join("generated.jsonl"));
        generate::Shape::default().write(&files[0])?;
    }
    for file in &files {
        let corpus = Corpus::load(file, &settings)?;
        for (name, _, run) in ON_A_CORPUS.iter().filter(|it| settings.wants(it.0, it.1)) {
            println!("\n### {}: {name}\n", corpus.name);
            run(&corpus, &settings)?;
        }
    }
    for (name, _, run) in ON_THEIR_OWN.iter().filter(|it| settings.wants(it.0, it.1)) {
        println!("\n## {name}\n");
        run(&settings)?;
    }
    settings.get::<PathBuf>("chart")?.map_or(Ok(()), |path| chart::draw(&path))
}
