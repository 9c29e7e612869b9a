//! Every query with every filter gives the same rows in the library, on the command line and in Python.

use std::collections::BTreeSet;
use std::process::Command;

use annals::api::{self, Faces, Parameters};
use annals::{
    BlameOptions, Matches, Period, Query, Ranking, Rows, Snapshot, Timestamp, Version, VersionRange,
};
use serde::Serialize;
use serde_json::{Value, json};

use crate::repository::Repository;
use crate::sandbox::{run, words};

/// One option, as each face spells it.
struct Spelling<Library> {
    command: &'static str,
    python: &'static str,
    library: Library,
}

/// One question, with the library's answer.
struct Case {
    command: String,
    python: String,
    rows: Vec<Value>,
    has_order: bool,
}

const fn spelt<L>(command: &'static str, python: &'static str, library: L) -> Spelling<L> {
    Spelling { command, python, library }
}

fn version(number: u64) -> Version {
    Version::new(number).unwrap()
}

fn time(text: &str) -> Timestamp {
    text.parse().unwrap()
}

fn cat() -> Query {
    Query::literal("cat")
}

type Narrow = fn(Query) -> Query;

const FILTERS: &[Spelling<Narrow>] = &[
    spelt("", "", |it| it),
    spelt("--key zoo/pets.md", "key='zoo/pets.md'", |it| it.key("zoo/pets.md")),
    spelt("--prefix zoo/", "prefix='zoo/'", |it| it.prefix("zoo/")),
    spelt("--after-key pets.md", "after_key='pets.md'", |it| it.after_key("pets.md")),
    spelt("-g '*.md' -g '!hr/*'", "globs=['*.md', '!hr/*']", |it| {
        it.keys_where(|key| key.ends_with(b".md") && !key.starts_with(b"hr/"))
    }),
    spelt("--glob 'zoo/*'", "globs='zoo/*'", |it| it.keys_where(|key| key == b"zoo/pets.md")),
    spelt("-g 'zoo/**'", "glob='zoo/*'", |it| it.prefix("zoo/")),
    spelt("--rev 2", "revision='2'", |it| it.revision("2")),
    spelt("--versions 2..3", "versions=(2, 3)", |it| {
        it.versions(VersionRange::new(version(2), version(3)))
    }),
    spelt("--versions 2..", "versions=(2, None)", |it| {
        it.versions(VersionRange::new(version(2), Version::MAX))
    }),
    spelt("--versions ..2", "versions=(None, 2)", |it| {
        it.versions(VersionRange::new(Version::FIRST, version(2)))
    }),
    spelt("--subtree 2", "subtree=2", |it| it.subtree(version(2))),
    spelt("--meta stars=3", "meta={'stars': '3'}", |it| it.meta("stars", "3")),
    spelt("--since 2020-11", "since='2020-11'", |it| it.since(time("2020-11-01"))),
    spelt("--until 2020-11", "until='2020-11'", |it| it.until(time("2020-11-30T23:59:59Z"))),
    spelt("--at 2020-12-01", "at='2020-12-01'", |it| it.at(time("2020-12-01"))),
    spelt("--latest", "latest=True", Query::latest),
    spelt("--first-parent", "first_parent=True", Query::first_parent),
];

const PATTERNS: &[Spelling<fn() -> Query>] = &[
    spelt("CAT --ignore-case", "'CAT', ignore_case=True", || cat().ignore_case()),
    spelt("cat --smart-case", "'cat', smart_case=True", || cat().ignore_case()),
    spelt("Cat -S", "'Cat', smart_case=True", || Query::literal("Cat")),
    spelt("Cat -i --case-sensitive", "'Cat'", || Query::literal("Cat")),
    spelt("cafe --ignore-accents", "'cafe', ignore_accents=True", || {
        Query::literal("cafe").ignore_accents()
    }),
    spelt("cat --word-regexp", "'cat', whole_words=True", || cat().whole_words()),
    spelt("catalgue --errors 1", "'catalgue', errors=1", || Query::literal("catalgue").errors(1)),
    spelt("--regex 'c.t|dog'", "'c.t|dog', regex=True", || Query::regex("c.t|dog")),
    spelt("-E --fixed-strings c.t", "'c.t'", || Query::literal("c.t")),
    spelt("-E --crlf cat$", "'cat$', regex=True, crlf=True", || Query::regex("cat$").crlf()),
    spelt("--hex 636174", "b'cat'", cat),
    spelt("cat --min-count 2", "'cat', min_count=2", || cat().min_count(2)),
    spelt("cat --within 9", "'cat', within=9", || cat().within(9)),
    spelt("--regexp cat -e dog", "Query('cat') | 'dog'", || cat().or(Query::literal("dog"))),
    spelt("cat --and dog --min-count 2", "Query('cat', min_count=2) & 'dog'", || {
        cat().min_count(2).and(Query::literal("dog"))
    }),
    spelt("cat --not dog", "Query('cat') - 'dog'", || cat().and_not(Query::literal("dog"))),
    spelt("cat --or dog --or eel --at-least 2", "Query.at_least(2, ['cat', 'dog', 'eel'])", || {
        Query::at_least(2, ["cat", "dog", "eel"].map(Query::literal))
    }),
];

