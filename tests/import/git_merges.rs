//! Every commit of a repository: merged branches, other refs, folders, and what old tools wrote.

use serde_json::json;

use crate::repository::Repository;

/// `main` with a merged branch, on which Bob wrote a line and a secret came and went.
fn with_a_merge() -> Repository {
    let r = Repository::new();
    r.commit(&[("a", "first\n")]);
    r.git("checkout -b topic");
    r.write("r/a", "first\nbob's\nsecret\n");
    r.git("commit -a -m Draft --author 'Bob <bob@example.com>'");
    r.commit(&[("a", "first\nbob's\n")]);
    r.git("checkout main");
    r.commit(&[("b", "other\n")]);
    r.git("merge --no-ff topic -m Merge");
    r
}

#[test]
fn a_change_belongs_to_its_author_and_not_to_the_merge() {
    let r = with_a_merge();
    assert_eq!(r.import("s r"), (5, 0));
    assert_eq!(
        r.select("log s a", "parent merges meta.author"),
        json!([[null, null, "Ann"], [1, [4], "Ann"], [1, null, "Bob"], [3, null, "Ann"]])
    );
    assert_eq!(r.select("changes s secret", "version after"), json!([[3, 1], [4, 0]]));
    assert_eq!(r.select("changes s bob", "version"), json!([[3]]));
    assert_eq!(r.select("blame s a", "since"), json!([[1], [3]]));

    assert_eq!(r.select("changes s bob --first-parent", "version"), json!([[2]]));
    assert_eq!(r.select("blame s a --first-parent", "since"), json!([[1], [2]]));
    assert_eq!(r.select("log s a --first-parent", "version merges"), json!([[1, null], [2, null]]));
    r.run("search s secret --first-parent").exits(1, "");
}

#[test]
fn branches_are_numbered_by_their_forks_but_after_those_that_they_merge() {
    let r = Repository::new();
    for text in ["main 1", "main 2", "main 3"] {
        r.commit(&[("a", text)]);
    }
    for (branch, fork) in [("late", "main"), ("middle", "main~"), ("early", "main~2")] {
        r.git(&format!("checkout -b {branch} {fork}"));
        r.commit(&[("a", branch)]);
    }
    r.git("checkout -b taker main~2");
    r.git("merge --no-ff late -m Merge");
    r.commit(&[("a", "taker")]);
    r.git("checkout main");
    for branch in ["late", "taker", "middle", "early"] {
        r.git(&format!("merge --no-ff -s ours {branch} -m Merge"));
    }
    r.import("s r");
    let texts = (1..=7).map(|version| r.text(&format!("get s a --version {version}")));
    assert_eq!(
        Vec::from_iter(texts),
        ["main 1", "main 2", "main 3", "early", "middle", "late", "taker"]
    );
    assert_eq!(r.select("log s a", "parent"), json!([[null], [1], [2], [1], [2], [3], [6]]));
}

#[test]
fn a_blob_that_comes_back_has_its_text_its_rename_and_its_warning() {
    let r = Repository::new();
    let texts = ["one\nshared\n", "two\nshared\n", "one\nshared\n", "one\n", "two\nshared\n"];
    for (round, text) in texts.iter().enumerate() {
        r.write("r/latin", [&b"caf\xe9\n"[..], b"th\xe9\n"][round % 2]);
        r.commit(&[("a", text)]);
    }
    for line in ["mv a b", "mv b a"] {
        r.git(line);
        r.commit(&[]);
    }
    assert!(r.run("import s r").ok().stderr.contains("5 version(s)"));
    for (version, text) in (1..).zip(texts) {
        assert_eq!(r.text(&format!("get s a --version {version}")), text);
    }
    assert_eq!(r.select("log s a", "meta.renamed_from")[6], json!(["b"]));
    let changes = || r.select("changes s shared --key a", "version after");
    assert_eq!(changes(), json!([[1, 1], [4, 0], [5, 1], [6, 0], [7, 1]]));

    r.run("purge s a --versions 2..2 --yes").ok();
    assert_eq!(changes(), json!([[1, 1], [4, 0], [5, 1], [6, 0], [7, 1]]));
    r.assert_heads_match();
    r.run("verify s").ok();
}

#[test]
fn importing_again_completes_a_store_of_first_parents_and_keeps_its_numbers() {
    let r = with_a_merge();
    assert_eq!(r.import("s r --first-parent"), (3, 0));
    r.run("search s secret").exits(1, "");
    let run = r.run("import s r --json").ok();
    assert_eq!((&run.rows()[0]["imported"], &run.rows()[0]["amended"]), (&json!(2), &json!(1)));
    assert_eq!(run.stderr, "annals: skipped 3 already in the store\n");
    r.import("whole r");
    let log = |store| r.select(&format!("log {store} a"), "version parent merges time meta");
    assert_eq!(log("s"), log("whole"));
}

