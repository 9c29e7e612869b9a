//! However git has packed a repository, its import is that of the loose objects.

use std::fs;

use crate::repository::Repository;

/// Each commit replaces one more line, so that the best deltas form long chains.
fn with_a_drifting_file() -> Repository {
    let (r, mut rng) = (Repository::new(), fastrand::Rng::with_seed(7));
    let mut lines = Vec::from_iter((0..40).map(|_| format!("{}\n", rng.u128(..))));
    for commit in 0..30 {
        lines[commit] = format!("{}\n", rng.u128(..));
        r.commit(&[("folder/a", &lines.concat()), (&format!("folder/{commit}"), "new\n")]);
    }
    r
}

fn exported(r: &Repository, arguments: &str) -> String {
    let _ = fs::remove_dir_all(r.path("s"));
    r.import(&format!("s {arguments} --no-index"));
    r.text("export s")
}

#[test]
fn every_kind_of_pack_gives_the_same_versions() {
    let r = with_a_drifting_file();
    let loose = exported(&r, "r");
    for packing in [
        "repack -adf",
        "-c repack.useDeltaBaseOffset=false repack -adf",
        "-c pack.indexVersion=1 repack -adf --depth=3",
    ] {
        r.git(packing);
        assert_eq!(exported(&r, "r"), loose, "{packing}");
    }
    r.git("clone --shared . ../borrower");
    assert_eq!(exported(&r, "borrower"), loose);
}

#[test]
fn objects_in_different_packs_are_kept_apart() {
    let r = Repository::new();
    // Packs of one shape, whose deltas lie at the same offsets.
    for letter in ["a", "b", "c"] {
        for len in [3000, 2000, 1000] {
            r.commit(&[("file", &letter.repeat(len))]);
        }
        r.git("-c pack.compression=0 repack -d");
    }
    r.import("s r");
    for version in 1..=9 {
        let expected = r.git(&format!("show HEAD~{}:file", 9 - version));
        assert_eq!(r.text(&format!("get s file --version {version}")), expected);
    }
}

#[test]
fn a_packed_blob_that_git_replaces_is_replaced() {
    let r = Repository::new();
    r.commit(&[("a", "wrong\n"), ("b", "right\n")]);
    r.git("repack -ad");
    r.git("replace HEAD:a HEAD:b");
    r.import("s r");
    assert_eq!(r.text("get s a"), "right\n");
}

#[test]
fn a_damaged_pack_is_reported() {
    let r = with_a_drifting_file();
    r.git("repack -adf");
    let files = fs::read_dir(r.path("r/.git/objects/pack")).unwrap().map(|it| it.unwrap().path());
    let pack = files.into_iter().find(|it| it.extension().unwrap() == "pack").unwrap();
    let sound = fs::read(&pack).unwrap();
    // Every object is needed, and only the pack's own checksum at its end is never read.
    for at in (12..sound.len() - 20).step_by(sound.len() / 25) {
        let mut damaged = sound.clone();
        damaged[at..at + 4].iter_mut().for_each(|byte| *byte ^= 0x55);
        fs::remove_file(&pack).unwrap();
        fs::write(&pack, damaged).unwrap();
        r.run(&format!("import s{at} r --no-index")).fails("cannot read ");
    }
}