fn all<T: Serialize>(rows: annals::Result<Rows<T>>) -> Vec<Value> {
    rows.unwrap().map(|row| json!(row.unwrap())).collect()
}

fn each<T: Serialize>(rows: annals::Result<Vec<T>>) -> Vec<Value> {
    rows.unwrap().iter().map(|row| json!(row)).collect()
}

type View = fn(&Matches) -> Vec<Value>;

const VIEWS: &[Spelling<View>] = &[
    spelt("search", "documents()", |it| all(it.documents())),
    spelt("search --first", "first()", |it| all(it.first())),
    spelt("search --last", "last()", |it| all(it.last())),
    spelt("search --gone", "gone()", |it| all(it.gone())),
    spelt("search --subtrees", "subtrees()", |it| all(it.subtrees())),
    spelt("search --depth 1", "at_depth(1)", |it| all(it.at_depth(1))),
    spelt("search --frequencies", "frequencies()", |it| {
        let rows = it.frequencies().unwrap().map(Result::unwrap);
        let flat = |&(range, count): &(VersionRange, u64)| json!([range.first, range.last, count]);
        rows.map(|row| json!({"key": json!(row)["key"], "runs": Vec::from_iter(row.runs.iter().map(flat))}))
            .collect()
    }),
    spelt("grep", "lines()", |it| all(it.lines())),
    spelt("grep -B 1 -A 2", "lines_in_context(1, 2)", |it| all(it.lines_in_context(1, 2))),
    spelt("changes", "changes()", |it| all(it.changes())),
    spelt("changes --sort time -p", "changes(sort='time', patch=True)", |it| {
        let mut rows = all(it.changes());
        rows.sort_by_key(|row| time(row["time"].as_str().unwrap()));
        rows
    }),
    spelt("changes --follow", "changes(follow=True)", |it| all(it.changes())),
    spelt("changes --lines", "changes(lines=True)", |it| all(it.line_changes())),
    spelt("count", "counts()", |it| vec![json!(it.counts().unwrap())]),
    spelt("locate", "occurrences()", |it| all(it.occurrences())),
    spelt("top -k 3", "top(3)", |it| each(it.top(3, &Ranking::Count))),
    spelt("top --by bm25 --per-document", "top(by='bm25', per_document=True)", |it| {
        each(it.top_per_document(10, &Ranking::Bm25))
    }),
    spelt("top --by meta:stars", "top(by='meta:stars')", |it| {
        each(it.top(10, &Ranking::Meta("stars".into())))
    }),
    spelt("trend", "trend()", |it| each(it.trend(Period::Month))),
];

/// The command line refuses these, where the library answers with what is left.
const REFUSED: [(&str, &str); 2] = [("--gone", "--latest"), ("trend", "--at ")];

const TRACED: &str = "so a cat and a dog met, and an eel and a cat too";

/// A store `s` with a merge, a rename, deletions, a withheld version and metadata.
fn history() -> Repository {
    let r = Repository::new();
    let commit = |files: &[(&str, &str)]| {
        r.clock.set(r.clock.get() + 20 * 86_400);
        r.commit(files);
    };
    let pets = |first: &str, last: &str| format!("{first}\none\ntwo\nthree\nfour\nfive\n{last}\n");
    commit(&[
        ("pets.md", &pets("a cat", "an eel")),
        ("hr/notes.md", "Cat caf\u{e9}\r\nc.t cat\r\n"),
    ]);
    commit(&[
        ("pets.md", &pets("a cat and a dog", "an eel")),
        ("zoo/deep/list", "catalogue cat\n"),
    ]);
    r.git("checkout -q -b side");
    commit(&[("pets.md", &pets("a cat and a dog", "an eel and a cat"))]);
    r.git("checkout -q main");
    commit(&[("pets.md", &pets("a dog", "an eel")), ("hr/notes.md", "nothing\n")]);
    r.git("merge -q --no-edit side");
    std::fs::create_dir_all(r.path("r/zoo")).unwrap();
    r.git("mv pets.md zoo/pets.md");
    commit(&[]);
    commit(&[("zoo/pets.md", &pets("a dog, cat, cat", "an eel and a cat"))]);
    r.run("import s r").ok();
    let pages = r#"{"key": "wiki", "time": "2020-10-01", "text": "cat", "stars": 3, "revision": "1"}
        {"key": "wiki", "time": "2020-11-02", "text": "a cat, a cat", "stars": 5, "revision": "2"}
        {"key": "wiki", "time": "2020-12-03", "withheld": true}
        {"key": "wiki", "time": "2021-01-04", "text": "a cat and a dog", "stars": 3}"#;
    r.pipe("import s - --no-index", pages).ok();
    r
}

