//! What was purged does not come back with the next import, and what is new still does.

use serde_json::json;

use crate::repository::Repository;
use crate::sandbox::Sandbox;

/// One leaves the version's number behind, and the other not even its key.
const PURGES: [&str; 2] = ["purge s --containing secret --yes", "purge s a --yes"];

#[track_caller]
fn assert_stays_purged(s: &Sandbox, source: &str, purge: &str) {
    s.import(&format!("s {source}"));
    s.run("search s secret").ok();
    s.run(purge).ok();
    assert_eq!(s.import(&format!("s {source}")).0, 0, "{purge}");
}

#[track_caller]
fn assert_only_the_new_comes(s: &Sandbox, arguments: &str) {
    assert_eq!(s.import(&format!("s {arguments}")).0, 1);
    assert_eq!(s.text("get s a"), "mended");
    s.run("search s secret").exits(1, "");
}

#[test]
fn records_and_revisions() {
    let timed = |text: &str, _| json!({"key": "a", "time": 0, "text": text}).to_string() + "\n";
    let untimed = |text: &str, _| json!({"key": "a", "text": text}).to_string() + "\n";
    let wiki = |text: &str, id: usize| {
        let revision = format!("<id>{id}</id><timestamp>2020-01-01</timestamp><text>{text}</text>");
        format!(
            "<mediawiki><page><title>a</title><revision>{revision}</revision></page></mediawiki>"
        )
    };
    for spell in [timed, untimed, wiki] {
        for purge in PURGES {
            let s = Sandbox::new();
            let file = spell("public", 1) + &spell("secret", 2);
            s.write("in", &file);
            assert_stays_purged(&s, "in", purge);
            s.write("in", file + &spell("mended", 3));
            assert_only_the_new_comes(&s, "in");
            assert_eq!(s.import("s in"), (0, 3));
        }
    }
}

#[test]
fn commits() {
    for purge in PURGES {
        let r = Repository::new();
        r.commit(&[("a", "public")]);
        r.commit(&[("a", "secret")]);
        assert_stays_purged(&r, "r", purge);
        r.commit(&[("a", "mended")]);
        assert_only_the_new_comes(&r, "r");
        assert_eq!(r.import("s r"), (0, 3));
    }
}

#[test]
fn a_file_comes_back_once_it_has_changed() {
    for purge in PURGES {
        let s = Sandbox::new();
        s.write("d/a", "secret");
        assert_stays_purged(&s, "d", purge);
        s.write("d/a", "mended");
        assert_only_the_new_comes(&s, "d");
    }
}

#[test]
fn a_sequence_comes_back_only_with_again() {
    for purge in PURGES {
        let s = Sandbox::new();
        s.write("in", ">a\nsecret\n>b\nTT\n");
        assert_stays_purged(&s, "in", purge);
        s.write("in", ">a\nmended\n>b\nTT\n");
        assert_eq!(s.import("s in"), (0, 2));
        assert_only_the_new_comes(&s, "in --again");
    }
}

#[test]
fn what_a_time_cannot_tell_from_a_purged_version_gets_a_warning() {
    const WARNING: &str = "if they hold what was purged, purge again";
    for purge in PURGES {
        let r = Repository::new();
        r.commit(&[("a", "secret")]);
        r.commit(&[("b", "other")]);
        r.git(&format!("clone --depth 1 file://{} ../w", r.path("r").display()));
        assert_stays_purged(&r, "w", purge);
        r.git("-C ../w fetch --unshallow");
        r.run("import s w").exits(0, WARNING);
        r.run("purge s --containing secret --yes").ok();
        r.commit(&[("a", "mended")]);
        assert_eq!(r.run("import s r").ok().stderr, "");

        let (s, record) = (Sandbox::new(), |text| json!({"key": "a", "time": 0, "text": text}));
        s.write("in", record("secret").to_string());
        assert_stays_purged(&s, "in", purge);
        s.write("in", format!("{}\n{}", record("clean"), record("secret")));
        s.run("import s in").exits(0, WARNING);

        let s = Sandbox::new();
        s.write("in", r#"{"key": "a", "text": "secret"}"#);
        assert_stays_purged(&s, "in", purge);
        s.pipe("import copy -", s.text("export s")).ok();
        s.run("import copy in").exits(0, WARNING);
    }
}

#[test]
#[cfg(unix)]
fn a_file_from_the_future_stays_purged() {
    let s = Sandbox::new();
    s.write("d/a", "secret");
    let later = std::time::SystemTime::now() + std::time::Duration::from_secs(3600);
    std::fs::File::open(s.path("d/a")).unwrap().set_modified(later).unwrap();
    assert_stays_purged(&s, "d", PURGES[1]);
}

#[test]
fn an_export_keeps_a_head_on_an_erased_version() {
    let s = Sandbox::new();
    for line in ["put s a", "purge s a --yes", "put s a", "head s a 1"] {
        s.pipe(line, "text").ok();
    }
    s.pipe("import copy -", s.text("export s")).ok();
    assert_eq!(s.select("keys copy", "versions head"), json!([[2, 1]]));
}
