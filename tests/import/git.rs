//! git, checked against git itself.

use std::collections::BTreeSet;

use serde_json::json;

use crate::repository::Repository;

const WORDS: [&str; 4] = ["alpha\n", "beta\n", "gamma ", "delta\n"];
/// `d` is a file at some times and a folder at others, and sorts on both sides of `d.txt`.
const PATHS: [&str; 6] = ["a", "d", "d.txt", "d/x", "d/sub/y", "e/z"];

fn edit_at_random(r: &Repository, random: &mut fastrand::Rng) {
    for _ in 0..random.usize(1..4) {
        let path = *random.choice(&PATHS).unwrap();
        let place = r.path("r").join(path);
        if path.starts_with("d/") && r.path("r/d").is_file() {
            std::fs::remove_file(r.path("r/d")).unwrap();
        }
        std::fs::remove_file(&place).or_else(|_| std::fs::remove_dir_all(&place)).ok();
        if random.u8(..4) > 0 {
            let text: String = (0..random.usize(..6)).map(|_| WORDS[random.usize(..4)]).collect();
            r.write(format!("r/{path}"), text);
        }
    }
    r.commit(&[]);
}

#[test]
fn versions_equal_git_show_and_changes_equal_the_pickaxe() {
    let r = Repository::new();
    let mut random = fastrand::Rng::with_seed(4);
    for round in 0..6 {
        (0..5).for_each(|_| edit_at_random(&r, &mut random));
        r.git("checkout -B topic");
        r.commit(&[(&format!("merged{round}"), "draft")]);
        r.commit(&[(&format!("merged{round}"), "alpha beta\n")]);
        r.git("checkout main");
        r.git("merge --no-ff topic -m Merge");
        if round == 3 {
            r.git("gc");
            r.import("s r --first-parent");
        }
    }
    r.import("s r --first-parent");
    r.assert_heads_match();

    let log = "log --first-parent --diff-merges=first-parent --no-renames --format=%H --name-only";
    let logged = |options: &str| {
        let (mut pairs, mut commit) = (BTreeSet::new(), "");
        let output = r.git(&format!("{log} {options}"));
        for line in output.lines().filter(|line| !line.is_empty()) {
            match line.len() {
                40 => commit = line,
                _ => drop(pairs.insert((commit.to_owned(), line.to_owned()))),
            }
        }
        pairs
    };
    let mut imported = Vec::new();
    for record in r.rows("export s") {
        let (commit, key) =
            (record["meta"]["commit"].as_str().unwrap(), record["key"].as_str().unwrap());
        match record["text"].as_str() {
            Some(text) => {
                assert_eq!(r.git_with(&format!("show {commit}:{key}"), b""), text.as_bytes())
            }
            None => assert!(!r.git(&format!("ls-tree {commit} {key}")).contains("blob")),
        }
        imported.push((commit.to_owned(), key.to_owned()));
    }
    imported.sort();
    assert_eq!(imported, Vec::from_iter(logged("")));

    for pattern in ["beta", "gamma d", "lpha\nb"] {
        let commit_of = |change: &serde_json::Value| {
            let key = change["key"].as_str().unwrap();
            let index = change["version"].as_u64().unwrap() as usize - 1;
            let info = &r.rows(&format!("log s {key}"))[index];
            (info["meta"]["commit"].as_str().unwrap().to_owned(), key.to_owned())
        };
        let changes = r.rows(&format!("changes s '{pattern}'"));
        assert_eq!(
            changes.iter().map(commit_of).collect::<BTreeSet<_>>(),
            logged(&format!("-S '{pattern}'"))
        );
    }
    r.run("search s draft").exits(1, "");
}

#[test]
fn the_time_is_the_committers_and_a_mode_is_no_change() {
    for format in ["sha1", "sha256"] {
        let r = Repository::init(&format!("--object-format={format}"));
        r.commit(&[("a", "text")]);
        let commit = r.git("rev-parse HEAD");
        r.git("update-index --chmod=+x a");
        r.git("commit -m Mode");
        r.git("clone --bare . ../bare");
        assert_eq!(r.import("s bare"), (1, 0));
        assert_eq!(
            r.select("log s a", "time meta"),
            json!([["2020-09-13T12:27:40Z", {"commit": commit, "author": "Ann", "subject": "A subject"}]])
        );
    }
}

