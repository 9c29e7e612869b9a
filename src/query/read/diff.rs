//! The difference between two versions.

use std::fmt;
use std::ops::Range;

use crate::query::corpus::Corpus;
use crate::query::graph::VersionId;
use crate::query::spec::Follow;
use crate::text::diff::{self, Hunk, file_name};
use crate::{Result, State, Version};

/// The hunks that turn one version into another; see [`Snapshot::compare`](crate::Snapshot::compare).
#[derive(Clone)]
pub struct Diff {
    /// The old version and the new one.
    sides: [Side; 2],
    hunks: Vec<Hunk>,
}

#[derive(Clone)]
struct Side {
    key: Vec<u8>,
    /// `None` before a root.
    version: Option<Version>,
    /// `None` if the document does not exist there.
    text: Option<Vec<u8>>,
}

impl Side {
    /// `None` if the version is missing, or its text unknown.
    fn read(corpus: &Corpus, key: &[u8], version: Option<Version>) -> Result<Option<Side>> {
        let side = |text| Some(Side { key: key.to_vec(), version, text });
        let Some(number) = version else { return Ok(side(None)) };
        Ok(match corpus.view().version(key, number)?.map(|record| record.state()) {
            Some(State::Present) => side(corpus.read(key, number, 0..usize::MAX)?),
            Some(State::Deleted) => side(None),
            _ => None,
        })
    }

    fn bytes(&self) -> &[u8] {
        self.text.as_deref().unwrap_or_default()
    }

    fn name(&self, prefix: &str) -> String {
        if self.text.is_some() { file_name(prefix, &self.key) } else { "/dev/null".into() }
    }
}

impl Diff {
    /// From the nearest ancestor by first parents whose text is known, under whatever key.
    pub(crate) fn with_parent(
        corpus: &Corpus,
        key: &[u8],
        version: Version,
    ) -> Result<Option<Diff>> {
        if corpus.view().version(key, version)?.is_none() {
            return Ok(None);
        }
        let mut ancestry = corpus.ancestry(Follow::FirstParent).follow_renames(true)?;
        let parent = ancestry.known_first_parent(&VersionId::new(key, version))?;
        let old = parent.as_ref().map_or((key, None), |it| (&it.key[..], Some(it.version)));
        Diff::new(corpus, [old, (key, Some(version))])
    }

    pub(crate) fn new(
        corpus: &Corpus,
        sides: [(&[u8], Option<Version>); 2],
    ) -> Result<Option<Diff>> {
        let [old, new] = sides.map(|(key, version)| Side::read(corpus, key, version));
        let (Some(old), Some(new)) = (old?, new?) else { return Ok(None) };
        Ok(Some(Diff { hunks: diff::hunks(old.bytes(), new.bytes()), sides: [old, new] }))
    }

    /// Keeps only the hunks in which an edit touches one of the ranges that `find` gives, in order,
    /// for the old or for the new text. If there is no such hunk, all are kept.
    pub(crate) fn keep_hunks_touching(&mut self, find: impl Fn(&[u8]) -> Vec<Range<usize>>) {
        let [in_old, in_new] = self.sides.each_ref().map(|side| find(side.bytes()));
        let touches = |edit: &Range<usize>, found: &[Range<usize>]| {
            let next = found.get(found.partition_point(|range| range.end <= edit.start));
            next.is_some_and(|range| range.start < edit.end)
        };
        let is_wanted = |hunk: &Hunk| {
            hunk.edits.iter().any(|[old, new]| touches(old, &in_old) || touches(new, &in_new))
        };
        if self.hunks.iter().any(is_wanted) {
            self.hunks.retain(is_wanted);
        }
    }

    /// The text of each hunk, from its `` line on.
    pub fn hunks(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.hunks.iter().map(|hunk| &hunk.text[..])
    }

    fn with_header(&self, header: String) -> Vec<u8> {
        header.bytes().chain(self.hunks().flatten().copied()).collect()
    }

    /// A unified diff for `patch`, with the versions beside the names. It is empty if the texts are equal.
    pub fn unified(&self) -> Vec<u8> {
        let [old, new] = self.sides.each_ref().map(|side| {
            let version = side.version.map(|it| format!("\tversion {it}")).unwrap_or_default();
            side.name("") + &version
        });
        if self.hunks.is_empty() {
            Vec::new()
        } else {
            self.with_header(format!("--- {old}\n+++ {new}\n"))
        }
    }

    /// The same as git writes it, for `git apply`. That also tells of a rename, and of an empty file
    /// that comes or goes.
    pub fn git(&self) -> Vec<u8> {
        let [old, new] = &self.sides;
        let mut header = match (&old.text, &new.text) {
            (None, Some(_)) => "new file mode 100644\n".to_owned(),
            (Some(_), None) => "deleted file mode 100644\n".to_owned(),
            (Some(_), Some(_)) if old.key != new.key => {
                format!("rename from {}\nrename to {}\n", old.name(""), new.name(""))
            }
            _ if self.hunks.is_empty() => return Vec::new(),
            _ => String::new(),
        };
        if !self.hunks.is_empty() {
            for (mark, name) in [("---", old.name("a/")), ("+++", new.name("b/"))] {
                // The tab tells `patch` where a name with blanks ends.
                header += &format!("{mark} {name}{}\n", if name.contains(' ') { "\t" } else { "" });
            }
        }
        let names = [file_name("a/", &old.key), file_name("b/", &new.key)].join(" ");
        self.with_header(format!("diff --git {names}\n{header}"))
    }
}

impl fmt::Debug for Diff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Diff").field("hunks", &self.hunks.len()).finish_non_exhaustive()
    }
}
