//! Pairs files that appear with files that disappear: by equal content, then by the share of lines
//! that they have in common.
//!
//! Two files are compared only if their sketches share a hash. Among very many files, a line that
//! many of them hold tells nothing and would cost the square, so rare lines choose the candidates.

use std::cmp::Reverse;
use std::hash::Hash;

use foldhash::{HashMap, HashSet};
use xxhash_rust::xxh3::xxh3_64;

/// Up to so many pairs of files, none that could be similar is left out.
const MAX_PAIRS: usize = 1 << 20;
/// Beyond that, a file is compared with so many others at a time, and a line is rare if no more hold it.
const FEW: usize = 32;
/// Shared lines, in percent of the lines in either file. Half of each file makes a third of both.
const MIN_SIMILARITY: usize = 33;
const SKETCH_LEN: usize = 128;

/// A file that was added or removed.
#[derive(Clone, Copy)]
pub(crate) struct File<'a, Content> {
    /// The caller's number for it.
    pub index: usize,
    pub path: &'a [u8],
    /// Equal for files with equal texts.
    pub content: Content,
}

impl<'a, Content> File<'a, Content> {
    /// The last part of its path.
    pub fn name(&self) -> &'a [u8] {
        self.path.rsplit(|&byte| byte == b'/').next().unwrap_or_default()
    }
}

#[derive(Default)]
pub(crate) struct Pairing {
    /// For each added file that has a pair, the removed one.
    pub sources: HashMap<usize, usize>,
    taken: HashSet<usize>,
    /// The added files without a pair that were not compared with every file that they might resemble.
    doubtful: usize,
}

/// A file that is still to be paired.
struct Sketched {
    index: usize,
    lines: Sketch,
    /// The hash of its name, which leads to candidates as a line does.
    name: u64,
}

impl Sketched {
    fn clues(&self) -> impl Iterator<Item = u64> {
        self.lines.0.iter().copied().chain([self.name])
    }
}

impl Pairing {
    /// Pairs files with equal content, and first those that have kept their names.
    pub fn join_equal<C: Copy + Hash + Eq>(&mut self, added: &[File<C>], removed: &[File<C>]) {
        self.join_by(added, removed, |file| (file.content, file.name()));
        self.join_by(added, removed, |file| file.content);
    }

    /// Pairs the files that are left, the most similar first.
    pub fn join_similar<C>(
        &mut self,
        added: &[File<C>],
        removed: &[File<C>],
        mut sketch_of: impl FnMut(&File<C>) -> Sketch,
    ) {
        let added = Vec::from_iter(added.iter().filter(|it| !self.sources.contains_key(&it.index)));
        let removed = Vec::from_iter(removed.iter().filter(|it| !self.taken.contains(&it.index)));
        if added.is_empty() || removed.is_empty() {
            return;
        }
        let mut sketched = |file: &File<C>| Sketched {
            index: file.index,
            lines: sketch_of(file),
            name: xxh3_64(file.name()),
        };
        let mut added = Vec::from_iter(added.into_iter().map(&mut sketched));
        let mut removed = Vec::from_iter(removed.into_iter().map(&mut sketched));

        let are_many = |added: &[Sketched], removed: &[Sketched]| {
            added.len().saturating_mul(removed.len()) > MAX_PAIRS
        };
        if are_many(&added, &removed) {
            self.join_best(&added, &removed, FEW);
            self.drop_paired(&mut added, &mut removed);
        }
        if are_many(&added, &removed) {
            self.join_in_order(&added, &removed);
            self.drop_paired(&mut added, &mut removed);
        }
        if are_many(&added, &removed) {
            let holders = holders(&removed);
            let is_common = |line| holders.get(line).is_some_and(|it| it.len() > FEW);
            self.doubtful += added.iter().filter(|it| it.lines.0.iter().any(is_common)).count();
        } else {
            self.join_best(&added, &removed, usize::MAX);
        }
    }

    /// Says so if a rename may have been missed.
    pub fn warning(&self) -> Option<String> {
        let count = self.doubtful;
        (count > 0).then(|| {
            format!(
                "so many files came and went at once that {count} new one(s) were compared only \
                 with the likeliest old ones; --follow may miss a rename among them"
            )
        })
    }

    fn join(&mut self, added: usize, removed: usize) {
        if !self.sources.contains_key(&added) && self.taken.insert(removed) {
            self.sources.insert(added, removed);
        }
    }

    fn drop_paired(&self, added: &mut Vec<Sketched>, removed: &mut Vec<Sketched>) {
        added.retain(|file| !self.sources.contains_key(&file.index));
        removed.retain(|file| !self.taken.contains(&file.index));
    }

