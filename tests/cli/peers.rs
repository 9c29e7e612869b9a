//! The flags that ripgrep and git have too, against their own answers.

use std::collections::BTreeSet;
use std::process::Command;

use crate::repositories::retries;
use crate::repository::Repository;
use crate::sandbox::{Sandbox, run, words};

/// No file has a line twice, as `grep` gives equal lines once.
const FILES: [(&str, &str); 6] = [
    ("a.rs", "fn retry() {\n    retry_count += 1;\n    Retry.now();\n}\n--force it\nre.ry\n"),
    ("docs/b.md", "one\ntwo retry\nthree\nfour\nretrying été-retry\nrétry retryé\nRETRY"),
    ("docs/deep/c.rs", "(retry)\n_retry\nretry2 a retry\n"),
    ("dos.txt", "retry\r\nnot retry yet\r\n\r\nend\r\n"),
    ("vendor/d.rs", "retry\n"),
    ("empty", ""),
];

fn ripgrep(s: &Sandbox, flags: &str) -> Vec<String> {
    let mut command = Command::new("rg");
    command.args(["--no-config", "--no-ignore", "--sort=path", "-H"]);
    // Its patterns are regexes unless it is told otherwise, and ours the other way round.
    command.args((!flags.contains("-E")).then_some("-F"));
    command.args(words(flags).into_iter().filter(|&word| word != "-E")).arg(".");
    let found = run(command.current_dir(s.path("files")), b"");
    assert!(found.status < 2, "{}", found.stderr);
    found
        .text()
        .split_terminator('\n')
        .map(|line| line.replacen("./", "", 1).replace('\r', ""))
        .collect()
}

#[test]
#[ignore = "needs ripgrep"]
fn ripgreps_flags_give_ripgreps_answers() {
    let s = Sandbox::new();
    FILES.iter().for_each(|(name, text)| s.write(format!("files/{name}"), text));
    s.write("patterns", "retry\r\none\n");
    s.write("blank", "one\n\n");
    s.write("none", "");
    s.run("import s files").ok();
    s.run("import unindexed files --no-index").ok();
    let flags = [
        "retry",
        "-i retry",
        "-w retry",
        "-iw retry",
        "-S retry",
        "-S Retry",
        "-i -S Retry",
        "-S -i Retry",
        "-i -s retry",
        "-F re.ry",
        "-E re.ry",
        "-E -w 'retry|two'",
        "-w -e --force",
        "-e one -e four",
        r"-E -S '\Wretry'",
        "-E -S '[R]etry'",
        "-E 'retry$'",
        "-E --crlf 'retry$'",
        "-E --crlf '^$'",
        "-E --crlf 'end.'",
        "retry -g '*.rs'",
        "retry -g '!*.rs'",
        "retry -g 'docs/*'",
        "retry -g 'docs/**'",
        "retry -g '!vendor'",
        "retry -g '!deep/'",
        "retry -g '*.{md,txt}'",
        "retry -g '*.rs' -g '!d.rs'",
        "retry -g '/a.rs'",
        "retry -g docs",
        "-e re -e retry -e try",
        "-E -e 'ret' -e 'r[a-z]+y' -e 't+ry'",
        // ripgrep misses the empty match at the very end of a file without a last line break.
        "-E '[a-e]*' -g '!b.md'",
        "-f ../patterns",
        "-i -w -f ../patterns -e four",
        "-f ../blank -g '!b.md'",
        "-f ../none",
    ];
    for (flags, store) in flags.into_iter().flat_map(|it| [(it, "s"), (it, "unindexed")]) {
        let rows = |more: &str| {
            s.run(&format!("--json grep {store} {} {more}", flags.replace("../", ""))).rows()
        };
        let text = |value: &serde_json::Value| value.as_str().unwrap().replace('\r', "");
        let theirs = |more: &str| BTreeSet::from_iter(ripgrep(&s, &format!("{flags} {more}")));

        let keys = rows("-l").into_iter().map(|row| text(&row["key"]));
        assert_eq!(BTreeSet::from_iter(keys), theirs("-l"), "{flags}");
        let counts =
            rows("-c").into_iter().map(|row| format!("{}:{}", text(&row["key"]), row["count"]));
        assert_eq!(BTreeSet::from_iter(counts), theirs("-c"), "{flags}");
        for numbers in ["", "-n"] {
            let part = |row: &serde_json::Value| {
                let number = row.get("number").map(|it| format!("{it}:")).unwrap_or_default();
                format!("{}:{number}{}", text(&row["key"]), text(&row["line"]))
            };
            let mut parts = Vec::from_iter(rows(&format!("-o {numbers}")).iter().map(part));
            let mut expected = ripgrep(&s, &format!("{flags} -o {numbers}"));
            parts.sort();
            expected.sort();
            assert_eq!(parts, expected, "{flags} -o {numbers}");
        }
        let counts =
            rows("-o -c").into_iter().map(|row| format!("{}:{}", text(&row["key"]), row["count"]));
        assert_eq!(BTreeSet::from_iter(counts), theirs("-o -c"), "{flags} -o -c");
        for context in ["", "-A 1", "-B 2", "-C 1"] {
            let mut lines = BTreeSet::new();
            for row in rows(&format!("-n {context}")) {
                let [before, after] = ["before", "after"].map(|name| row[name].as_array().unwrap());
                let first = row["number"].as_u64().unwrap() - before.len() as u64;
                let all = (first..).zip(before.iter().chain([&row["line"]]).chain(after));
                lines.extend(all.map(|(number, line)| {
                    format!("{}:{number}:{}", text(&row["key"]), text(line))
                }));
            }
            let alike = "--field-context-separator=: --no-context-separator";
            assert_eq!(lines, theirs(&format!("-n {context} {alike}")), "{flags} {context}");
        }
    }
}

