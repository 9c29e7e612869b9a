use std::collections::BTreeSet;
use std::fs::{self, File};
use std::process::Command;

use fastrand::Rng;
use tempfile::TempDir;

use super::*;

fn compile(lines: &[&str]) -> RuleSet {
    let rules = lines.iter().filter_map(|line| Rule::parse(line).unwrap());
    RuleSet::new(&Vec::from_iter(rules)).unwrap()
}

#[test]
fn the_spellings_that_git_lacks() {
    for (line, ignored, kept) in [
        ("*.{c,h}", "a.c src/a.h", "a.o a.{c,h}"),
        ("{a,b{1,2}}/", "a/x b2/x", "a b/x"),
        ("{a,b/c}", "a b/c", "b/a"),
        ("{docs/**,**/x}", "docs/a/b x y/x", "docs"),
        ("a{,.txt}", "a.txt", "a"),
        ("{{name}}/{a,b}", "{{name}}/a", "name/a"),
        (r"{a\,b}", "{a,b}", "a"),
        ("[{]a,b}", "{a,b}", "a"),
        ("{a,b", "{a,b", "a"),
        ("./docs", "docs/a", "src/docs/a"),
        ("build//", "src/build/a", "build"),
    ] {
        let rules = compile(&[line]);
        assert!(ignored.split(' ').all(|path| rules.ignores(path.as_bytes())), "{line}");
        assert!(!kept.split(' ').any(|path| rules.ignores(path.as_bytes())), "{line}");
    }
}

#[test]
fn a_malformed_line_is_refused_with_its_reason() {
    for (line, reason) in [
        ("[a", "not closed"),
        ("[]", "not closed"),
        ("a\\", "backslash"),
        ("[[:word:]]", "no class [:word:]"),
        (&"{a,b}".repeat(20), "more than 10000"),
    ] {
        assert!(Rule::parse(line).unwrap_err().to_string().contains(reason), "{line}");
    }
}

/// An empty repository, in which git is asked about paths that need not exist.
struct Git(TempDir);

impl Git {
    fn new() -> Git {
        let git = Git(tempfile::tempdir().unwrap());
        assert!(git.command(&["init", "--quiet"]).status().unwrap().success());
        git
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut git = Command::new("git");
        git.env_clear().env("PATH", std::env::var_os("PATH").unwrap());
        git.env("GIT_CONFIG_NOSYSTEM", "1").current_dir(&self.0);
        git.args(["-c", "core.ignoreCase=false"]).args(arguments);
        git
    }

    /// Each case gets a folder with its own `.gitignore`, so that one process answers for all.
    fn ignored(&self, cases: &[Case]) -> BTreeSet<Vec<u8>> {
        let mut paths = Vec::new();
        for (number, case) in cases.iter().enumerate() {
            let folder = self.0.path().join(number.to_string());
            fs::create_dir_all(&folder).unwrap();
            fs::write(folder.join(".gitignore"), case.lines.join("\n") + "\n").unwrap();
            case.paths.iter().for_each(|path| paths.extend([in_case(number, path), vec![0]]));
        }
        let list = self.0.path().join("paths");
        fs::write(&list, paths.concat()).unwrap();
        let mut command = self.command(&["check-ignore", "--no-index", "--stdin", "-z"]);
        let output = command.stdin(File::open(list).unwrap()).output().unwrap();
        assert!(output.stderr.is_empty(), "{}", output.stderr.escape_ascii());
        output.stdout.split(|&byte| byte == 0).map(<[u8]>::to_vec).collect()
    }

    /// Whether this git lets the stars of `a**/b` cross folders, as 2.47 does against its manual.
    fn lets_stars_follow_a_literal(&self) -> bool {
        let case = Case { lines: vec!["a**/b".into()], paths: vec![b"a/x/b".to_vec()] };
        self.ignored(&[case]).contains(&in_case(0, b"a/x/b"))
    }
}

fn in_case(number: usize, path: &[u8]) -> Vec<u8> {
    [format!("{number}/").as_bytes(), path].concat()
}

struct Case {
    lines: Vec<String>,
    paths: Vec<Vec<u8>>,
}

