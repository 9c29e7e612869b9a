//! Replacements and grafts, against what `git log` and `git show` make of them.

use std::fs;

use crate::repository::Repository;
use crate::sandbox::run;

fn with_three_versions() -> Repository {
    let r = Repository::new();
    for text in ["one\n", "two\n", "three\n"] {
        r.commit(&[("a", text)]);
    }
    r
}

fn new_blob(r: &Repository, text: &str) -> String {
    let id = r.git_with("hash-object -w --stdin", text.as_bytes());
    String::from_utf8(id).unwrap().trim_end().to_owned()
}

/// Checks the line of the head of `a`, in an imported store and in the repository's own.
#[track_caller]
fn assert_follows_git(r: &Repository) {
    let describe = |line: &str| {
        let (commit, _) = line.split_once(' ').unwrap();
        format!("{line} {}\n", r.git(&format!("show {commit}:a")))
    };
    let expected = Vec::from_iter(r.git("log '--format=%H %s' -- a").lines().map(describe));
    r.import("s r --no-index");
    for store in ["s", "r"] {
        let versions = r.rows(&format!("log {store} a"));
        let mut found = Vec::new();
        let mut next = r.rows(&format!("keys {store}"))[0]["head"].as_u64();
        while let Some(number) = next {
            let row = versions.iter().find(|row| row["version"] == number).unwrap();
            let [commit, subject] =
                ["commit", "subject"].map(|it| row["meta"][it].as_str().unwrap());
            let text = r.text(&format!("get {store} a --version {number}"));
            found.push(format!("{commit} {subject} {text}"));
            next = row["parent"].as_u64();
        }
        assert_eq!(found, expected, "{store}");
    }
    assert_eq!(r.import("s r --no-index").0, 0);
}

#[test]
fn a_later_replacement_is_followed_and_so_is_its_removal() {
    let r = with_three_versions();
    assert_follows_git(&r);
    let replaced = ["HEAD:a", "HEAD~:a"].map(|name| r.git(&format!("rev-parse {name}")));
    for (old, text) in replaced.iter().zip(["new three\n", "new two\n"]) {
        r.git(&format!("replace {old} {}", new_blob(&r, text)));
        r.run("import s r --no-index").exits(0, "replacements have changed 1 version(s)");
        assert_follows_git(&r);
    }
    r.git(&format!("replace -d {}", replaced.join(" ")));
    assert_follows_git(&r);
}

#[test]
fn a_commit_that_is_replaced_later_brings_its_new_subject() {
    let r = with_three_versions();
    assert_follows_git(&r);
    let reworded = r.git("commit-tree HEAD~^{tree} -p HEAD~2 -m Reworded");
    r.git(&format!("replace HEAD~ {reworded}"));
    assert_follows_git(&r);
}

#[test]
fn a_chain_of_replacements_is_followed_to_its_end() {
    let r = with_three_versions();
    r.git("repack -ad");
    let first = r.git("rev-parse HEAD:a");
    let mut last = first.clone();
    for step in 0..4 {
        let next = new_blob(&r, &format!("step {step}\n"));
        r.git(&format!("replace {last} {next}"));
        last = next;
    }
    assert_follows_git(&r);
    r.git(&format!("update-ref refs/replace/{last} {first}"));
    r.run("import t r --no-index").fails("form a circle");
}

#[test]
fn grafts_give_commits_other_parents_until_they_are_removed() {
    let r = with_three_versions();
    let [head, root] = ["HEAD", "HEAD~2"].map(|name| r.git(&format!("rev-parse {name}")));
    for grafts in [format!("# A comment\n\n{head}\n"), format!("{head} {root}\r\n")] {
        r.write("r/.git/info/grafts", grafts);
        assert_follows_git(&r);
    }
    fs::remove_file(r.path("r/.git/info/grafts")).unwrap();
    assert_follows_git(&r);
}

#[test]
fn replacements_can_be_turned_off_as_in_git() {
    let r = with_three_versions();
    r.git("replace HEAD:a HEAD~2:a");
    let head_with =
        |name: &str, value: &str| run(r.command("get r a").env(name, value), b"").ok().text();
    assert_eq!(r.text("get r a"), "one\n");
    assert_eq!(head_with("GIT_NO_REPLACE_OBJECTS", "1"), "three\n");
    assert_eq!(r.text("get r a"), "one\n");
    r.write("global", "[core]\nuseReplaceRefs = false\n");
    assert_eq!(head_with("GIT_CONFIG_GLOBAL", r.path("global").to_str().unwrap()), "three\n");
    r.git("config core.useReplaceRefs false");
    assert_follows_git(&r);
}