fn commits(r: &Repository, line: &str) -> Vec<String> {
    let mut commits = Vec::from_iter(
        r.rows(line).iter().map(|it| it["meta"]["commit"].as_str().unwrap().to_owned()),
    );
    commits.dedup();
    commits
}

#[test]
fn changes_log_and_blame_name_gits_commits() {
    let r = retries();
    let git = |line: &str| Vec::from_iter(r.git(line).lines().map(|it| it[..40].to_owned()));
    let pickaxe = "log --format=%H --reverse -S retry_count";
    assert_eq!(
        commits(&r, "changes r retry_count --sort time"),
        git(&format!("{pickaxe} --no-renames"))
    );
    assert_eq!(commits(&r, "changes r retry_count --sort time --follow"), git(pickaxe));
    assert_eq!(
        commits(&r, "changes r -i RETRY_COUNT --sort time --follow"),
        git(&format!("{pickaxe} -i"))
    );
    assert_eq!(commits(&r, "log r"), git("log --format=%H"));
    assert_eq!(
        commits(&r, "log r --first-parent --since @1600000150"),
        git("log --format=%H --since @1600000150")
    );
    let mut followed = git("log --format=%H --follow src/net.rs");
    followed.reverse();
    assert_eq!(commits(&r, "log r src/net.rs --follow"), followed);
    let mut blamed = git("blame -l -s --root src/net.rs");
    blamed.dedup();
    assert_eq!(commits(&r, "blame r src/net.rs --follow"), blamed);
    assert_eq!(r.rows("blame r src/net.rs --follow")[0]["key"], "src/client.rs");
}

#[cfg(unix)]
#[test]
fn git_applies_each_diff() {
    use std::os::unix::ffi::OsStrExt;

    let names: [&[u8]; 6] =
        [b"plain", b"a b", b"tab\there", b"q\"uo\\te", b"caf\xe9", "été".as_bytes()];
    let texts = [Some("one\ntwo"), Some("one\r\n2\n"), None, Some(""), Some("x\n"), Some(""), None];
    let r = Repository::new();
    for name in names.map(std::ffi::OsStr::from_bytes) {
        for (version, text) in (1..).zip(texts) {
            let command = if text.is_some() { "put s" } else { "delete s" };
            run(r.command(command).arg(name), text.unwrap_or("").as_ref()).ok();
            let diff = run(r.command("diff --git s").arg(name).arg(version.to_string()), b"").ok();
            r.git_with("apply", &diff.stdout);
            let applied = std::fs::read_to_string(r.path("r").join(name)).ok();
            assert_eq!(applied.as_deref(), text, "{name:?} {version}");
        }
    }
    assert!(
        r.text("diff s plain 3").starts_with("--- plain\tversion 2\n+++ /dev/null\tversion 3\n")
    );
    assert!(r.text("diff s 'tab\there' 1 2").starts_with("--- \"tab\\there\"\tversion 1\n"));
}

#[cfg(unix)]
#[test]
#[ignore = "needs patch"]
fn patch_applies_each_diff() {
    use std::os::unix::ffi::OsStrExt;

    let s = Sandbox::new();
    s.write("out/.keep", "");
    for name in [&b"a b"[..], b"new\nline", b"caf\xe9"].map(std::ffi::OsStr::from_bytes) {
        for (version, text) in (1..).zip([Some("one\ntwo"), Some("one\n2\n"), None]) {
            run(
                s.command(if text.is_some() { "put s" } else { "delete s" }).arg(name),
                text.unwrap_or("").as_ref(),
            )
            .ok();
            let diff = run(s.command("diff s").arg(name).arg(version.to_string()), b"").ok();
            run(
                Command::new("patch").args(["-p0", "--batch"]).current_dir(s.path("out")),
                &diff.stdout,
            )
            .ok();
            assert_eq!(
                std::fs::read_to_string(s.path("out").join(name)).ok().as_deref(),
                text,
                "{name:?}"
            );
        }
    }
}