/// No comma, and no dot that could start a `./`.
const PIECES: &[&str] = &[
    "a", "a", "b", "b", "ab", "A", "1", "a.b", "é", "/", "/", "/", "/", "*", "*", "*", "**", "**/",
    "/**", "/**/", "***", "?", "?", " ", "\t", "\r", "\\", "\\ ", "\\\\", "\\*", "\\/", "\\a", "!",
    "#", "{", "}", "{a}", "[", "]", "-", ":", "^",
];
const CLASS_PIECES: &[&str] = &[
    "a",
    "b",
    "z",
    "1",
    "é",
    "/",
    "-",
    "-",
    "!",
    "^",
    "]",
    "[",
    ":",
    "[:",
    "\\",
    "\\]",
    "*",
    " ",
    "[:alnum:]",
    "[:alpha:]",
    "[:blank:]",
    "[:cntrl:]",
    "[:digit:]",
    "[:graph:]",
    "[:lower:]",
    "[:print:]",
    "[:punct:]",
    "[:space:]",
    "[:upper:]",
    "[:xdigit:]",
    "[:none:]",
];
const COMMON_NAMES: &[&[u8]] = &[b"a", b"b", b"ab", b"a.b"];
const ODD_BYTES: &[u8] = b"Az1 \t\r\n\x0b\x0c\x7f\\*?!#{}[]-:^\xc3\xa9\xff";

fn random_line(rng: &mut Rng) -> String {
    let mut line = rng.choice(["", "", "", "!"]).unwrap().to_owned();
    for _ in 0..rng.usize(0..6) {
        if rng.usize(..6) == 0 {
            line.push('[');
            (0..rng.usize(1..5)).for_each(|_| line += rng.choice(CLASS_PIECES).unwrap());
            line.push(']');
        } else {
            line += rng.choice(PIECES).unwrap();
        }
    }
    line
}

/// Some names are those of the rules, so that odd rules match too.
fn random_path(rng: &mut Rng, lines: &[String]) -> Vec<u8> {
    let mut names = Vec::new();
    for _ in 0..rng.usize(1..5) {
        let mut name = match rng.usize(..4) {
            0 => Vec::from_iter((0..rng.usize(1..3)).map(|_| *rng.choice(ODD_BYTES).unwrap())),
            1 => {
                let names: Vec<_> = rng.choice(lines).unwrap().split('/').collect();
                rng.choice(names).unwrap().into()
            }
            _ => rng.choice(COMMON_NAMES).unwrap().to_vec(),
        };
        name.retain(|byte| !b"\\*! ".contains(byte) || rng.bool());
        names.push(if name.is_empty() { b"a".to_vec() } else { name });
    }
    names.join(&b'/')
}

/// Returns how many paths were compared, and how many of them are ignored.
fn compare_with_git(seeds: std::ops::Range<u64>) -> (usize, usize) {
    let git = Git::new();
    let takes_any_stars = git.lets_stars_follow_a_literal();
    let is_comparable = |line: &String| {
        let has_stars_in_a_name =
            line.match_indices("**").any(|(at, _)| at > 0 && !line[..at].ends_with(['/', '*']));
        !trim_end(line).ends_with("//") && (takes_any_stars || !has_stars_in_a_name)
    };
    let mut compared = 0;
    let mut ignored = 0;
    for seed in seeds {
        let mut rng = Rng::with_seed(seed);
        let mut cases = Vec::new();
        for _ in 0..500 {
            let count = rng.usize(1..4);
            let lines = std::iter::repeat_with(|| random_line(&mut rng)).filter(is_comparable);
            let lines = Vec::from_iter(lines.take(count));
            let paths = Vec::from_iter((0..20).map(|_| random_path(&mut rng, &lines)));
            cases.push(Case { lines, paths });
        }
        let ignored_by_git = git.ignored(&cases);
        for (number, Case { lines, paths }) in cases.iter().enumerate() {
            // A line that is refused is left out, so git must never match it either.
            let rules = lines.iter().filter_map(|line| Rule::parse(line).ok().flatten());
            let rules = RuleSet::new(&Vec::from_iter(rules)).unwrap();
            for path in paths {
                let expected = ignored_by_git.contains(&in_case(number, path));
                assert_eq!(rules.ignores(path), expected, "{lines:?} on {}", path.escape_ascii());
                compared += 1;
                ignored += usize::from(expected);
            }
        }
    }
    (compared, ignored)
}

#[test]
fn generated_rules_ignore_what_git_ignores() {
    let (compared, ignored) = compare_with_git(0..2);
    assert!(ignored > compared / 10 && ignored < compared / 2, "{ignored} of {compared}");
}

#[test]
#[ignore = "takes a minute"]
fn two_million_generated_paths_agree_with_git() {
    let (compared, ignored) = compare_with_git(2..202);
    println!("{compared} paths agree, of which {ignored} are ignored");
}
