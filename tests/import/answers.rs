//! What a store answers, with each version named by its source's id instead of its number.

use std::collections::BTreeMap;

use annals::{CommitId, Query, Snapshot, Store, Timestamp, Version};

/// A store that is searched by scanning until it is told to index.
pub fn new_store() -> (tempfile::TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::options().background_indexing(false).open(folder.path()).unwrap();
    (folder, store)
}

/// A version's time, its text, and the names of its first and its merged parents.
type Described = (Timestamp, Option<Vec<u8>>, Vec<Option<String>>);

pub struct Answers<'a> {
    pub snapshot: Snapshot,
    /// The item of metadata that names a version.
    pub id: &'a str,
}

impl Answers<'_> {
    fn name(&self, key: &[u8], version: Version) -> String {
        let info = self.snapshot.version(key, version).unwrap().unwrap();
        format!("{} {}", key.escape_ascii(), info.meta[self.id])
    }

    /// Every version, by its name.
    pub fn versions(&self) -> BTreeMap<String, Described> {
        let describe = |annals::FeedEntry { key, info, .. }| {
            let parents = [info.parent].into_iter().chain(info.merges.iter().copied().map(Some));
            let parents = parents.map(|parent| parent.map(|it| self.name(&key, it))).collect();
            let text = self.snapshot.get_version(&key, info.version).unwrap();
            (self.name(&key, info.version), (info.time, text, parents))
        };
        self.snapshot.feed(CommitId::default()).unwrap().map(Result::unwrap).map(describe).collect()
    }

    pub fn changes(&self, query: &Query) -> Vec<(String, u64, u64)> {
        let rows = self.snapshot.search(query).unwrap().changes().unwrap().map(Result::unwrap);
        let mut rows: Vec<_> =
            rows.map(|it| (self.name(&it.key, it.version), it.before, it.after)).collect();
        rows.sort();
        rows
    }

    /// The answers that follow links, as sorted lines.
    pub fn about_history(&self, patterns: &[&str], times: &[Timestamp]) -> Vec<String> {
        let mut lines = Vec::new();
        for pattern in patterns {
            let query = Query::literal(pattern);
            let main_line = query.clone().first_parent();
            lines.push(format!("changes of {pattern:?}: {:?}", self.changes(&query)));
            lines.push(format!("on the main line: {:?}", self.changes(&main_line)));
            let matches = self.snapshot.search(&main_line).unwrap();
            let listings = [matches.documents(), matches.first(), matches.last(), matches.gone()];
            for (view, rows) in listings.into_iter().enumerate() {
                for row in rows.unwrap().map(Result::unwrap) {
                    let versions = row.ranges.iter().flat_map(|range| range.iter());
                    lines.extend(
                        versions
                            .map(|it| format!("{view} {pattern:?} {}", self.name(&row.key, it))),
                    );
                }
            }
            for (view, rows) in [matches.subtrees(), matches.at_depth(2)].into_iter().enumerate() {
                for row in rows.unwrap().map(Result::unwrap) {
                    let roots = row.roots.iter().map(|&root| self.name(&row.key, root));
                    lines.extend(roots.map(|root| format!("root {view} {pattern:?} {root}")));
                }
            }
        }
        for document in self.snapshot.documents("").unwrap().map(Result::unwrap) {
            let (key, Some(head)) = (&document.key, document.head) else { continue };
            lines.push(format!("head {}", self.name(key, head)));
            for &time in times {
                let version = self.snapshot.version_at(key, time).unwrap();
                lines.extend(version.map(|it| format!("at {time}: {}", self.name(key, it))));
            }
            for line in self.snapshot.blame(key, head).unwrap().unwrap_or_default() {
                lines.push(format!("blame {} {}", line.number, self.name(key, line.since)));
            }
        }
        lines.sort();
        lines
    }
}

#[track_caller]
pub fn assert_same_lines(found: &[String], expected: &[String], context: &str) {
    let only =
        |a: &[String], b: &[String]| a.iter().filter(|it| !b.contains(it)).cloned().collect();
    let (extra, missing): (Vec<_>, Vec<_>) = (only(found, expected), only(expected, found));
    assert!(found == expected, "{context}\nextra: {extra:#?}\nmissing: {missing:#?}");
}
