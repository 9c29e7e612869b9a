//! Random histories that arrive in parts, and in any order, answer as one import of the whole does.

use std::collections::BTreeMap;
use std::fmt::Write;

use annals::import::{Importer, Mirror, Order, Source};
use annals::{CommitId, Query, Store, Timestamp};
use fastrand::Rng;
use serde_json::json;

use crate::answers::{Answers, assert_same_lines, new_store};
use crate::repository::Repository;

const WORDS: [&str; 5] = ["alpha\n", "beta\n", "gamma ", "delta\n", "omega\n"];
const PATTERNS: [&str; 3] = ["beta", "gamma d", "omega"];
const PATHS: [&str; 4] = ["a", "b", "d/x", "d/y"];
const START: i64 = 1_600_000_000;

fn times() -> Vec<Timestamp> {
    (-1..40).map(|minute| Timestamp::from_seconds(START + 60 * minute).unwrap()).collect()
}

fn edited(rng: &mut Rng, text: &str) -> String {
    let mut words: Vec<&str> =
        text.split_inclusive(['\n', ' ']).filter(|_| rng.u8(..6) > 0).collect();
    words.insert(rng.usize(..=words.len()), WORDS[rng.usize(..WORDS.len())]);
    words.concat()
}

/// Commits `c0`, `c1` and so on, with forks, merges of every kind and times that may tie or go back.
/// `main` is the last.
fn random_repository(rng: &mut Rng, commits: usize) -> Repository {
    let (mut trees, mut stream) = (Vec::<BTreeMap<&str, String>>::new(), String::new());
    for index in 0..commits {
        let mut parents = Vec::new();
        while parents.len() < index.min(3) && (parents.is_empty() || rng.u8(..3) == 0) {
            let parent = rng.usize(index.saturating_sub(4)..index);
            parents.extend((!parents.contains(&parent)).then_some(parent));
        }
        let mut tree = parents.first().map(|&first| trees[first].clone()).unwrap_or_default();
        for path in PATHS {
            if let Some(&merged) = rng.choice(parents.iter().skip(1)).filter(|_| rng.bool()) {
                tree.remove(path);
                tree.extend(trees[merged].get(path).map(|text| (path, text.clone())));
            }
            match rng.u8(..16) {
                0 => drop(tree.remove(path)),
                1..6 => drop(tree.insert(path, edited(rng, tree.get(path).map_or("", |it| it)))),
                _ => {}
            }
        }
        let (mark, time) =
            (index + 1, START + 60 * (index as i64 - [0, 0, 0, 0, 0, 0, 1, 3][rng.usize(..8)]));
        writeln!(stream, "commit refs/heads/c{index}\nmark :{mark}").unwrap();
        writeln!(stream, "committer C <c@example.com> {time} +0000\ndata <<END\n{index}\nEND")
            .unwrap();
        for (rank, parent) in parents.iter().enumerate() {
            writeln!(stream, "{} :{}", if rank == 0 { "from" } else { "merge" }, parent + 1)
                .unwrap();
        }
        stream += "deleteall\n";
        for (path, text) in &tree {
            writeln!(stream, "M 100644 inline {path}\ndata {}\n{text}", text.len()).unwrap();
        }
        trees.push(tree);
    }
    let r = Repository::new();
    r.git_with(
        "fast-import",
        format!("{stream}reset refs/heads/main\nfrom :{commits}\n").as_bytes(),
    );
    r
}

/// Imports a fresh clone of one branch, and returns how many versions were added or amended.
fn import_clone(r: &Repository, store: &Store, importer: &Importer, options: &str) -> u64 {
    std::fs::remove_dir_all(r.path("clone")).ok();
    r.git(&format!("clone --bare --no-local --single-branch {options} . ../clone"));
    let report = importer.run(store, Source::path(r.path("clone"))).unwrap();
    report.imported + report.amended
}

fn by_commit(store: &Store) -> Answers<'static> {
    Answers { snapshot: store.snapshot().unwrap(), id: "subject" }
}

#[test]
fn a_repository_in_parts() {
    for seed in 0..24 {
        let (mut rng, importer) = (Rng::with_seed(seed), Importer::new());
        let r = random_repository(&mut rng, 24);
        let ((_folder, whole), (_other, parts)) = (new_store(), new_store());
        import_clone(&r, &whole, &importer, "");

        let reached = r.git("log --format=%s main");
        let (reached, may_be_shallow) = (Vec::from_iter(reached.lines()), seed % 3 > 0);
        for _ in 0..rng.usize(1..5) {
            let mut options = format!("--branch c{}", rng.choice(&reached).unwrap());
            if may_be_shallow && rng.u8(..4) > 0 {
                options += &format!(" --depth {}", rng.usize(1..6));
            }
            import_clone(&r, &parts, &importer.clone().first_parent(rng.u8(..4) == 0), &options);
            if rng.bool() {
                parts.index_now().unwrap();
            }
        }
        import_clone(&r, &parts, &importer, "");
        assert_eq!(import_clone(&r, &parts, &importer, ""), 0, "seed {seed}");
        assert!(parts.verify().unwrap().damage.is_empty());

        let (expected, found) = (by_commit(&whole), by_commit(&parts));
        let lines = |answers: &Answers| answers.about_history(&PATTERNS, &times());
        assert_same_lines(&lines(&found), &lines(&expected), &format!("seed {seed}"));
        // What stood in for unseen commits stays, as a leaf with the text of its parent.
        let (expected, found) = (expected.versions(), found.versions());
        assert!(expected.iter().all(|(name, it)| found.get(name) == Some(it)), "seed {seed}");
        for (_, (_, text, parents)) in found.iter().filter(|it| !expected.contains_key(it.0)) {
            let inherited = parents[0].as_ref().and_then(|parent| expected[parent].1.clone());
            assert_eq!((text, parents.len()), (&inherited, 1), "seed {seed}");
        }
    }
}

