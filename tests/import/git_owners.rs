//! Whose repositories are read, where their stores lie, and who may read those.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::repository::Repository;
use crate::sandbox::{Run, run, words};

const ANN: u32 = 60_001;
const BOB: u32 = 60_002;
const TEAM: u32 = 60_003;

fn with_a_secret(options: &str) -> Repository {
    let r = Repository::init(options);
    r.commit(&[("src/a", "walrus\n")]);
    r.write("global", "");
    r
}

fn mode(r: &Repository, path: &str) -> u32 {
    r.path(path).metadata().unwrap().mode() & 0o7777
}

fn set_mode(r: &Repository, path: &str, mode: u32) {
    fs::set_permissions(r.path(path), fs::Permissions::from_mode(mode)).unwrap();
}

fn is_root(r: &Repository) -> bool {
    r.path("global").metadata().unwrap().uid() == 0
}

fn shell(r: &Repository, script: &str) {
    run(Command::new("sh").args(["-c", script]).current_dir(r.path("")), b"").ok();
}

/// A program with the sandbox's own settings and cache folder.
fn isolated(r: &Repository, program: impl AsRef<std::ffi::OsStr>, line: &str) -> Command {
    let mut command = Command::new(program);
    command.args(words(line)).current_dir(r.path("")).env_clear();
    command.env("PATH", std::env::var_os("PATH").unwrap()).env("GIT_CONFIG_NOSYSTEM", "1");
    command.env("GIT_CONFIG_GLOBAL", r.path("global")).env("XDG_CACHE_HOME", r.path("cache"));
    command
}

fn annals(r: &Repository, line: &str) -> Run {
    run(&mut isolated(r, env!("CARGO_BIN_EXE_annals"), line), b"")
}

/// Only for root. The user runs a copy of the binary, as it may have no way to where that was built.
fn annals_as(r: &Repository, user: u32, line: &str) -> Run {
    if !r.path("annals").exists() {
        let binary = env!("CARGO_BIN_EXE_annals");
        shell(
            r,
            &format!("cp '{binary}' annals && mkdir -m 777 cache && chmod a+rx . annals global"),
        );
    }
    run(isolated(r, r.path("annals"), line).uid(user).gid(TEAM), b"")
}

#[test]
fn the_store_has_the_modes_that_git_gives_its_own_files() {
    for shared in ["umask", "0600", "0640", "0660", "group", "all"] {
        let r = with_a_secret(&format!("--shared={shared}"));
        annals(&r, "search r walrus").ok();
        let git_folder = mode(&r, "r/.git/refs/heads");
        assert_eq!(mode(&r, "r/.git/annals"), git_folder, "{shared}");
        assert_eq!(mode(&r, "r/.git/annals/log"), mode(&r, "r/.git/refs/heads/main"), "{shared}");
    }
}

#[test]
fn a_store_becomes_private_when_its_repository_does() {
    let r = with_a_secret("--shared=all");
    annals(&r, "search r walrus").ok();
    r.git("config core.sharedRepository 0600");
    annals(&r, "search r walrus").ok();
    assert_eq!(mode(&r, "r/.git/annals") & 0o777, 0o700);
}

#[test]
fn linked_working_trees_share_one_store_and_their_old_ones_go() {
    let r = with_a_secret("");
    r.git("worktree add ../linked");
    r.commit(&[("src/a", "seal\n")]);
    r.import("r/.git/worktrees/linked/annals r --no-index");
    for (tree, text) in [("linked", "walrus\n"), ("r", "seal\n"), ("linked/src", "walrus\n")] {
        assert_eq!(annals(&r, &format!("get {tree} src/a")).ok().text(), text);
        assert!(!r.path("r/.git/worktrees/linked/annals").exists());
    }
    assert_eq!(r.rows("log r/.git/annals src/a").len(), 2);
}

#[test]
fn a_link_in_place_of_the_store_is_not_followed() {
    let r = with_a_secret("");
    fs::create_dir(r.path("elsewhere")).unwrap();
    symlink(r.path("elsewhere"), r.path("r/.git/annals")).unwrap();
    annals(&r, "search r walrus").exits(0, "cache/annals/");
    assert_eq!(fs::read_dir(r.path("elsewhere")).unwrap().count(), 0);
}

#[test]
fn a_read_only_repository_has_a_private_store_in_the_cache_folder() {
    let r = with_a_secret("");
    // Root may write anywhere.
    let query = || {
        let line = "search r walrus";
        if is_root(&r) { annals_as(&r, ANN, line) } else { annals(&r, line) }
    };
    if is_root(&r) {
        shell(&r, &format!("chown -R {ANN} r"));
    }
    set_mode(&r, "r/.git", 0o555);
    let (first, second) = (query(), query());
    set_mode(&r, "r/.git", 0o755);
    first.exits(0, "cache/annals/");
    assert_eq!(second.ok().stderr, "");
    let store = fs::read_dir(r.path("cache/annals")).unwrap().next().unwrap().unwrap();
    assert_eq!(store.metadata().unwrap().mode() & 0o777, 0o700);
    assert!(!r.path("r/.git/annals").exists());
}

#[test]
#[ignore = "needs root"]
fn as_root_another_users_repository_is_refused_when_git_refuses_it() {
    let r = with_a_secret("");
    r.git("worktree add ../linked");
    let top = r.path("").canonicalize().unwrap().display().to_string();
    let owned = ["r", "r/.git", "linked/.git", "r/.git/worktrees/linked"];
    let mut refusals = 0;
    for (path, folder) in owned.into_iter().zip(["r/src", "r", "linked", "linked"]) {
        shell(&r, &format!("chown -R 0 r linked && chown {ANN} {path}"));
        for safe in ["", "*", "TOP/r", "TOP/r/.git", "TOP/linked", "TOP/*", "TOP", "*,"] {
            let lines =
                safe.split(',').map(|it| format!("directory = {}\n", it.replace("TOP", &top)));
            r.write("global", format!("[safe]\n{}", String::from_iter(lines)));
            let git = run(&mut isolated(&r, "git", &format!("-C {folder} log")), b"");
            let import = format!("import s {folder} --format git --no-index");
            for ours in [annals(&r, &format!("search {folder} walrus")), annals(&r, &import)] {
                assert_eq!(ours.status == 0, git.status == 0, "{path} {safe}: {}", ours.stderr);
                assert_eq!(ours.stderr.contains("safe.directory"), git.status != 0);
            }
            refusals += usize::from(git.status != 0);
        }
    }
    assert_eq!(refusals, 20);
}

#[test]
#[ignore = "needs root"]
fn as_root_a_query_locks_nobody_out() {
    let r = with_a_secret("--shared=0600");
    shell(&r, &format!("chown -R {ANN}:{TEAM} r"));
    let mut under_sudo = isolated(&r, env!("CARGO_BIN_EXE_annals"), "search r walrus");
    run(under_sudo.env("SUDO_UID", ANN.to_string()), b"").ok();
    shell(&r, &format!("test -z \"$(find r/.git/annals ! -user {ANN})\""));
    annals_as(&r, ANN, "put r/.git/annals key global").ok();

    let r = with_a_secret("--shared=group");
    r.write("global", "[safe]\ndirectory = *\n");
    shell(&r, &format!("chgrp -R {TEAM} r"));
    for (user, text) in [(ANN, "seal\n"), (BOB, "otter\n")] {
        r.commit(&[("src/a", text)]);
        assert_eq!(annals_as(&r, user, "get r src/a").ok().text(), text);
    }
    assert_eq!(fs::read_dir(r.path("cache")).unwrap().count(), 0);
}