fn entries(rows: annals::Result<Rows<annals::FeedEntry>>, hides_merges: bool) -> Vec<Value> {
    let flatten = |entry: Value| {
        let mut row = entry["info"].clone();
        row["key"] = entry["key"].clone();
        // The command line leaves out an empty list of merges, and hides them with first parents.
        if hides_merges || row["merges"] == json!([]) {
            row.as_object_mut().unwrap().remove("merges");
        }
        row
    };
    all(rows).into_iter().map(flatten).collect()
}

fn pattern_cases(snapshot: &Snapshot) -> Vec<Case> {
    let filtered = FILTERS.iter().map(|it| {
        (format!("cat {}", it.command), format!("'cat', {}", it.python), (it.library)(cat()))
    });
    let patterns = PATTERNS.iter().map(|it| (it.command.into(), it.python.into(), (it.library)()));
    let mut cases = Vec::new();
    for (options, keywords, query) in filtered.chain(patterns) {
        for view in VIEWS {
            let command = format!("{} s {options}", view.command);
            if REFUSED.iter().any(|(one, other)| command.contains(one) && command.contains(other)) {
                continue;
            }
            let follows = view.command.contains("--follow");
            let query = if follows { query.clone().follow_renames() } else { query.clone() };
            cases.push(Case {
                command,
                python: format!("s.search({keywords}).{}", view.python),
                rows: (view.library)(&snapshot.search(&query).unwrap()),
                // The order of lines with the same first version is not fixed.
                has_order: view.command != "grep",
            });
        }
    }
    cases
}

fn other_cases(snapshot: &Snapshot) -> Vec<Case> {
    let mut cases = Vec::new();
    let mut add =
        |command, python, rows| cases.push(Case { command, python, rows, has_order: true });
    for Spelling { command, python, library } in FILTERS {
        let filters = library(Query::any());
        let hides_merges = *command == "--first-parent";
        add(
            format!("log s {command}"),
            format!("s.versions({python})"),
            entries(snapshot.versions(&filters), hides_merges),
        );
        let trace = snapshot.trace(TRACED.as_bytes()).unwrap().among(&filters).unwrap();
        add(
            format!("trace s traced --min-length 5 --sources {command}"),
            format!("s.trace({TRACED:?}, min_length=5, sources=True, {python})"),
            all(trace.min_length(5).with_sources().stretches()),
        );
        if !command.starts_with("--key") {
            add(
                format!("log s zoo/pets.md --follow {command}"),
                format!("s.history('zoo/pets.md', follow=True, {python})"),
                entries(
                    snapshot.history_with("zoo/pets.md", &filters.follow_renames()),
                    hides_merges,
                ),
            );
        }
    }
    let head = snapshot.head("zoo/pets.md").unwrap().unwrap();
    for (command, python, options) in [
        ("", "", BlameOptions::new()),
        ("--follow", "follow=True", BlameOptions::new().follow_renames(true)),
        ("--moved", "moved=True", BlameOptions::new().moved(true)),
        (
            "--ignore-whitespace --skip-reverts --lines 2,3",
            "ignore_whitespace=True, skip_reverts=True, lines='2,3'",
            BlameOptions::new().ignore_whitespace(true).skip_reverts(true).lines(2..=3),
        ),
        (
            "--follow --first-parent",
            "follow=True, first_parent=True",
            BlameOptions::new().follow_renames(true).first_parent(true),
        ),
    ] {
        add(
            format!("blame s zoo/pets.md {command}"),
            format!("s.blame('zoo/pets.md', {python})"),
            each(snapshot.blame_with("zoo/pets.md", head, &options).map(Option::unwrap)),
        );
    }
    add(
        "keys s --prefix zoo/".into(),
        "s.documents('zoo/')".into(),
        all(snapshot.documents("zoo/")),
    );
    cases
}