#[test]
fn a_mirror_follows_head_wherever_it_goes() {
    for seed in 200..220 {
        let (mut rng, (_folder, mirrored)) = (Rng::with_seed(seed), new_store());
        let (r, mut index) = (random_repository(&mut rng, 24), 0);
        for _ in 0..8 {
            index =
                if rng.u8(..4) == 0 { rng.usize(..24) } else { 23.min(index + rng.usize(1..5)) };
            r.write("r/.git/HEAD", format!("ref: refs/heads/c{index}\n"));
            let mirror = Mirror::find(r.path("r")).unwrap().unwrap();
            mirror.update(&mirrored, |_| {}).unwrap();
            assert!(mirror.is_current(&mirrored.snapshot().unwrap()).unwrap());

            let (_other, whole) = new_store();
            Importer::new().run(&whole, Source::path(r.path("r"))).unwrap();
            let (expected, found) = (by_commit(&whole), by_commit(&mirrored));
            let context = format!("seed {seed}, commit {index}");
            let versions = found.versions();
            for (name, described) in expected.versions() {
                assert_eq!(versions.get(&name), Some(&described), "{name}, {context}");
            }
            // The commits that HEAD has left keep their own changes, so only the rest is compared.
            let lines = |answers: &Answers| {
                let mut lines = answers.about_history(&PATTERNS, &times());
                lines.retain(|line| !line.starts_with("changes of"));
                lines
            };
            assert_same_lines(&lines(&found), &lines(&expected), &context);
        }
    }
}

#[test]
fn a_part_of_a_repository_after_the_whole_takes_nothing_away() {
    for seed in 100..112 {
        let (mut rng, (_folder, store)) = (Rng::with_seed(seed), new_store());
        let r = random_repository(&mut rng, 24);
        import_clone(&r, &store, &Importer::new(), "");
        let expected = by_commit(&store).about_history(&PATTERNS, &times());
        for depth in [1, 3, 6, 100] {
            let importer = Importer::new().first_parent(depth == 100);
            let changed = import_clone(&r, &store, &importer, &format!("--depth {depth}"));
            let found = by_commit(&store).about_history(&PATTERNS, &times());
            assert_same_lines(&found, &expected, &format!("seed {seed}, depth {depth}"));
            assert_eq!(changed, 0, "seed {seed}, depth {depth}");
        }
    }
}

#[test]
fn changes_equal_the_pickaxe_and_first_parents_equal_an_import_of_them() {
    for seed in 200..208 {
        let r = random_repository(&mut Rng::with_seed(seed), 30);
        let ((_folder, all), (_other, line)) = (new_store(), new_store());
        Importer::new().all_branches(true).run(&all, Source::path(r.path("r"))).unwrap();
        Importer::new().first_parent(true).run(&line, Source::path(r.path("r"))).unwrap();
        all.index_now().unwrap();
        let merges = r.git("log --all --merges --format=%s");
        for pattern in PATTERNS {
            let log =
                r.git(&format!("log --all --no-renames --name-only --format=%s -S '{pattern}'"));
            let (mut expected, mut commit) = (Vec::new(), "");
            for line in log.lines().filter(|line| !line.is_empty()) {
                match PATHS.contains(&line) {
                    true => expected.push(format!("{line} {commit}")),
                    false => commit = line,
                }
            }
            expected.sort();
            let query = Query::literal(pattern);
            let found = by_commit(&all).changes(&query).into_iter().map(|row| row.0);
            let is_merge = |row: &String| merges.lines().any(|it| row.ends_with(&format!(" {it}")));
            assert_eq!(Vec::from_iter(found.filter(|row| !is_merge(row))), expected, "seed {seed}");
            let main_line = by_commit(&all).changes(&query.clone().first_parent());
            assert_eq!(main_line, by_commit(&line).changes(&query), "seed {seed}");
        }
    }
}

