//! Pairs the files that a commit adds with those that it removes: by equal content, then by the
//! share of lines that they have in common.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};
use gix::ObjectId;
use xxhash_rust::xxh3::xxh3_64;

use super::objects::repository::Repository;
use super::objects::tree_diff::FileChange;

/// Past this many pairs, a file is compared only with those of the same name.
const MAX_PAIRS: usize = 1 << 20;
/// Shared lines, in percent of the lines in either file. Half of each file makes a third of both.
const MIN_SIMILARITY: usize = 33;
const SKETCH_LEN: usize = 128;

/// A file that was added or removed: its index among the changes, and its blob.
type File = (usize, ObjectId);

/// For each renamed file, the index of its addition and that of its removal.
pub(super) fn find(repository: &Repository, changes: &[FileChange]) -> HashMap<usize, usize> {
    let mut added = Vec::new();
    let mut removed = Vec::new();
    for (index, change) in changes.iter().enumerate() {
        match (change.old, change.new) {
            (None, Some(id)) if !id.is_empty_blob() => added.push((index, id)),
            (Some(id), None) => removed.push((index, id)),
            _ => {}
        }
    }
    let name = |index: usize| changes[index].path.rsplit(|&byte| byte == b'/').next();
    let mut pairs = Pairs::default();
    pairs.join_equal(&added, &removed, |&(index, id)| (id, name(index)));
    pairs.join_equal(&added, &removed, |&(_, id)| id);
    added.retain(|(index, _)| !pairs.renames.contains_key(index));
    removed.retain(|(index, _)| !pairs.sources.contains(index));
    if added.len().saturating_mul(removed.len()) <= MAX_PAIRS {
        pairs.join_similar(repository, &added, &removed);
    } else {
        let mut by_name = HashMap::<_, [Vec<File>; 2]>::default();
        for (side, files) in [added, removed].into_iter().enumerate() {
            files
                .into_iter()
                .for_each(|file| by_name.entry(name(file.0)).or_default()[side].push(file));
        }
        for [added, removed] in by_name.values() {
            if added.len().saturating_mul(removed.len()) <= MAX_PAIRS {
                pairs.join_similar(repository, added, removed);
            }
        }
    }
    pairs.renames
}

#[derive(Default)]
struct Pairs {
    renames: HashMap<usize, usize>,
    sources: HashSet<usize>,
}

impl Pairs {
    fn join(&mut self, added: usize, removed: usize) {
        if !self.renames.contains_key(&added) && self.sources.insert(removed) {
            self.renames.insert(added, removed);
        }
    }

    fn join_equal<K>(&mut self, added: &[File], removed: &[File], key: impl Fn(&File) -> K)
    where
        K: std::hash::Hash + Eq,
    {
        let mut candidates = HashMap::<K, Vec<usize>>::default();
        for file in removed.iter().rev().filter(|file| !self.sources.contains(&file.0)) {
            candidates.entry(key(file)).or_default().push(file.0);
        }
        for file in added {
            if !self.renames.contains_key(&file.0)
                && let Some(source) = candidates.get_mut(&key(file)).and_then(Vec::pop)
            {
                self.join(file.0, source);
            }
        }
    }

    fn join_similar(&mut self, repository: &Repository, added: &[File], removed: &[File]) {
        if added.is_empty() || removed.is_empty() {
            return;
        }
        // A blob that cannot be read resembles nothing here, and is reported when it is imported.
        let sketch_of = |id| sketch(&repository.blob(id).unwrap_or_default());
        let sources: Vec<_> = removed.iter().map(|&(index, id)| (index, sketch_of(id))).collect();
        let mut scored = Vec::new();
        for &(target, id) in added {
            let lines = sketch_of(id);
            let scores = sources.iter().map(|(source, old)| (similarity(old, &lines), *source));
            let similar = scores.filter(|&(score, _)| score >= MIN_SIMILARITY);
            scored.extend(similar.map(|(score, source)| (Reverse(score), target, source)));
        }
        scored.sort_unstable();
        scored.into_iter().for_each(|(_, target, source)| self.join(target, source));
    }
}

/// The lowest hashes of a text's lines, in order. Similar texts have similar samples (MinHash).
fn sketch(text: &[u8]) -> Vec<u64> {
    let lines = text.split(|&byte| byte == b'\n').flat_map(|line| line.trim_ascii().chunks(64));
    let mut lowest = Vec::with_capacity(SKETCH_LEN + 1);
    for hash in lines.map(xxh3_64) {
        if let Err(place @ ..SKETCH_LEN) = lowest.binary_search(&hash) {
            lowest.insert(place, hash);
            lowest.truncate(SKETCH_LEN);
        }
    }
    lowest
}

/// The percentage of the lowest hashes of two sketches that both have.
fn similarity(mut a: &[u64], mut b: &[u64]) -> usize {
    let mut shared = 0;
    let mut either = 0;
    while either < SKETCH_LEN
        && let Some(lowest) = a.first().into_iter().chain(b.first()).min()
    {
        let in_a = a.first() == Some(lowest);
        let in_b = b.first() == Some(lowest);
        a = &a[usize::from(in_a)..];
        b = &b[usize::from(in_b)..];
        shared += usize::from(in_a && in_b);
        either += 1;
    }
    100 * shared / either.max(1)
}
