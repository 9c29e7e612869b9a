//! Which accented characters a segment has, and beside which letters. A letter has dozens of forms and
//! few of them stand between any two others, so a search that ignores accents follows only those.
//! The index is asked once for each letter, and once for each pair.

use std::hash::Hash;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use parking_lot::RwLock;

use super::Segment;
use crate::succinct::{Checked, Damage, check_cancelled};
use crate::support::once;
use crate::text::needle::accents::{self, MOST_ACCENTS, Unaccented};
use crate::text::needle::spellings::{AccentsInUse, Joint, Spellings};
use crate::text::needle::{Cases, Needle};

/// With more different runs of accents than this, asking for longer ones costs more than it saves.
const MOST_RUNS: usize = 24;
/// The letters come from patterns, so there could be any number of them. A full cache is emptied.
const MOST_CACHED: usize = 4096;

/// Its keys are some letters, and whether their case is ignored.
type Cache<Letters, T> = RwLock<HashMap<(Letters, bool), Arc<T>>>;

#[derive(Default)]
pub(super) struct Alphabet {
    accents: OnceLock<AccentsInUse>,
    forms: Cache<[Option<char>; 3], Vec<char>>,
    joints: Cache<[char; 2], Joint>,
}

impl Segment {
    /// Needles that together find in this segment all that the pattern does, and nothing twice.
    pub fn needles_for(&self, pattern: &Arc<Unaccented>) -> Checked<Vec<Needle>> {
        pattern.needles(&SegmentSpellings { segment: self, ignore_case: pattern.ignore_case })
    }
}

/// Finds out which spellings a segment has, by searching its index.
struct SegmentSpellings<'a> {
    segment: &'a Segment,
    ignore_case: bool,
}

impl SegmentSpellings<'_> {
    fn cached<L: Hash + Eq, T>(
        &self,
        cache: &Cache<L, T>,
        letters: L,
        find: impl FnOnce() -> Checked<T>,
    ) -> Checked<Arc<T>> {
        let key = (letters, self.ignore_case);
        if let Some(known) = cache.read().get(&key) {
            return Ok(Arc::clone(known));
        }
        let found = Arc::new(find()?);
        let mut cache = cache.write();
        if cache.len() >= MOST_CACHED {
            cache.clear();
        }
        cache.insert(key, Arc::clone(&found));
        Ok(found)
    }

    /// An exact test, which pays because its result is cached. `may_hold` alone is often true by chance
    /// for strings this short.
    fn holds(&self, characters: &str) -> Checked<bool> {
        let Segment { index, blocks, .. } = self.segment;
        Ok(self.may_hold(characters)?
            && index.total(blocks, &Needle::new(characters.as_bytes(), false))? > 0)
    }

    /// Those of `all` characters that follow `start` somewhere in the segment.
    fn followers(&self, start: &[char], all: impl IntoIterator<Item = char>) -> Checked<Vec<char>> {
        let mut found = Vec::new();
        for character in all {
            let asked = String::from_iter(start.iter().chain([&character]));
            if self.holds(&asked)? {
                found.push(character);
            }
        }
        Ok(found)
    }

    /// Those `characters` that stand next to one of the `others`. `pair` puts the two in order.
    fn beside(
        &self,
        characters: &[char],
        others: &[char],
        pair: fn(char, char) -> [char; 2],
    ) -> Checked<Vec<char>> {
        let mut found = Vec::new();
        for &character in characters {
            for &other in others {
                if self.holds(&String::from_iter(pair(character, other)))? {
                    found.push(character);
                    break;
                }
            }
        }
        Ok(found)
    }

    /// Each of the runs with each of the accents that may follow it.
    fn lengthened(&self, runs: &[Vec<char>], accents: &[char]) -> Checked<Vec<Vec<char>>> {
        let mut longer = Vec::new();
        for run in runs {
            let followers = self.followers(run, accents.iter().copied())?;
            longer.extend(followers.into_iter().map(|next| [&run[..], &[next]].concat()));
        }
        Ok(longer)
    }

    fn find_accents(&self) -> Checked<AccentsInUse> {
        let accents = self.followers(&[], accents::ACCENTS)?;
        let mut runs = Vec::from_iter(accents.iter().map(|&it| vec![it]));
        for longest_run in 0..MOST_ACCENTS {
            match runs.len() {
                0 => return Ok(AccentsInUse { accents, longest_run }),
                1..=MOST_RUNS => runs = self.lengthened(&runs, &accents)?,
                _ => break,
            }
        }
        Ok(AccentsInUse { accents, longest_run: MOST_ACCENTS })
    }

    /// The accents that stand between one of the `first` characters and one of the `second`.
    fn accents_between(&self, first: &[char], second: &[char]) -> Checked<AccentsInUse> {
        let in_use = self.accents()?;
        let mut found = AccentsInUse::default();
        let mut runs = Vec::from_iter(first.iter().map(|&it| vec![it]));
        for len in 1..=in_use.longest_run {
            runs = self.lengthened(&runs, &in_use.accents)?;
            if runs.len() > MOST_RUNS {
                return Ok(in_use.clone());
            }
            for run in &runs {
                if !self.followers(run, second.iter().copied())?.is_empty() {
                    found.accents.extend(&run[1..]);
                    found.longest_run = len;
                }
            }
        }
        found.accents.sort_unstable();
        found.accents.dedup();
        Ok(found)
    }

    fn find_joint(&self, letters: [char; 2]) -> Checked<Joint> {
        let mut composed = [Vec::new(), Vec::new()];
        self.forms(&letters[..1], &mut composed[0])?;
        self.forms(&letters[1..], &mut composed[1])?;
        let [first, second] = [0, 1]
            .map(|at| [&Cases::of(letters[at], self.ignore_case)[..], &composed[at]].concat());
        let accents = self.accents_between(&first, &second)?;
        let forms = [
            self.beside(&composed[0], &[&second[..], &accents.accents].concat(), |form, other| {
                [form, other]
            })?,
            self.beside(&composed[1], &[&first[..], &accents.accents].concat(), |form, other| {
                [other, form]
            })?,
        ];
        Ok(Joint { forms, accents })
    }
}

impl Spellings for SegmentSpellings<'_> {
    type Error = Damage;

    fn accents(&self) -> Checked<&AccentsInUse> {
        once(&self.segment.alphabet.accents, || self.find_accents())
    }

    fn forms(&self, letters: &[char], out: &mut Vec<char>) -> Checked<()> {
        let name = std::array::from_fn(|at| letters.get(at).copied());
        let find = || self.followers(&[], accents::composed_forms(letters, self.ignore_case));
        out.extend(self.cached(&self.segment.alphabet.forms, name, find)?.iter());
        Ok(())
    }

    fn joint(&self, letters: [char; 2]) -> Checked<Arc<Joint>> {
        self.cached(&self.segment.alphabet.joints, letters, || self.find_joint(letters))
    }

    fn may_hold(&self, characters: &str) -> Checked<bool> {
        check_cancelled()?;
        self.segment.index.may_hold(&self.segment.blocks, characters.as_bytes())
    }
}
