//! Lines by their place: blame and changed lines, against git's own answers.

use std::collections::BTreeSet;

use annals::{BlameOptions, Query};
use fastrand::Rng;

use crate::git_oracle::{commit_of, gits_blame, our_blame, snapshot};
use crate::repository::Repository;

const FILES: [&str; 3] = ["short", "middle", "long"];

/// Like source code, most lines are not unique, so there are many equally short diffs.
fn random_lines(rng: &mut Rng, count: usize) -> Vec<String> {
    let line = |_| match rng.u8(..10) {
        0 | 1 => String::new(),
        2 => "}".to_owned(),
        3 => "    }".to_owned(),
        4 => "        retry();".to_owned(),
        5 => format!("    timeout = {}", rng.u8(..4)),
        6 => format!("    if step_{} {{", rng.u8(..20)),
        _ => format!("fn step_{}() {{", rng.u16(..)),
    };
    (0..count).map(line).collect()
}

fn edit(rng: &mut Rng, lines: &mut Vec<String>) {
    let start = rng.usize(..=lines.len());
    let some = start..lines.len().min(start + rng.usize(1..6));
    let added = match rng.u8(..6) {
        0 => lines[some].to_vec(),
        1 => {
            let moved: Vec<String> = lines.drain(some).collect();
            let to = rng.usize(..=lines.len());
            lines.splice(to..to, moved);
            return;
        }
        2 => lines.drain(some).map(|line| format!("\t{} ", line.trim())).collect(),
        3 => lines.drain(some).skip(3).collect(),
        _ => {
            let count = rng.usize(1..6);
            random_lines(rng, count)
        }
    };
    lines.splice(start..start, added);
}

/// Commits on three branches that merge each other, and all end in `main`.
fn random_repository(seed: u64) -> Repository {
    const COMMITS: usize = 60;
    let mut rng = Rng::with_seed(seed);
    let mut trees = vec![[3, 30, 250].map(|count| random_lines(&mut rng, count))];
    let mut tips = [0; 3];
    let mut stream = String::new();
    for commit in 0..COMMITS {
        let branch = if commit + 2 < COMMITS { rng.usize(..3) } else { 0 };
        let other = if commit + 2 < COMMITS { rng.usize(..12) } else { COMMITS - commit };
        let merged = tips.get(other).copied().filter(|&tip| tip != tips[branch]);
        stream += &format!("commit refs/heads/main\nmark :{}\n", commit + 1);
        stream +=
            &format!("committer Ann <ann@example.com> {} +0000\ndata 0\n", 1_600_000_000 + commit);
        if commit > 0 {
            stream += &format!("from :{}\n", tips[branch] + 1);
            let mut tree = trees[tips[branch]].clone();
            for (file, lines) in tree.iter_mut().enumerate() {
                match merged {
                    // The start of our side and the end of theirs, either of which may be empty.
                    Some(merged) => {
                        let theirs = &trees[merged][file];
                        let thirds = rng.usize(..=3);
                        lines.truncate(lines.len() * thirds / 3);
                        lines.extend_from_slice(&theirs[theirs.len() * thirds / 3..]);
                    }
                    None => (0..rng.usize(..3)).for_each(|_| edit(&mut rng, lines)),
                }
            }
            stream.extend(merged.map(|merged| format!("merge :{}\n", merged + 1)));
            trees.push(tree);
        }
        for (name, lines) in FILES.iter().zip(&trees[commit]) {
            let text = lines.join("\n") + if *name == "short" { "" } else { "\n" };
            stream += &format!("M 644 inline {name}\ndata {}\n{text}\n", text.len());
        }
        tips[branch] = commit;
    }
    let r = Repository::new();
    r.git_with("fast-import --quiet", stream.as_bytes());
    r
}

#[test]
fn blame_names_gits_commits_in_histories_with_merges_and_equal_lines() {
    for seed in 0..6 {
        let r = random_repository(seed);
        r.import(if seed % 2 == 0 { "s r" } else { "s r --no-index" });
        let snapshot = snapshot(&r);
        let plain = BlameOptions::new;
        for (path, flags, options) in FILES
            .into_iter()
            .flat_map(|path| {
                [
                    (path, "", plain()),
                    (path, "-w", plain().ignore_whitespace(true)),
                    (path, "--first-parent", plain().first_parent(true)),
                ]
            })
            .chain([(
                "long",
                "-L 20,45 -L 40,50 -L 200,9999",
                plain().lines(20..=45).lines(40..=50).lines(200..=9999),
            )])
        {
            let ours = our_blame(&snapshot, path, options);
            assert_eq!(ours, gits_blame(&r, path, flags), "seed {seed}: {path} {flags}");
        }
    }
}

#[test]
fn line_changes_are_those_of_git_log_g() {
    for seed in 0..3 {
        let r = random_repository(seed);
        r.import("s r");
        let snapshot = snapshot(&r);
        let merges = r.git("rev-list --merges HEAD");
        for (path, regex) in FILES
            .into_iter()
            .flat_map(|path| ["timeout", "step_1[0-9]", "^fn .*7"].map(|it| (path, it)))
        {
            let commits = |query: Query| -> BTreeSet<String> {
                let rows = snapshot.search(&query).unwrap().line_changes().unwrap();
                rows.map(Result::unwrap)
                    .map(|row| commit_of(&snapshot, &row.key, row.version))
                    .collect()
            };
            let gits = |flags: &str| -> BTreeSet<String> {
                let log = r.git(&format!("log --format=%H -s {flags} '-G{regex}' -- {path}"));
                log.lines().map(str::to_owned).collect()
            };
            let query = || Query::regex(regex).key(path);
            // git shows no merges unless it compares them with their first parents.
            let mut ours = commits(query());
            assert_eq!(ours, commits(query().follow_renames()));
            ours.retain(|commit| !merges.contains(commit));
            assert_eq!(ours, gits("--full-history"), "seed {seed}: {regex} in {path}");
            assert_eq!(
                commits(query().first_parent()),
                gits("--first-parent"),
                "seed {seed}: {regex} in {path}"
            );
        }
    }
}