#[test]
fn a_pull_that_makes_our_commits_second_parents_is_no_rewrite() {
    for options in ["", "--first-parent"] {
        let r = Repository::new();
        r.commit(&[("a", "base\n")]);
        r.git("branch theirs");
        r.commit(&[("a", "base\nours\n"), ("new", "ours\n"), ("brief", "ours\n")]);
        r.git("rm brief");
        r.commit(&[]);
        r.import(&format!("s r {options}"));
        r.git("checkout theirs");
        r.commit(&[("b", "theirs\n")]);
        r.git("merge main -m Pull");
        r.git("checkout -B main");
        assert_eq!(r.run(&format!("import s r {options}")).ok().stderr, "");
        r.assert_heads_match();
        let changes = r.select(&format!("changes s ours {options}"), "key version after");
        let expected = match options {
            "" => json!([["a", 2, 1], ["brief", 1, 1], ["brief", 2, 0], ["new", 1, 1]]),
            _ => json!([["a", 3, 1], ["new", 2, 1]]),
        };
        assert_eq!(changes, expected);
    }
}

#[test]
fn all_takes_what_any_ref_reaches() {
    let r = Repository::new();
    r.commit(&[("a", "main")]);
    for (text, keep) in [
        ("tagged", "tag -a v1 -m One"),
        ("pulled", "update-ref refs/pull/1/head HEAD"),
        ("remote", "tag -a v2 -m Two"),
        ("checked-out", "worktree add --detach ../other"),
    ] {
        r.git("checkout --detach main");
        r.commit(&[("a", text)]);
        r.git(keep);
    }
    r.git("update-ref refs/remotes/origin/tags/v2 v2");
    r.git("tag -d v2");
    r.git("tag key HEAD:a");
    r.git("checkout main");
    r.write("r/a", "stashed");
    r.git("stash");
    assert_eq!(r.import("s r"), (1, 0));
    r.run("import s r --all").exits(0, "refs/tags/key is left out, as it names a blob");
    for text in ["tagged", "pulled", "remote", "checked-out", "stashed"] {
        assert_eq!(
            r.select(&format!("changes s {text}"), "key after"),
            json!([["a", 1]]),
            "{text}"
        );
    }
    assert_eq!(r.text("get s a"), "main");
}

#[test]
fn a_rename_on_a_merged_branch_is_followed() {
    let (r, body) = (Repository::new(), "one\ntwo\nthree\nfour\n");
    r.commit(&[("old", body)]);
    r.git("checkout -b topic");
    r.commit(&[("old", &format!("{body}word\n"))]);
    r.git("mv old new");
    r.commit(&[]);
    r.commit(&[("new", &format!("{body}word word\n"))]);
    r.git("checkout main");
    r.git("merge --no-ff topic -m Merge");
    r.import("s r");
    let changes =
        |options| r.select(&format!("changes s word --follow {options}"), "key before after");
    assert_eq!(changes("--key new"), json!([["old", 0, 1], ["new", 1, 2]]));
    assert_eq!(changes(""), json!([["new", 1, 2], ["old", 0, 1]]));
    assert_eq!(changes("--key new --first-parent"), json!([["new", 0, 2]]));
}

#[test]
fn a_subfolder_has_its_history_or_says_that_it_is_a_snapshot() {
    let r = Repository::new();
    r.commit(&[("outside", "1")]);
    r.commit(&[("sub/deep/a", "1"), ("outside", "2")]);
    r.commit(&[("sub/deep/a", "2")]);
    r.run("import snapshot r/sub").exits(0, "--format git");
    assert_eq!(r.select("keys snapshot", "key versions"), json!([["deep/a", 1]]));
    assert_eq!(r.run("import snapshot r/sub --format dir").ok().stderr, "");
    assert_eq!(r.import("s r/sub --format git"), (2, 0));
    assert_eq!(r.select("keys s", "key versions"), json!([["deep/a", 2]]));
    r.write("r/untracked/a", "1");
    assert_eq!(r.run("import t r/untracked").ok().stderr, "");
}