#[test]
fn an_export_keeps_every_link_whole_or_in_steps() {
    for seed in 300..308 {
        let (mut rng, importer) = (Rng::with_seed(seed), Importer::new());
        let r = random_repository(&mut rng, 24);
        let [(_a, source), (_b, in_steps), (_c, at_once)] = [(); 3].map(|()| new_store());
        let copy = |after: CommitId, target: &Store| {
            let mut lines = Vec::new();
            annals::export::json_lines(&source.snapshot().unwrap(), after, &mut lines).unwrap();
            importer.run(target, Source::reader("export", std::io::Cursor::new(lines))).unwrap()
        };
        for depth in [1, 4, 100] {
            let after = source.snapshot().unwrap().commit();
            import_clone(&r, &source, &importer, &format!("--depth {depth}"));
            copy(after, &in_steps);
            assert_eq!(
                by_commit(&in_steps).versions(),
                by_commit(&source).versions(),
                "seed {seed}"
            );
        }
        copy(CommitId::default(), &at_once);
        let again = copy(CommitId::default(), &at_once);
        assert_eq!((again.imported, again.amended), (0, 0), "seed {seed}");
        assert_eq!(by_commit(&at_once).versions(), by_commit(&source).versions(), "seed {seed}");
        let lines = |store| by_commit(store).about_history(&PATTERNS, &times());
        assert_same_lines(&lines(&at_once), &lines(&source), &format!("seed {seed}"));
    }
}

#[derive(Clone)]
struct Revision {
    title: &'static str,
    id: usize,
    time: Timestamp,
    /// `None` in a stub dump.
    text: Option<String>,
}

/// With `has_ties`, some revisions of a page share a second.
fn random_revisions(rng: &mut Rng, has_ties: bool) -> Vec<Revision> {
    let mut texts = BTreeMap::<&str, String>::new();
    let revision = |id: usize| {
        let (title, minute) = (PATHS[rng.usize(..3)], if has_ties { id / 3 * 3 } else { id });
        let text = texts.entry(title).or_default();
        *text = edited(rng, text);
        Revision { title, id, time: times()[minute], text: Some(text.clone()) }
    };
    (1..36).map(revision).collect()
}

fn as_dump(revisions: &[Revision]) -> String {
    let page = |revisions: &[Revision]| {
        let mut page = format!("<page><title>{}</title>", revisions[0].title);
        for Revision { id, time, text, .. } in revisions {
            let text = text
                .as_ref()
                .map_or("<text bytes=\"9\"/>".into(), |it| format!("<text>{it}</text>"));
            page +=
                &format!("<revision><id>{id}</id><timestamp>{time}</timestamp>{text}</revision>\n");
        }
        page + "</page>"
    };
    let pages: String = revisions.chunk_by(|a, b| a.title == b.title).map(page).collect();
    format!("<mediawiki>{pages}</mediawiki>")
}

fn as_json_lines(revisions: &[Revision]) -> String {
    let line = |Revision { title, id, time, text }: &Revision| {
        let (time, withheld) = (time.to_string(), text.is_none());
        let record =
            json!({"key": title, "time": time, "revision": id, "text": text, "withheld": withheld});
        format!("{record}\n")
    };
    revisions.iter().map(line).collect()
}

/// Each revision is in one part with its text, and may be in others, with its text or without.
fn check_parts(importer: &Importer, spell: fn(&[Revision]) -> String, has_ties: bool) {
    for seed in 0..30 {
        let mut rng = Rng::with_seed(seed);
        let revisions = random_revisions(&mut rng, has_ties);
        let mut parts = vec![Vec::new(); rng.usize(1..6)];
        for revision in &revisions {
            let home = rng.usize(..parts.len());
            for (index, part) in parts.iter_mut().enumerate() {
                match rng.u8(..8) {
                    chance if index == home || chance == 0 => part.push(revision.clone()),
                    1 | 2 => part.push(Revision { text: None, ..revision.clone() }),
                    _ => {}
                }
            }
        }
        let ((_folder, whole), (_other, store)) = (new_store(), new_store());
        let import = |store, revisions: &[Revision]| {
            let source = Source::reader("part", std::io::Cursor::new(spell(revisions)));
            importer.run(store, source).unwrap()
        };
        import(&whole, &revisions);
        for part in &mut parts {
            rng.shuffle(part);
            import(&store, part);
            if rng.bool() {
                store.index_now().unwrap();
            }
        }
        let [expected, found] =
            [&whole, &store].map(|it| Answers { snapshot: it.snapshot().unwrap(), id: "revision" });
        assert_eq!(found.versions(), expected.versions(), "seed {seed}");
        let lines = |answers: &Answers| answers.about_history(&PATTERNS, &times());
        assert_same_lines(&lines(&found), &lines(&expected), &format!("seed {seed}"));
        let again = import(&store, &revisions);
        assert_eq!((again.imported, again.amended, again.warnings), (0, 0, vec![]), "seed {seed}");
        assert!(store.verify().unwrap().damage.is_empty());
    }
}

#[test]
fn a_wiki_in_parts() {
    check_parts(&Importer::new(), as_dump, true);
}

/// Records have no ids, so only their times can order them.
#[test]
fn records_in_parts() {
    check_parts(&Importer::new().order(Order::Time), as_json_lines, false);
}
