//! Renames in repositories, folders and wikis, and in exports of them.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use annals::{BlameOptions, Query, Store};
use serde_json::json;

use crate::repository::Repository;
use crate::sandbox::Sandbox;

fn body(name: &str) -> String {
    (0..40).map(|line| format!("line {line} of {name}\n")).collect()
}

/// `a` is renamed to `b` on main, while a branch adds a word to `a`.
fn renamed_beside_an_edit() -> Repository {
    let r = Repository::new();
    r.commit(&[("a", &body("a"))]);
    r.git("checkout -b topic");
    r.write("r/a", body("a") + "word\n");
    r.git("commit -a -m Edit");
    r.git("checkout main");
    r.git("mv a b");
    r.git("commit -m Rename");
    r.git("merge --no-ff topic -m Merge");
    r
}

fn check_the_edit_is_found(r: &Sandbox, store: &str) {
    for options in ["", "--key b"] {
        let changes =
            r.select(&format!("changes {store} word --follow {options}"), "key meta.subject");
        assert_eq!(changes, json!([["a", "Edit"]]));
    }
    assert_eq!(
        r.select(&format!("blame {store} b --follow"), "key meta.subject")[40],
        json!(["a", "Edit"])
    );
    assert_eq!(
        r.select(&format!("log {store} b --follow"), "meta.subject"),
        json!([["A subject"], ["Edit"], ["Rename"], ["Merge"]])
    );
    r.run(&format!("search {store} 'line 7' --gone")).exits(1, "");
}

#[test]
fn an_edit_under_the_old_name_is_found_through_its_merge() {
    let r = renamed_beside_an_edit();
    r.import("s r");
    check_the_edit_is_found(&r, "s");
    assert_eq!(r.text("diff s b 1 --git"), "diff --git a/a b/b\nrename from a\nrename to b\n");
    r.run("verify s").ok();
}

#[test]
fn the_two_rows_of_a_rename_are_one_on_a_terminal() {
    let r = renamed_beside_an_edit();
    r.import("s r");
    assert_eq!(
        r.select("changes s 'line 7 ' -p", "key before after renamed_from renamed_to")
            .as_array()
            .unwrap()[1..],
        [json!(["a", 1, 0, null, "b"]), json!(["b", 0, 1, "a", null])]
    );
    assert_eq!(r.rows("changes s 'line 7 ' -p")[2]["patch"], "");
    let shown = r.text("changes s 'line 7 ' --color always");
    assert!(shown.contains("1→1") && shown.contains("renamed from a") && !shown.contains("1→0"));
    assert!(r.text("changes s 'line 7 ' --key a --color always").contains("renamed to b"));
}

#[test]
fn exports_carry_the_links_also_those_that_came_late() {
    let r = renamed_beside_an_edit();
    r.import("s r --first-parent");
    r.write("first.jsonl", r.text("export s"));
    r.import("replica first.jsonl");
    let commit = r.rows("stats s")[0]["commit"].clone();
    r.import("s r");
    r.write("rest.jsonl", r.text(&format!("export s --after-commit {commit}")));
    r.import("replica rest.jsonl");
    check_the_edit_is_found(&r, "replica");
    assert_eq!(r.text("export replica"), r.text("export s"));
}

