//! A git repository in place of a store.

use serde_json::json;

use crate::repository::Repository;

pub fn retries() -> Repository {
    let r = Repository::new();
    let filler: String = (0..20).map(|line| format!("line {line}\n")).collect();
    r.commit(&[("src/client.rs", &format!("first\n{filler}last\n")), ("README", "Hello\n")]);
    r.commit(&[("src/client.rs", &format!("first\nretry_count = 3\n{filler}unrelated\n"))]);
    r.git("mv src/client.rs src/net.rs");
    r.commit(&[]);
    r.commit(&[("src/net.rs", &format!("first\n{filler}unrelated\n")), ("A", "retry_count\n")]);
    r
}

#[test]
fn it_needs_no_set_up_and_is_refreshed_before_each_answer() {
    let r = retries();
    let found = |path: &str| r.select(&format!("search {path} retry_count -l"), "key");
    assert_eq!(found("r"), json!([["A"], ["src/client.rs"], ["src/net.rs"]]));
    assert_eq!(r.git("status --porcelain"), "");
    let commit = || r.rows("stats r/.git/annals")[0]["commit"].clone();
    let before = commit();
    assert_eq!((found("r/src"), commit()), (found("r"), before));

    r.commit(&[("B", "retry_count\n")]);
    assert_eq!(found("r")[1], json!(["B"]));
    assert_eq!(r.rows("stats r")[0]["unindexed_versions"], 0);
    r.run("put r key").fails("only in commands that read");
    r.write("r/untracked/file", "");
    r.run("search r/untracked x").fails("not an Annals store");
}

#[test]
fn paths_are_taken_from_the_folder_as_git_takes_them() {
    let r = Repository::new();
    let files = ["README", "src/README", "src/m.c", "src/deep/d.c", "srcs/s.c"];
    r.commit(&files.map(|path| (path, path)));
    let absolute = r.path("r/src/m.c").display().to_string();
    for (path, key) in [
        ("./README", "src/README"),
        ("../README", "README"),
        ("m.c", "src/m.c"),
        ("src/m.c", "src/m.c"),
        ("./deep/../m.c", "src/m.c"),
        (&absolute, "src/m.c"),
    ] {
        let run = r.run(&format!("get r/src {path}")).ok();
        assert_eq!((run.text(), run.stderr), (key.to_owned(), String::new()));
        assert_eq!(r.select(&format!("blame r/src {path}"), "key"), json!([[key]]));
        assert_eq!(r.select(&format!("search r/src -E . --key {path}"), "key"), json!([[key]]));
    }
    assert_eq!(r.text("get r ./src/m.c"), "src/m.c");
    assert_eq!(r.run("get r/src README").exits(0, "write ./README").text(), "README");
    r.run("get r/src ../../x").fails("outside the repository");
    r.run("get r/src /elsewhere").fails("outside the repository");

    let below = json!([["src/README"], ["src/deep/d.c"], ["src/m.c"]]);
    for line in [
        "keys r/src --here",
        "keys r/src --prefix .",
        "search r/src -E . --here",
        "log r/src --here",
    ] {
        assert_eq!(r.select(line, "key"), below, "{line}");
    }
    assert_eq!(r.select("keys r/src --here --prefix d", "key"), json!([["src/deep/d.c"]]));
    assert_eq!(r.rows("keys r --here").len(), files.len());
    assert_eq!(r.text("get r/src README --here"), "src/README");
    r.run("get r/src ../README --here").fails("outside this folder");
    r.run("keys r/.git/annals --here").fails("needs a folder of a git repository");
}

#[test]
fn committed_files_never_pass_for_the_store() {
    let r = retries();
    r.pipe("put s planted", "retry_count").ok();
    for planted in [b"an ordinary file".to_vec(), std::fs::read(r.path("s/log")).unwrap()] {
        r.write("r/log", planted);
        r.commit(&[]);
        assert_eq!(r.select("search r retry_count -l --limit 1", "key"), json!([["A"]]));
        r.run("put r key").fails("only in commands that read");
    }
}

#[test]
fn a_query_waits_for_another_update_and_takes_up_its_indexing() {
    let r = retries();
    let mirror = annals::import::Mirror::find(r.path("r")).unwrap().unwrap();
    let store =
        annals::Store::options().background_indexing(false).open(mirror.store_path()).unwrap();
    let waiting = r.command("search r retry_count").spawn().unwrap();
    mirror.update(&store, |_| {}).unwrap();
    drop(store);
    assert!(waiting.wait_with_output().unwrap().status.success());
    assert_eq!(r.rows("stats r")[0]["unindexed_versions"], 0);
}

#[test]
fn a_snapshot_has_its_own_trees_heads_although_another_tree_was_asked_meanwhile() {
    use annals::api;

    /// Asks in the linked tree just after the main tree's first update.
    struct Rival<'a>(Option<&'a Repository>);

    impl api::Observer for Rival<'_> {
        fn finished(&mut self) {
            if let Some(r) = self.0.take() {
                assert_eq!(r.text("get linked A"), "retry_count\n");
            }
        }
    }

    let r = retries();
    r.git("worktree add --detach ../linked");
    r.commit(&[("A", "newer\n")]);
    let repository = api::Repository::find(r.path("r")).unwrap().unwrap();
    let snapshot = repository.snapshot(&annals::Store::options(), &mut Rival(Some(&r))).unwrap();
    assert_eq!(snapshot.get("A").unwrap().unwrap(), b"newer\n");
}