#[test]
fn commits_that_git_reads_are_read() {
    let r = Repository::new();
    let people = "author Ann <a@example.com> 5 +0000\ncommitter Ann <a@example.com> 6 +0000\n";
    let in_encoding = |name: &str, subject: &[u8]| {
        [format!("{people}encoding {name}\n\n").as_bytes(), subject].concat()
    };
    let mut parent = String::new();
    let cases = [
        (
            b"author Ann Lee 5 +0000\ncommitter Ann Lee 6 +0000\n\nPlain\n".to_vec(),
            "Ann Lee",
            "Plain",
        ),
        (people.into(), "Ann", ""),
        (format!("{people}\nTwo\r\nlines\r\n\r\nA body\r\n").into(), "Ann", "Two lines"),
        (in_encoding("cp932", b"\x93\xfa\x96\x7b\n"), "Ann", "日本"),
        (in_encoding("eucJP", b"\xc6\xfc\xcb\xdc\n"), "Ann", "日本"),
    ];
    for (index, (rest, ..)) in cases.iter().enumerate() {
        r.write("r/a", index.to_string());
        r.git("add a");
        let object = [format!("tree {}\n{parent}", r.git("write-tree")).as_bytes(), rest].concat();
        let id = r.git_with("hash-object -t commit -w --literally --stdin", &object);
        parent = format!("parent {}", String::from_utf8(id).unwrap());
    }
    r.git(&format!("update-ref refs/heads/main {}", &parent["parent ".len()..]));
    r.import("s r");
    let expected =
        cases.map(|(_, author, subject)| json!([author, subject, "1970-01-01T00:00:06Z"]));
    assert_eq!(r.select("log s a", "meta.author meta.subject time"), json!(expected));
}

#[test]
fn a_blob_of_a_path_that_a_tree_lists_twice_comes_back_as_itself() {
    for back in ["one", "two"] {
        let r = Repository::new();
        let entry = |text: &str| {
            let id = r.git_with("hash-object -w --stdin", text.as_bytes());
            format!("100644 blob {}\ta\n", String::from_utf8(id).unwrap().trim_end())
        };
        let mut parent = String::new();
        for texts in [&["one", "two"][..], &["three"], &[back]] {
            let tree = r
                .git_with("mktree", String::from_iter(texts.iter().map(|it| entry(it))).as_bytes());
            let tree = String::from_utf8(tree).unwrap();
            parent = format!(
                "-p {}",
                r.git(&format!("commit-tree -m Step {parent} {}", tree.trim_end()))
            );
        }
        r.git(&format!("update-ref refs/heads/main {}", &parent["-p ".len()..]));
        r.import("s r");
        assert_eq!(r.text("get s a"), back);
    }
}

#[test]
fn a_large_file_that_is_packed_as_a_delta_is_read() {
    let (r, size) = (Repository::new(), 130 << 20);
    let commit = |last: &str| {
        let head = "commit refs/heads/main\ncommitter C <c@example.com> 1 +0000\ndata 0\n";
        let start = format!("{head}M 100644 inline big\ndata {}\n", size + last.len());
        [start.as_bytes(), &vec![b'x'; size], last.as_bytes(), b"\n"].concat()
    };
    let import = "-c pack.compression=1 -c fastimport.unpackLimit=0 fast-import";
    r.git_with(import, &[commit("one"), commit("two")].concat());
    let blob = r.git("rev-parse HEAD:big");
    let base = r.git_with("cat-file --batch-check=%(deltabase)", blob.as_bytes());
    assert!(base.starts_with(r.git("rev-parse HEAD^:big").as_bytes()));
    assert_eq!(r.import("s r --no-index"), (2, 0));
    assert_eq!(r.text(&format!("get s big --range {}..{}", size - 1, size + 9)), "xtwo");
}

#[test]
fn reftable_gets_the_remedy() {
    // Made by hand, as git has the format only since 2.45.
    let r = Repository::new();
    r.write("r/.git/reftable/tables.list", "");
    r.write("r/.git/HEAD", "ref: refs/heads/.invalid\n");
    r.run("import s r").fails("git refs migrate --ref-format=files");
}

#[test]
fn a_second_try_with_an_encoding_is_reported_and_then_corrected() {
    let r = Repository::new();
    r.write("r/a", b"caf\xe9\n");
    r.commit(&[("plain", "text")]);
    r.commit(&[("a", "later\n")]);
    r.import("s r");
    for _ in 0..2 {
        r.run("import s r --encoding latin1").exits(0, "version 1 of \"a\", and were left out");
    }
    r.run("import s r --encoding latin1 --again").exits(0, "annals purge");
    r.run("purge s a --versions 1 --yes").ok();
    assert_eq!(r.select("changes s café", "version after"), json!([[2, 0], [3, 1]]));
    assert_eq!(r.text("get s a"), "later\n");
    assert_eq!(r.run("import s r --encoding latin1").ok().stderr, "");
}
