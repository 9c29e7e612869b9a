//! Imports of real histories, which are kept in `../shared` beside the project.
//!
//! Run with `cargo test --release --test import_corpora -- --ignored`.

#[path = "import/git_oracle.rs"]
mod git_oracle;
#[allow(dead_code, reason = "the tests of the importers use the rest")]
#[path = "import/repository.rs"]
mod repository;
#[path = "cli/sandbox.rs"]
mod sandbox;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::Path;

use repository::Repository;
use sandbox::Sandbox;
use serde_json::{Value, json};

/// The path of a shared file.
fn shared(name: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name);
    assert!(path.is_file(), "{} is missing", path.display());
    path.display().to_string()
}

fn export_to(s: &Sandbox, store: &str, file: &str) -> blake3::Hash {
    let output = File::create(s.path(file)).unwrap();
    assert!(s.command(&format!("export {store}")).stdout(output).status().unwrap().success());
    blake3::Hasher::new().update_reader(File::open(s.path(file)).unwrap()).unwrap().finalize()
}

#[test]
#[ignore = "needs ../shared"]
fn each_corpus_comes_in_whole_and_once_and_survives_a_round_trip() {
    for (name, documents, versions, bytes) in [
        ("ncov.fasta.zst", 418, 418, 12_465_558),
        ("book-ja.jsonl.zst", 251, 3_319, 42_679_018),
        ("psl.jsonl.zst", 1, 1_854, 441_376_995),
        ("peps.jsonl.zst", 738, 15_491, 318_144_295),
    ] {
        let s = Sandbox::new();
        let import = format!("s '{}' --no-index", shared(&format!("corpora/{name}")));
        assert_eq!(s.import(&import), (versions, 0), "{name}");
        assert_eq!(s.import(&import), (0, versions), "{name}");
        assert_eq!(s.select("stats s", "documents text_bytes"), json!([[documents, bytes]]));
        let first = export_to(&s, "s", "exported");
        // Indexed, so that the second export reads from segments where the first read the log.
        s.import("t exported");
        assert_eq!(export_to(&s, "t", "exported"), first, "{name}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_genomes_answer_every_query() {
    let s = Sandbox::new();
    s.import(&format!("s '{}'", shared("corpora/ncov.fasta.zst")));
    let queries = fs::read_to_string(shared("corpora/queries/ncov.jsonl")).unwrap();
    let queries: Vec<Value> = queries.lines().map(|l| serde_json::from_str(l).unwrap()).collect();
    let patterns: Vec<_> = queries.iter().map(|query| query["pattern"].as_str().unwrap()).collect();
    s.write("patterns", patterns.join("\n"));
    let answers = s.rows("count s --batch patterns");
    assert_eq!(answers.len(), 1200);
    for (query, answer) in queries.iter().zip(answers) {
        for field in ["occurrences", "versions", "documents"] {
            assert_eq!(answer[field], query[field], "{query}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_mediawiki_samples_come_in_order_with_their_own_texts() {
    for (name, pages, revisions, withheld) in [
        ("simplewiki-0.11.xml", 2, 33, 4),
        ("commonswiki-slots-0.11.xml", 1, 59, 0),
        ("out-of-order-0.8.xml", 4, 10, 0),
    ] {
        let (s, path) = (Sandbox::new(), shared(&format!("samples/{name}")));
        assert_eq!(s.import(&format!("s '{path}'")), (revisions, 0), "{name}");
        assert_eq!(s.import(&format!("s '{path}'")), (0, revisions), "{name}");
        assert_eq!(s.rows("keys s").len(), pages, "{name}");

        let (records, xml) = (s.rows("export s"), fs::read_to_string(&path).unwrap());
        assert_eq!(records.iter().filter(|record| record["withheld"] == true).count(), withheld);
        let id =
            |record: &Value| record["meta"]["revision"].as_str().unwrap().parse::<u64>().unwrap();
        let order = |record: &Value| (record["time"].to_string(), id(record));
        assert!(
            records.windows(2).all(|w| w[0]["key"] != w[1]["key"] || order(&w[0]) < order(&w[1]))
        );
        // Where the dump states the length of a revision's first text, the version has that length.
        for revision in xml.split("<revision>").skip(1) {
            let between = |start, end| Some(revision.split_once(start)?.1.split_once(end)?.0);
            let record =
                records.iter().find(|r| r["meta"]["revision"].as_str() == between("<id>", "<"));
            if let (Some(text), Some(bytes)) =
                (record.unwrap()["text"].as_str(), between("<text bytes=\"", "\""))
            {
                assert_eq!(text.len().to_string(), bytes, "{name}");
            }
        }
    }
}

/// A sandbox whose repository `r` is the gitignore bundle.
fn gitignore() -> Repository {
    let r = Repository::new();
    r.git(&format!("pull --quiet '{}' HEAD", shared("corpora/gitignore.bundle")));
    assert_eq!(r.git("rev-list --count HEAD"), "4215");
    r
}

/// Pairs of a commit and a path, for patterns that cannot overlap themselves, as git counts those once.
fn pickaxe(r: &Repository, options: &str, pattern: &str) -> BTreeSet<(String, String)> {
    let log = format!("log {options} --no-renames --name-only --format=/%H -S '{pattern}'");
    let (output, mut commit, mut pairs) =
        (r.git(&format!("-c core.quotePath=false {log}")), "", BTreeSet::new());
    for line in output.lines().filter(|line| !line.is_empty()) {
        match line.strip_prefix('/') {
            Some(id) => commit = id,
            None => drop(pairs.insert((commit.to_owned(), line.to_owned()))),
        }
    }
    pairs
}

const GITIGNORE_PATTERNS: [&str; 12] = [
    "node_modules",
    ".DS_Store",
    "*.log",
    "build/",
    ".idea",
    "Thumbs.db",
    "cache",
    "# Visual Studio",
    "*.py[cod]",
    "http",
    "\n.env",
    "#",
];

/// Like [`pickaxe`], from the store `s`. No pair may come twice.
fn changed(r: &Repository, options: &str) -> impl Fn(&str) -> BTreeSet<(String, String)> {
    let mut commits = BTreeMap::<String, Vec<String>>::new();
    for row in r.rows("export s") {
        let commit = row["meta"]["commit"].as_str().unwrap().to_owned();
        commits.entry(row["key"].as_str().unwrap().to_owned()).or_default().push(commit);
    }
    move |pattern| {
        let rows = r.rows(&format!("changes s {options} '{pattern}'"));
        let pair = |row: &Value| {
            let (key, version) = (row["key"].as_str().unwrap(), row["version"].as_u64().unwrap());
            (commits[key][version as usize - 1].clone(), key.to_owned())
        };
        let pairs: BTreeSet<_> = rows.iter().map(pair).collect();
        assert!(!pairs.is_empty() && pairs.len() == rows.len(), "{pattern}");
        pairs
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_blob_of_the_gitignore_bundle_is_stored() {
    let r = gitignore();
    r.import("s r");
    let objects = r.git("rev-list --objects --no-object-names --filter=object:type=blob --filter-provided-objects HEAD");
    let reachable: BTreeSet<&str> = objects.lines().collect();
    assert_eq!(reachable.len(), 2837);

    let snapshot =
        annals::Store::options().read_only(true).open(r.path("s")).unwrap().snapshot().unwrap();
    let mut files = String::new();
    for (index, entry) in snapshot.feed(Default::default()).unwrap().map(Result::unwrap).enumerate()
    {
        if let Some(text) = snapshot.get_version(&entry.key, entry.info.version).unwrap() {
            r.write(format!("texts/{index}"), text);
            files += &format!("../texts/{index}\n");
        }
    }
    let stored = r.git_with("hash-object --no-filters --stdin-paths", files.as_bytes());
    assert_eq!(str::from_utf8(&stored).unwrap().lines().collect::<BTreeSet<_>>(), reachable);

    let exported = export_to(&r, "s", "exported");
    r.import("t exported");
    assert_eq!(export_to(&r, "t", "exported"), exported);
}

#[test]
#[ignore = "needs ../shared"]
fn changes_in_the_gitignore_bundle_equal_the_pickaxe() {
    let r = gitignore();
    r.import("s r");
    let (merges, changed) = (r.git("rev-list --merges HEAD"), changed(&r, ""));
    let merges: BTreeSet<&str> = merges.lines().collect();
    for pattern in GITIGNORE_PATTERNS {
        let mut found = changed(pattern);
        found.retain(|(commit, _)| !merges.contains(&**commit));
        assert_eq!(found, pickaxe(&r, "", pattern), "{pattern}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn first_parents_of_the_gitignore_bundle_give_the_released_answers() {
    let r = gitignore();
    r.import("line r --first-parent");
    // Of what release 0.1.0 exports after importing the bundle. It had no links between keys.
    let released = "e232e865529543305dab17142e62960d911193f4960a371fc29bfcb99e2306e1";
    let exported = String::from_utf8(r.run("export line").ok().stdout).unwrap();
    let mut parts = exported.split(r#","rename_link":{"#);
    let mut without_links = parts.next().unwrap().to_owned();
    without_links.extend(parts.map(|part| part.split_once('}').unwrap().1));
    assert_eq!(blake3::hash(without_links.as_bytes()).to_string(), released);

    r.import("s r --first-parent");
    assert_eq!(r.run("import s r").ok().stderr, "");
    let changed = changed(&r, "--first-parent");
    for pattern in GITIGNORE_PATTERNS {
        let expected = pickaxe(&r, "--first-parent --diff-merges=first-parent", pattern);
        assert_eq!(changed(pattern), expected, "{pattern}");
        for view in ["changes", "search", "grep", "count", "search --last", "search --subtrees"] {
            let ask = |store| r.rows(&format!("{view} {store} '{pattern}'"));
            assert_eq!(ask("s --first-parent"), ask("line"), "{view} {pattern}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn blame_in_the_gitignore_bundle_names_gits_commit_on_99_lines_in_100() {
    let r = gitignore();
    r.import("s r");
    let snapshot = git_oracle::snapshot(&r);
    let mut lines = 0;
    let mut equal = 0;
    for path in r.git("ls-tree -r --name-only HEAD").lines() {
        let ours = git_oracle::our_blame(&snapshot, path, annals::BlameOptions::new());
        let gits = git_oracle::gits_blame(&r, path, "");
        assert_eq!(ours.len(), gits.len(), "{path}");
        lines += gits.len();
        equal += ours.iter().zip(&gits).filter(|(ours, gits)| ours == gits).count();
    }
    assert!(lines > 5000 && equal * 100 >= lines * 99, "{equal} of {lines}");
}
