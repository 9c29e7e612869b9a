//! Importing a repository again after it has moved on, or back.

use serde_json::json;

use crate::repository::Repository;

#[test]
fn the_same_command_brings_only_what_is_new() {
    let r = Repository::new();
    r.commit(&[("a.md", "1"), ("b.lock", "1")]);
    assert_eq!(r.import("s r --exclude *.lock"), (1, 1));
    r.commit(&[("a.md", "2"), ("b.lock", "2")]);
    assert_eq!(r.import("s r --include *.md"), (1, 3));
    assert_eq!(r.import("s r"), (2, 2));
    assert_eq!(r.run("import s r").ok().stderr, "");
    assert_eq!(r.import("s r"), (0, 4));
    r.assert_heads_match();
}

#[test]
fn heads_follow_a_reset_and_a_rewrite() {
    let r = Repository::new();
    r.commit(&[("a", "1"), ("b", "1")]);
    r.git("rm b");
    r.commit(&[("a", "2"), ("c", "2")]);
    let before = r.git("rev-parse HEAD");
    r.import("s r");

    r.git("reset --hard HEAD^");
    r.run("import s r").exits(0, "HEAD was reset");
    r.assert_heads_match();
    assert_eq!(r.import("s r").0, 0);

    r.git(&format!("reset --hard {before}"));
    assert_eq!(r.import("s r").0, 0);
    r.assert_heads_match();

    r.write("r/a", "amended");
    r.git("commit -a --amend -m Amended");
    r.run("import s r").exits(0, "rewritten");
    r.assert_heads_match();
    assert_eq!(r.select("log s a", "parent"), json!([[null], [1], [1]]));
}

#[test]
fn other_sources_in_the_store_are_left_alone() {
    let (r, other) = (Repository::new(), Repository::new());
    r.commit(&[("a", "1")]);
    other.commit(&[("b", "1")]);
    r.import(&format!("s r '{}'", other.path("r").display()));
    r.pipe("put s a", "by hand").ok();
    assert_eq!(r.import("s r --prefix copy/"), (1, 0));
    assert_eq!(r.import("s r"), (0, 1));
    assert_eq!(
        [r.text("get s a"), r.text("get s b"), r.text("get s copy/a")],
        ["by hand", "1", "1"]
    );
}

#[test]
fn a_fresh_shallow_clone_continues_the_history() {
    let r = Repository::new();
    let import_clone = |depth| {
        std::fs::remove_dir_all(r.path("clone")).ok();
        r.git(&format!("clone --no-local --depth {depth} . ../clone"));
        r.run("import s clone --json").exits(0, "shallow").rows()[0]["imported"].clone()
    };
    r.commit(&[("a", "1"), ("same", "1"), ("goes", "1")]);
    r.commit(&[("a", "2")]);
    assert_eq!(import_clone(1), 3);
    r.git("rm goes");
    r.commit(&[("a", "3")]);
    r.commit(&[("a", "4")]);
    assert_eq!(import_clone(2), 3);
    assert_eq!(import_clone(1), 0);
    assert_eq!(r.select("log s a", "parent"), json!([[null], [1], [2]]));
    r.assert_heads_match();
}