#[test]
fn a_link_to_a_version_that_is_missing_is_a_bad_record() {
    let r = Sandbox::new();
    r.write("in.jsonl", r#"{"key":"b","text":"x","rename_link":{"key":"a","version":2}}"#);
    r.run("import s in.jsonl").fails("stored without that link");
    assert_eq!(r.text("get s b"), "x");
}

/// A file in a generated history. Each edit adds a line with the number of its commit.
#[derive(Clone)]
struct File {
    path: String,
    renames: usize,
    edits: BTreeSet<usize>,
}

#[derive(Clone, Default)]
struct Branch {
    tip: Option<usize>,
    files: BTreeMap<usize, File>,
}

/// Main, three topics, and another project that main takes into a folder. Returns main.
fn generate(r: &Repository, seed: u64) -> Branch {
    const PROJECT: usize = 4;
    let file = |path: &str| File { path: path.into(), renames: 0, edits: BTreeSet::new() };
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut branches = vec![Branch::default(); 5];
    let mut stream = String::new();
    for step in 1..=90 {
        let at = match step {
            1 => PROJECT,
            2 => 0,
            _ => rng.usize(..branches.len()),
        };
        let other = rng.usize(..if at == 0 { branches.len() } else { PROJECT });
        let theirs = branches[other].clone();
        let ours = &mut branches[at];
        let mut parents = Vec::from_iter(ours.tip);
        let chosen = rng.choice(Vec::from_iter(ours.files.keys().copied()));
        match (chosen, rng.usize(..3)) {
            (None, _) if at == PROJECT => {
                ours.files = [(8, file("README")), (9, file("lib"))].into()
            }
            (None, _) => {
                ours.files = (0..4).map(|id| (id, file(&format!("f{id}")))).collect();
                ours.files.insert(7, file("README"));
            }
            (_, 0) if at != PROJECT && theirs.tip != ours.tip => {
                parents.extend(theirs.tip);
                for (id, mut their) in theirs.files {
                    if other == PROJECT {
                        their.path = format!("sub/{}", their.path);
                    }
                    let own = ours.files.entry(id).or_insert(their.clone());
                    own.edits.extend(their.edits);
                    if their.renames > own.renames {
                        (own.path, own.renames) = (their.path, their.renames);
                    }
                }
            }
            // Only one branch renames each file, so renames never conflict. Some go back to an old name.
            (_, 1) if at != PROJECT => {
                let own = ours.files.get_mut(&at).unwrap();
                own.renames += 1;
                own.path = format!("f{at}-{}", own.renames % 3);
            }
            (Some(id), _) => drop(ours.files.get_mut(&id).unwrap().edits.insert(step)),
        }
        ours.tip = Some(step);

        let name = if at == 0 { "main".to_owned() } else { format!("side-{at}") };
        let subject = step.to_string();
        writeln!(stream, "commit refs/heads/{name}\nmark :{step}").unwrap();
        writeln!(stream, "committer C <c@example.com> {step} +0000").unwrap();
        writeln!(stream, "data {}\n{subject}", subject.len()).unwrap();
        for (index, parent) in parents.iter().enumerate() {
            writeln!(stream, "{} :{parent}", if index == 0 { "from" } else { "merge" }).unwrap();
        }
        stream += "deleteall\n";
        for (id, file) in &ours.files {
            let edits = file.edits.iter().map(|edit| format!("edit {edit}.\n"));
            let text = body(&id.to_string()) + &String::from_iter(edits);
            writeln!(stream, "M 100644 inline {}\ndata {}\n{text}", file.path, text.len()).unwrap();
        }
        if step == 2 {
            let root = branches[0].clone();
            branches[..PROJECT].fill(root);
        }
    }
    r.git_with("fast-import", stream.as_bytes());
    branches.swap_remove(0)
}

#[test]
fn each_edit_of_a_generated_history_is_found_in_its_own_commit() {
    let mut checked = 0;
    for seed in 0..12 {
        let r = Repository::new();
        let main = generate(&r, seed);
        r.import("s r");
        let store = Store::options().read_only(true).open(r.path("s")).unwrap();
        let snapshot = store.snapshot().unwrap();
        let step_of = |key: &[u8], version| -> usize {
            snapshot.version(key, version).unwrap().unwrap().meta["subject"].parse().unwrap()
        };
        for File { path, edits, .. } in main.files.values() {
            let head = snapshot.head(path).unwrap().unwrap();
            let lines = snapshot.blame_with(path, head, &BlameOptions::new().follow_renames(true));
            let blamed = lines.unwrap().unwrap().into_iter().map(|it| step_of(&it.key, it.since));
            let blamed = Vec::from_iter(blamed);
            assert!(blamed[..40].iter().all(|&root| root <= 2), "seed {seed}, {path}");
            assert_eq!(blamed[40..], Vec::from_iter(edits.iter().copied()), "seed {seed}, {path}");

            let history = snapshot.history_with(path, &Query::any().follow_renames()).unwrap();
            let logged = history.map(Result::unwrap).map(|it| step_of(&it.key, it.info.version));
            assert!(edits.is_subset(&logged.collect()), "seed {seed}, {path}");

            for &edit in edits {
                let query = Query::literal(format!("edit {edit}.")).follow_renames();
                for query in [query.clone().key(path), query] {
                    let rows =
                        snapshot.search(&query).unwrap().changes().unwrap().map(Result::unwrap);
                    let rows = rows.map(|it| (step_of(&it.key, it.version), it.before, it.after));
                    assert_eq!(Vec::from_iter(rows), [(edit, 0, 1)], "seed {seed}, {query:?}");
                }
                checked += 1;
            }
        }
    }
    assert!(checked > 100, "{checked}");
}

#[test]
fn a_subtree_keeps_the_history_of_a_file_that_both_projects_have() {
    let r = Repository::new();
    r.commit(&[("LICENCE", "free\n")]);
    r.git("checkout --orphan project");
    r.git("commit -m Theirs");
    r.git("checkout main");
    r.git("merge -s ours --no-commit --allow-unrelated-histories project");
    r.git("read-tree --prefix=sub/ -u project");
    r.git("commit -m Merge");
    r.import("s r");
    assert_eq!(r.select("blame s sub/LICENCE --follow", "meta.subject"), json!([["Theirs"]]));
}

#[test]
fn a_snapshot_of_a_folder_follows_renames() {
    let r = Sandbox::new();
    for name in ["same", "edited", "dropped"] {
        r.write(format!("d/{name}"), body(name) + "word\n");
    }
    r.import("s d");
    std::fs::remove_dir_all(r.path("d")).unwrap();
    r.write("d/moved/same", body("same") + "word\n");
    r.write("d/other", body("edited") + "word word\n");
    r.write("d/fresh", body("fresh"));
    r.import("s d");
    assert_eq!(
        r.select("changes s word --follow", "key before after"),
        json!([
            ["dropped", 0, 1],
            ["dropped", 1, 0],
            ["edited", 0, 1],
            ["other", 1, 2],
            ["same", 0, 1]
        ])
    );
    assert_eq!(r.select("search s word --gone", "key"), json!([["dropped"]]));
    assert_eq!(r.select("log s moved/same --follow", "key"), json!([["same"], ["moved/same"]]));
}

/// Writes a dump of pages, each with its title, its id and its revisions' ids, and imports it.
fn import_dump(r: &Sandbox, site: &str, pages: &[(&str, u64, &[u64])]) -> u64 {
    let mut xml = format!("<mediawiki>{site}");
    for (title, id, revisions) in pages {
        write!(xml, "<page><title>{title}</title><id>{id}</id>").unwrap();
        for id in *revisions {
            let time = format!("<timestamp>2024-01-{id:02}T00:00:00Z</timestamp>");
            write!(xml, "<revision><id>{id}</id>{time}<text>text {id}</text></revision>").unwrap();
        }
        xml += "</page>";
    }
    r.write("dump.xml", xml + "</mediawiki>");
    r.import("s dump.xml").0
}

fn revisions(r: &Sandbox, title: &str) -> serde_json::Value {
    r.select(&format!("log s {title} --follow"), "key meta.revision")
}

#[test]
fn a_page_with_another_title_in_a_later_dump_is_renamed() {
    let r = Sandbox::new();
    let old: &[(&str, u64, &[u64])] = &[("Old", 1, &[1, 2])];
    let new: &[(&str, u64, &[u64])] = &[("New", 1, &[1, 2, 3, 4])];
    assert_eq!([old, new, new, old].map(|pages| import_dump(&r, "", pages)), [2, 3, 0, 0]);
    assert_eq!(
        revisions(&r, "New"),
        json!([["Old", "1"], ["Old", "2"], ["New", "3"], ["New", "4"]])
    );
    assert_eq!(r.select("search s text --latest", "key"), json!([["New"]]));

    let back: &[(&str, u64, &[u64])] = &[("Old", 1, &[1, 2, 3, 4, 5])];
    assert_eq!([back, back, new].map(|pages| import_dump(&r, "", pages)), [2, 0, 0]);
    assert_eq!(revisions(&r, "Old").as_array().unwrap().len(), 5);
    assert_eq!(r.select("search s text --latest", "key"), json!([["Old"]]));
}

#[test]
fn a_page_moves_without_a_new_revision_and_an_older_dump_moves_nothing() {
    let r = Sandbox::new();
    import_dump(&r, "", &[("Old", 1, &[1, 2])]);
    for imported in [2, 0] {
        assert_eq!(import_dump(&r, "", &[("New", 1, &[1, 2])]), imported);
    }
    assert_eq!(revisions(&r, "New"), json!([["Old", "1"], ["Old", "2"], ["New", null]]));
    assert_eq!(import_dump(&r, "", &[("Oldest", 1, &[1])]), 0);
    assert_eq!(r.select("search s text --latest", "key"), json!([["New"]]));
}

#[test]
fn the_redirect_that_a_move_leaves_keeps_the_old_title() {
    let (moved, redirect) = (("New", 1, &[1, 3][..]), ("Old", 2, &[4][..]));
    for later in [[moved, redirect], [redirect, moved]] {
        let r = Sandbox::new();
        import_dump(&r, "", &[("Old", 1, &[1])]);
        assert_eq!([(); 2].map(|()| import_dump(&r, "", &later)), [3, 0]);
        assert_eq!(revisions(&r, "New"), json!([["Old", "1"], ["New", "3"]]));
        assert_eq!(r.text("get s Old"), "text 4");
    }
}

#[test]
fn an_id_alone_tells_a_page_only_within_one_named_wiki() {
    let site = |name| format!("<siteinfo><sitename>W</sitename><dbname>{name}</dbname></siteinfo>");
    for (first, second, live) in [
        (site("a"), site("a"), json!([["New"]])),
        (site("a"), site("b"), json!([["New"], ["Old"]])),
        (String::new(), String::new(), json!([["New"], ["Old"]])),
    ] {
        let r = Sandbox::new();
        import_dump(&r, &first, &[("Old", 1, &[1])]);
        import_dump(&r, &second, &[("New", 1, &[5])]);
        assert_eq!(r.select("search s text --latest", "key"), live);
    }
}