    fn join_by<'a, C, K: Hash + Eq>(
        &mut self,
        added: &[File<'a, C>],
        removed: &[File<'a, C>],
        key: impl Fn(&File<'a, C>) -> K,
    ) {
        let mut candidates = HashMap::<K, Vec<usize>>::default();
        for file in removed.iter().rev().filter(|file| !self.taken.contains(&file.index)) {
            candidates.entry(key(file)).or_default().push(file.index);
        }
        for file in added {
            if !self.sources.contains_key(&file.index)
                && let Some(source) = candidates.get_mut(&key(file)).and_then(Vec::pop)
            {
                self.join(file.index, source);
            }
        }
    }

    /// Compares each added file with up to `most` others: those with which it shares the most clues
    /// that no more than `most` files hold.
    fn join_best(&mut self, added: &[Sketched], removed: &[Sketched], most: usize) {
        let holders = holders(removed);
        let mut shared = vec![0usize; removed.len()];
        let mut scored = Vec::new();
        for file in added {
            let mut candidates = Vec::new();
            let lists = file.clues().filter_map(|clue| holders.get(&clue));
            for &place in lists.filter(|list| list.len() <= most).flatten() {
                if shared[place] == 0 {
                    candidates.push(place);
                }
                shared[place] += 1;
            }
            candidates.sort_unstable_by_key(|&place| (Reverse(shared[place]), place));
            for &place in candidates.iter().take(most) {
                let score = file.lines.similarity(&removed[place].lines);
                if score >= MIN_SIMILARITY {
                    scored.push((Reverse(score), file.index, removed[place].index));
                }
            }
            for place in candidates {
                shared[place] = 0;
            }
        }
        scored.sort_unstable();
        for (_, added, removed) in scored {
            self.join(added, removed);
        }
    }

    /// For files that have only common lines. Files that move together mostly keep their order, so
    /// each is compared with the first few unpaired holders of its rarest clue.
    fn join_in_order(&mut self, added: &[Sketched], removed: &[Sketched]) {
        let mut holders = holders(removed);
        for list in holders.values_mut() {
            list.reverse();
        }
        for file in added {
            let lengths = file.clues().filter_map(|clue| Some((holders.get(&clue)?.len(), clue)));
            let rarest = lengths.filter(|&(len, _)| len > 0).min();
            let Some(list) = rarest.and_then(|(_, clue)| holders.get_mut(&clue)) else { continue };
            let mut candidates = Vec::new();
            while candidates.len() < FEW
                && let Some(place) = list.pop()
            {
                if !self.taken.contains(&removed[place].index) {
                    candidates.push(place);
                }
            }
            list.extend(candidates.iter().rev());
            let score =
                |place: usize| (Reverse(file.lines.similarity(&removed[place].lines)), place);
            if let Some((Reverse(score), place)) = candidates.into_iter().map(score).min()
                && score >= MIN_SIMILARITY
            {
                self.join(file.index, removed[place].index);
            }
        }
    }
}

/// For each clue, the places of the files that have it, in order.
fn holders(files: &[Sketched]) -> HashMap<u64, Vec<usize>> {
    let mut holders = HashMap::<u64, Vec<usize>>::default();
    for (place, file) in files.iter().enumerate() {
        for clue in file.clues() {
            holders.entry(clue).or_default().push(place);
        }
    }
    holders
}

/// The lowest hashes of a text's lines, in order. Similar texts have similar samples (MinHash).
#[derive(Clone)]
pub(crate) struct Sketch(Vec<u64>);

impl Sketch {
    pub fn of(text: &[u8]) -> Sketch {
        let lines = text.split(|&byte| byte == b'\n').flat_map(|line| line.trim_ascii().chunks(64));
        let mut lowest = Vec::new();
        for hash in lines.map(xxh3_64) {
            if let Err(place @ ..SKETCH_LEN) = lowest.binary_search(&hash) {
                lowest.insert(place, hash);
                lowest.truncate(SKETCH_LEN);
            }
        }
        Sketch(lowest)
    }

    /// In percent: how many of the lowest hashes of both texts together are in each.
    fn similarity(&self, other: &Sketch) -> usize {
        let (mut ours, mut theirs) = (&self.0[..], &other.0[..]);
        let mut shared = 0;
        let mut either = 0;
        while either < SKETCH_LEN
            && let Some(lowest) = ours.first().into_iter().chain(theirs.first()).min()
        {
            let is_ours = ours.first() == Some(lowest);
            let is_theirs = theirs.first() == Some(lowest);
            ours = &ours[usize::from(is_ours)..];
            theirs = &theirs[usize::from(is_theirs)..];
            shared += usize::from(is_ours && is_theirs);
            either += 1;
        }
        100 * shared / either.max(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Files 0 to `count` are added, and as many after them are removed. No two have the same name.
    fn pair(count: usize, text_of: impl Fn(usize) -> String) -> Pairing {
        let paths = Vec::from_iter((0..2 * count).map(|index| format!("file-{index}")));
        let files = paths.iter().enumerate();
        let files = Vec::from_iter(files.map(|(index, it)| File {
            index,
            path: it.as_bytes(),
            content: (),
        }));
        let mut pairing = Pairing::default();
        let (added, removed) = files.split_at(count);
        pairing.join_similar(added, removed, |file| Sketch::of(text_of(file.index).as_bytes()));
        pairing
    }

    #[test]
    fn edited_files_are_paired_however_many_there_are() {
        for count in [3, 1025, 3000] {
            // The new files come in the opposite order.
            let twin = |index: usize| 2 * count - 1 - index;
            let pairing = pair(count, |index| {
                let id = index.min(twin(index));
                format!("a common header\nfirst of {id}\nsecond of {id}\nedit {index}\n")
            });
            assert!((0..count).all(|index| pairing.sources.get(&index) == Some(&twin(index))));
            assert_eq!(pairing.warning(), None);
        }
    }

    #[test]
    fn files_that_share_only_common_lines_are_paired_in_order() {
        let pairing = pair(1100, |index| format!("one\ntwo\nthree\nedit {index}\n"));
        assert!((0..1100).all(|index| pairing.sources.get(&index) == Some(&(index + 1100))));
    }

    #[test]
    fn a_warning_counts_the_files_that_were_not_compared_with_all() {
        let unrelated = |index| format!("a {index}\nb {index}\nc {index}\n");
        let pairing = pair(1100, unrelated);
        assert_eq!((pairing.sources.len(), pairing.warning()), (0, None));
        let pairing = pair(1100, |index| unrelated(index) + "}\n");
        assert_eq!((pairing.sources.len(), pairing.doubtful), (0, 1100));
    }
}