#[test]
fn odd_paths_authors_links_and_submodules() {
    let r = Repository::new();
    let stream: &[&[u8]] = &[
        b"commit refs/heads/main\nauthor Ren\xe9 <r@example.com> 1 +0000\n",
        b"committer C <c@example.com> 1 +0000\ndata 4\nCaf\xe9\n",
        b"M 100644 inline \"a\\376\"\ndata 2\nfe\nM 100644 inline \"a\\377\"\ndata 2\nff\n",
        b"M 120000 inline link\ndata 6\n../far\n",
        b"M 160000 1111111111111111111111111111111111111111 module\n",
        b"commit refs/heads/main\ncommitter C <c@example.com> 2 +0000\ndata 0\nR \"a\\377\" b\n",
    ];
    r.git_with("fast-import", &stream.concat());
    assert_eq!(r.text("import s r"), "imported 5 versions; skipped 1 in a submodule\n");
    assert_eq!(r.select("search s fe", "key_base64"), json!([["Yf4="]]));
    assert_eq!(
        r.select("log s b --follow", "key_base64 key"),
        json!([["Yf8=", null], [null, "b"]])
    );
    assert_eq!(r.text("get s link"), "../far");
    assert_eq!(r.select("log s link", "meta.author meta.subject"), json!([["René", "Café"]]));
}

#[test]
fn all_adds_side_branches_and_leaves_the_heads() {
    let r = Repository::new();
    r.commit(&[("a", "1"), ("b", "1")]);
    r.git("checkout -b one");
    r.commit(&[("a", "one"), ("side", "only")]);
    r.git("checkout -b two");
    r.commit(&[("a", "two"), ("b", "two")]);
    r.git("checkout one");
    r.commit(&[("a", "one again")]);
    r.git("checkout main");
    r.commit(&[("a", "2")]);
    assert_eq!(r.import("s r"), (3, 0));
    assert_eq!(r.import("s r --all"), (5, 3));
    assert_eq!(r.select("log s a", "parent"), json!([[null], [1], [1], [3], [3]]));
    assert_eq!(r.select("keys s", "key head"), json!([["a", 2], ["b", 1], ["side", null]]));

    r.git("checkout two");
    assert_eq!(r.import("s r --all"), (0, 8));
    r.assert_heads_match();
}

#[test]
fn renames_are_noted_and_followed() {
    let r = Repository::new();
    let body: String = (0..20).map(|n| format!("line {n}\n")).collect();
    r.commit(&[("first", &body), ("unrelated", "other\n")]);
    r.commit(&[("first", &format!("{body}word\n"))]);
    r.git("mv first second");
    r.commit(&[]);
    r.git("rm second unrelated");
    r.commit(&[("third", &format!("{body}word word\n")), ("fresh", "new\n")]);
    r.git("mv third first");
    r.commit(&[("first", &body)]);
    r.import("s r");
    assert_eq!(r.select("log s fresh", "meta.renamed_from"), json!([[null]]));
    assert_eq!(
        r.select("log s first --follow", "key version meta.renamed_from"),
        json!([
            ["first", 1, null],
            ["first", 2, null],
            ["second", 1, "first"],
            ["third", 1, "second"],
            ["first", 4, "third"]
        ])
    );
    let changes =
        |options| r.select(&format!("changes s word {options}"), "key version before after");
    assert_eq!(changes("").as_array().unwrap().len(), 6);
    assert_eq!(
        changes("--follow"),
        json!([["first", 2, 0, 1], ["third", 1, 1, 2], ["third", 2, 2, 0]])
    );
    assert_eq!(
        changes("--follow --key first"),
        json!([["first", 2, 0, 1], ["third", 1, 1, 2], ["first", 4, 2, 0]])
    );
}

#[test]
fn what_cannot_be_read_is_reported_plainly() {
    let r = Repository::new();
    assert_eq!(r.run("import s r").exits(0, "no commits").text(), "imported 0 versions\n");
    r.commit(&[("sub/a", "text"), ("b", "other")]);
    r.write("plain/a", "text");
    r.run("import s plain --format git").fails("cannot open it as a git repository");
    r.run("import s r/b --format git").fails("not a folder");
    let blob = r.git("rev-parse HEAD:b");
    std::fs::remove_file(r.path(format!("r/.git/objects/{}/{}", &blob[..2], &blob[2..]))).unwrap();
    r.run("import s r").fails(&format!("the blob {blob} is missing"));
    assert_eq!(r.import("s r --skip-bad"), (1, 1));
}
