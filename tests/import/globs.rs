//! `--exclude` against git's reading of the same lines, and `--include`.

use std::process::Command;

use crate::sandbox::{Sandbox, run};

fn tree() -> Sandbox {
    let s = Sandbox::new();
    let files = "!bang a.md a1 build/keep.md build/out docs/deep/b.md docs/keep.md keep.md \
                 scripts/build src/build/x #a name/x {{name}}/x";
    files.split(' ').for_each(|name| s.write(format!("d/{name}"), ""));
    s
}

fn keys(s: &Sandbox, store: &str, option: &str, globs: &[&str]) -> Vec<String> {
    let options: String = globs.iter().map(|glob| format!(" {option} '{glob}'")).collect();
    s.import(&format!("{store} d --format dir --no-index{options}"));
    let rows = s.rows(&format!("keys {store}"));
    rows.iter().map(|row| row["key"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn exclusions_are_those_of_git() {
    let s = tree();
    let git = |arguments: &[&str]| {
        run(Command::new("git").args(arguments).current_dir(s.path("d")), b"").ok().text()
    };
    git(&["init", "-q"]);
    let cases: [&[&str]; 16] = [
        &["build/"],
        &["build"],
        &["/build/"],
        &["*.md", "!keep.md"],
        &["!keep.md", "*.md"],
        &["build/", "!keep.md"],
        &["build/*", "!keep.md"],
        &["*", "!*/", "!*.md"],
        &["docs/**", "!docs/keep.md"],
        &["docs/*/"],
        &["{{name}}/"],
        &["", "!", "/", "#a"],
        &["\\#a"],
        &["**/build/x", "docs/**/b.md"],
        &["\\!bang", "a.md  "],
        &["a[[:digit:]]", "[[:punct:]]*"],
    ];
    for (n, lines) in cases.into_iter().enumerate() {
        s.write("ignore", lines.join("\n"));
        let expected = git(&["ls-files", "--others", "--exclude-from=../ignore"]);
        let kept = keys(&s, &format!("s{n}"), "--exclude", lines);
        assert_eq!(kept, expected.lines().collect::<Vec<_>>(), "{lines:?}");
    }
}

#[test]
fn an_inclusion_can_be_taken_back() {
    let s = tree();
    assert_eq!(keys(&s, "s", "--include", &["build/", "!*.md"]), ["build/out", "src/build/x"]);
    assert_eq!(keys(&s, "t", "--include", &["docs", "!deep/"]), ["docs/keep.md"]);
    assert_eq!(
        keys(&s, "u", "--include", &["!*.md", "!build"]),
        ["!bang", "#a", "a1", "name/x", "{{name}}/x"]
    );
}

#[test]
fn a_comment_that_looks_like_a_glob_gets_a_warning() {
    let s = tree();
    let warnings = |glob| s.run(&format!("import s d --no-index --exclude '{glob}'")).ok().stderr;
    assert!(warnings("#*").contains(r"write \#* to match"));
    assert!(!warnings("# build output").contains("comment"));
}
