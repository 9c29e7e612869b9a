//! A history in which every answer follows from the commit's number, so that a reader can check
//! any snapshot without hearing from the writer.
//!
//! Each commit adds a version to one of the pages in turn, and to the total. A page holds the
//! entries of its last few commits.

use annals::{Query, Result, Snapshot, Store, Version, VersionRange};

const PAGES: u64 = 8;
const ENTRIES_PER_PAGE: u64 = 24;

fn key(commit: u64) -> String {
    format!("page-{}", commit % PAGES)
}

fn version(commit: u64) -> u64 {
    commit.div_ceil(PAGES)
}

fn entry(commit: u64) -> String {
    format!("entry {commit} of the ledger, {:x}\n", commit.wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

fn text(commit: u64) -> String {
    let held = (1..=commit).rev().step_by(PAGES as usize).take(ENTRIES_PER_PAGE as usize);
    held.map(entry).collect()
}

/// Makes the next commit.
pub fn extend(store: &Store) -> Result<u64> {
    let mut transaction = store.begin()?;
    let commit = Snapshot::commit(&transaction).get() + 1;
    transaction.put(key(commit), text(commit))?;
    transaction.put("total", format!("total {commit}"))?;
    Ok(transaction.commit()?.get())
}

/// Checks reads and searches around a random commit.
pub fn check(snapshot: &Snapshot, rng: &mut fastrand::Rng) -> Result<()> {
    let last = snapshot.commit().get();
    assert_eq!(snapshot.get("total")?, (last > 0).then(|| format!("total {last}").into_bytes()));
    assert_eq!(snapshot.search(&Query::literal("total "))?.counts()?.versions, last);

    let commit = rng.u64(1..=last + 1);
    let number = |number| Version::new(number).unwrap_or(Version::FIRST);
    let expected = (commit <= last).then(|| text(commit).into_bytes());
    assert_eq!(snapshot.get_version(key(commit), number(version(commit)))?, expected);

    let holders = (commit..=last).step_by(PAGES as usize).take(ENTRIES_PER_PAGE as usize);
    let range = |newest| VersionRange::new(number(version(commit)), number(version(newest)));
    let expected = holders.last().map(|newest| (key(commit).into_bytes(), vec![range(newest)]));
    let found = snapshot.search(&Query::literal(entry(commit)))?.documents()?;
    let found: Vec<_> =
        found.map(|row| row.map(|it| (it.key, it.ranges))).collect::<Result<_>>()?;
    assert_eq!(found, Vec::from_iter(expected));
    Ok(())
}
