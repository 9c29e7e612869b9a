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
