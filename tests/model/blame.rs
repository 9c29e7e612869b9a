//! Blame by its definitions: one line and one parent at a time, with each diff made from whole texts.

use annals::{BlameOptions, Snapshot};
use fastrand::Rng;
use gix_imara_diff::{Algorithm, Diff, InternedInput};

use super::super::history::{Document, number};

/// Blames a version with random options, and compares the rows with the model's.
pub fn check(snapshot: &Snapshot, key: &[u8], document: &Document, index: usize, rng: &mut Rng) {
    let entry = &document.versions[index];
    let lines: Vec<&[u8]> = entry.lines().collect();
    let with_merges = rng.u8(..4) > 0;
    let moved = rng.bool();
    let skip_reverts = !moved && rng.bool();
    let mut options =
        BlameOptions::new().first_parent(!with_merges).moved(moved).skip_reverts(skip_reverts);
    let mut wanted = 0..lines.len();
    if !lines.is_empty() && rng.u8(..4) == 0 {
        let (first, count) = (rng.usize(wanted), rng.usize(1..6));
        options = options.lines(first as u64 + 1..=(first + count) as u64);
        wanted = first..lines.len().min(first + count);
    }

    let origins = if moved {
        lines.iter().map(|line| by_text(document, index, line, with_merges)).collect()
    } else {
        let known = vec![None; document.versions.len()];
        ByPlace { document, with_merges, skip_reverts, known }.origins(index)
    };
    let expected = wanted.map(|at| (at as u64 + 1, lines[at].to_vec(), number(origins[at])));
    let found = snapshot.blame_with(key, number(index), &options).unwrap();
    assert_eq!(
        found.map(|rows| Vec::from_iter(rows.into_iter().map(|it| (it.number, it.line, it.since)))),
        entry.text().map(|_| Vec::from_iter(expected)),
        "blame of {key:?} at {} with {options:?}",
        number(index)
    );
}

fn by_text(document: &Document, mut index: usize, line: &[u8], with_merges: bool) -> usize {
    let holds = |&parent: &usize| document.versions[parent].lines().any(|other| other == line);
    while let Some(parent) = document.known_parents(index, with_merges).into_iter().find(holds) {
        index = parent;
    }
    index
}

struct ByPlace<'a> {
    document: &'a Document,
    with_merges: bool,
    skip_reverts: bool,
    /// The origins that have been worked out, by version.
    known: Vec<Option<Vec<usize>>>,
}

impl ByPlace<'_> {
    fn origins(&mut self, index: usize) -> Vec<usize> {
        if self.known[index].is_none() {
            self.known[index] = Some(self.work_out(index));
        }
        self.known[index].clone().unwrap()
    }

    fn work_out(&mut self, index: usize) -> Vec<usize> {
        let versions = &self.document.versions;
        let Some(text) = versions[index].text() else { return Vec::new() };
        let parents = self.document.known_parents(index, self.with_merges);
        let same = parents.iter().copied().find(|&it| versions[it].text().as_ref() == Some(&text));
        let restored = self.document.reverts_to(index).filter(|_| self.skip_reverts);
        if let Some(same) = same.or(restored) {
            return self.origins(same);
        }
        let mut origins = vec![index; versions[index].lines().count()];
        // Backwards, so that the first parent that has a line has the last word.
        for &parent in parents.iter().rev() {
            let in_parent = self.origins(parent);
            for (old, new) in unchanged_lines(&versions[parent].text, &text) {
                origins[new] = in_parent[old];
            }
        }
        origins
    }
}

/// The indexes in both texts of each line that git's diff leaves unchanged.
fn unchanged_lines(old: &[u8], new: &[u8]) -> Vec<(usize, usize)> {
    // git leaves the whole lines in the last common blocks of 1,024 bytes out of its diff.
    let common = old.iter().rev().zip(new.iter().rev()).take_while(|(a, b)| a == b).count();
    let blocks = &old[old.len() - common / 1024 * 1024..];
    let tail = blocks.iter().position(|&it| it == b'\n').map_or(0, |at| blocks.len() - at - 1);
    let input = InternedInput::new(&old[..old.len() - tail], &new[..new.len() - tail]);
    let mut diff = Diff::compute(Algorithm::Myers, &input);
    diff.postprocess_lines(&input);

    let count = |text: &[u8]| text.split_inclusive(|&it| it == b'\n').count();
    let old = (0..count(old)).filter(|&at| at >= input.before.len() || !diff.is_removed(at as u32));
    let new = (0..count(new)).filter(|&at| at >= input.after.len() || !diff.is_added(at as u32));
    old.zip(new).collect()
}