#[test]
fn a_new_commit_is_all_that_is_read() {
    let r = retries();
    r.run("search r retry_count").ok();
    for old in ["HEAD~2", "HEAD~3", "HEAD~1^{tree}"].map(|name| r.git(&format!("rev-parse {name}")))
    {
        std::fs::remove_file(r.path(format!("r/.git/objects/{}/{}", &old[..2], &old[2..])))
            .unwrap();
    }
    r.commit(&[("A", "changed\n")]);
    assert_eq!(r.select("log r A", "version parent"), json!([[1, null], [2, 1]]));
}

#[test]
fn every_answer_says_so_while_a_blob_is_missing() {
    let r = retries();
    let blob = r.git("rev-parse HEAD:A");
    std::fs::remove_file(r.path(format!("r/.git/objects/{}/{}", &blob[..2], &blob[2..]))).unwrap();
    for _ in 0..2 {
        r.run("search r Hello").exits(0, "answers lack 1 version");
    }
}

#[test]
fn every_answer_says_so_while_the_clone_is_shallow() {
    let r = retries();
    r.git(&format!("clone --depth 1 file://{} ../w", r.path("r").display()));
    for _ in 0..2 {
        assert_eq!(r.run("search w last").exits(1, "").stderr.matches("is shallow").count(), 1);
    }
}

#[test]
fn history_comes_back_once_a_graft_is_removed() {
    let r = retries();
    r.git("replace --graft HEAD");
    r.run("search r last").exits(1, "");
    r.git(&format!("replace -d {}", r.git("rev-parse HEAD")));
    r.run("search r last").ok();
}

#[test]
fn a_patch_has_only_the_hunks_with_the_pattern() {
    let r = retries();
    let rows = r.rows("changes r retry_count -p --follow --key src/net.rs --sort time");
    let context = " line 0\n line 1\n line 2\n";
    assert_eq!(rows[0]["patch"], format!("@@ -1,4 +1,5 @@\n first\n+retry_count = 3\n{context}"));
    assert_eq!(rows[1]["patch"], format!("@@ -1,5 +1,4 @@\n first\n-retry_count = 3\n{context}"));
    assert_eq!((rows.len(), &rows[1]["meta"]["commit"]), (2, &json!(r.git("rev-parse HEAD"))));
    let text = r.text("changes r retry_count -p --key A");
    assert!(text.contains(&r.git("rev-parse --short=8 HEAD")) && text.contains("\n+retry_count\n"));
}

#[test]
fn a_commit_chooses_versions() {
    let r = retries();
    let second = r.git("rev-parse --short HEAD~2");
    assert_eq!(
        r.select(&format!("log r --rev {second}"), "key version"),
        json!([["src/client.rs", 2]])
    );
    let upper = r.git("rev-parse HEAD~2").to_uppercase();
    assert_eq!(r.select(&format!("log r --rev {upper}"), "version"), json!([[2]]));
    assert!(r.text(&format!("get r src/client.rs --rev {second}")).contains("retry_count"));
    let shown = r.text(&format!("show r src/client.rs --rev {second}"));
    assert!(
        shown.contains("subject  A subject\n") && shown.ends_with("-last\n+unrelated\n"),
        "{shown}"
    );
    r.run(&format!("get r README --rev {second}")).exits(1, "--at gives it");
    assert_eq!(
        r.select("log r --limit 3", "key version"),
        json!([["A", 1], ["src/net.rs", 2], ["src/client.rs", 3]])
    );
    assert_eq!(
        r.select("log r src/net.rs --follow --limit 2", "key"),
        json!([["src/client.rs"], ["src/client.rs"]])
    );
}

#[test]
fn rows_fit_the_terminal() {
    let r = retries();
    let key = "a/very/long/way/down/to/a/file/whose/name/takes/half/of/the/screen.rs";
    r.write(format!("r/{key}"), format!("{0} retry_count {0}\n", "many words ".repeat(20)));
    r.git("add -A");
    r.git(&format!("commit -m '{}'", "Wordy subject ".repeat(12)));
    let blame = format!("blame r {key}");
    let lines = [
        "changes r retry_count",
        "search r retry_count",
        "grep r retry_count -n",
        "log r",
        "keys r",
        &blame,
    ];
    for (line, columns) in lines.into_iter().flat_map(|line| [(line, 60), (line, 80), (line, 120)])
    {
        let mut command = r.command(&format!("{line} --color always"));
        let shown =
            crate::sandbox::run(command.env("COLUMNS", columns.to_string()), b"").ok().text();
        let plain: String = shown
            .split('\x1b')
            .map(|it| it.strip_prefix('[').map_or(it, |it| it.split_once('m').unwrap().1))
            .collect();
        let is_narrow = |line: &str| line.chars().count() <= columns.max(80);
        assert!(
            plain.lines().all(is_narrow) && !plain.contains("Wor…") && !plain.contains("sub…"),
            "{plain}"
        );
        assert!(!line.starts_with("grep") || plain.contains("words  retry_count "), "{plain}");
    }
}