fn cases(r: &Repository) -> Vec<Case> {
    r.write("traced", TRACED);
    let open = |name: &str| {
        let options = annals::Store::options();
        api::open_to_read(&r.path(name), &options, &mut api::Unobserved)
            .unwrap()
            .snapshot()
            .unwrap()
    };
    let mut cases = pattern_cases(&open("s"));
    cases.extend(other_cases(&open("s")));
    cases.push(Case {
        command: "changes r cat --follow".into(),
        python: "annals_db.open('r').search('cat').changes(follow=True)".into(),
        rows: all(open("r").search(&cat().follow_renames()).unwrap().changes()),
        has_order: true,
    });
    cases
}

/// A face's rows may have more fields than the expected ones, and lack none of them.
#[track_caller]
fn assert_agree(asked: &str, has_order: bool, expected: &[Value], found: &[Value]) {
    let same_value = |a: &Value, b: &Value| match (a.as_f64(), b.as_f64()) {
        (Some(a), Some(b)) => (a - b).abs() < 1e-9,
        _ => a == b,
    };
    let holds = |found: &Value, expected: &Value| {
        let mut fields = expected.as_object().unwrap().iter();
        fields.all(|(name, value)| found.get(name).is_some_and(|it| same_value(it, value)))
    };
    let is_there = |(index, row): (usize, &Value)| match has_order {
        true => holds(&found[index], row),
        false => found.iter().any(|it| holds(it, row)),
    };
    let agree = expected.len() == found.len() && expected.iter().enumerate().all(is_there);
    assert!(agree, "{asked}\nexpected {}\nfound    {}", json!(expected), json!(found));
}

/// Checks the command line against the library, and returns its rows.
fn ask_the_command_line(r: &Repository, case: &Case) -> Vec<Value> {
    let run = r.run(&format!("--json {}", case.command));
    assert!(run.status < 2, "{}: {}", case.command, run.stderr);
    assert_agree(&case.command, case.has_order, &case.rows, &run.rows());
    run.rows()
}

#[test]
fn the_command_line_gives_the_librarys_rows() {
    let r = history();
    let cases = cases(&r);
    for case in &cases {
        ask_the_command_line(&r, case);
    }
    // An option that changed nothing here could be lost in a face without being noticed.
    let listing = |options: &str| {
        let case = cases.iter().find(|it| it.command == format!("locate s {options}")).unwrap();
        &case.rows
    };
    for filter in &FILTERS[1..] {
        let rows = listing(&format!("cat {}", filter.command));
        assert!(!rows.is_empty() && rows != listing("cat "), "{}", filter.command);
    }
    assert!(PATTERNS.iter().all(|pattern| !listing(pattern.command).is_empty()));
}

const PYTHON: &str = r#"
import dataclasses, datetime, json, sys
import annals_db
from annals_db import Query

def plain(value):
    if isinstance(value, datetime.datetime):
        return value.strftime("%Y-%m-%dT%H:%M:%SZ")
    return value.decode() if isinstance(value, bytes) else dataclasses.asdict(value)

s = annals_db.open("s", read_only=True)
for line in sys.stdin:
    answer = eval(line)
    print(json.dumps([answer] if dataclasses.is_dataclass(answer) else list(answer), default=plain))
"#;

#[test]
#[ignore = "needs `python` with the package installed"]
fn python_gives_the_same_rows() {
    let r = history();
    let cases = cases(&r);
    let expressions: Vec<&str> = cases.iter().map(|case| &case.python[..]).collect();
    let mut python = Command::new("python");
    python.args(["-P", "-c", PYTHON]).current_dir(r.path(""));
    let answers = run(&mut python, expressions.join("\n").as_bytes()).ok().rows();
    assert_eq!(answers.len(), cases.len());
    for (case, answer) in cases.iter().zip(&answers) {
        let from_command_line = ask_the_command_line(&r, case);
        assert_agree(&case.python, case.has_order, &from_command_line, answer.as_array().unwrap());
    }
}

#[test]
fn the_cases_use_every_filter_and_every_option_of_a_pattern() {
    let spellings = FILTERS.iter().map(|it| (it.command, it.python));
    let spellings: Vec<_> =
        spellings.chain(PATTERNS.iter().map(|it| (it.command, it.python))).collect();
    let options: BTreeSet<&str> = spellings.iter().flat_map(|it| words(it.0)).collect();
    for parameter in [api::Filters::parameters(), api::Matching::parameters()].concat() {
        if parameter.faces != Faces::Programs {
            assert!(options.contains(&*format!("--{}", parameter.option())), "{parameter:?}");
        }
        if parameter.faces != Faces::Text {
            let keyword = format!("{}=", parameter.name);
            assert!(spellings.iter().any(|it| it.1.contains(&keyword)), "{parameter:?}");
        }
    }
}
