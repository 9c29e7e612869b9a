//! Which accented characters a segment has, and beside which letters. A letter has dozens of forms and
//! few of them stand between any two others, so a search that ignores accents follows only those.
//! The index is asked once for each letter, and once for each pair.

use std::hash::Hash;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use parking_lot::RwLock;

use super::Segment;
use crate::succinct::{Checked, Damage};
use crate::support::once;
use crate::text::needle::accents::{
    self, AccentsInUse, Joint, MOST_ACCENTS, Spellings, Unaccented,
};
use crate::text::needle::{Cases, Needle};

/// With more different runs of accents than this, asking for longer ones costs more than it saves.
const MOST_RUNS: usize = 24;
/// Patterns choose the letters, so their number needs a bound.
const MOST_KEPT: usize = 4096;

/// By some letters, and whether their case is ignored.
type Kept<Letters, T> = RwLock<HashMap<(Letters, bool), Arc<T>>>;

#[derive(Default)]
pub(super) struct Alphabet {
    accents: OnceLock<AccentsInUse>,
    forms: Kept<[Option<char>; 3], Vec<char>>,
    joints: Kept<[char; 2], Joint>,
}

impl Segment {
    /// A needle that finds in this segment all that the pattern does.
    pub fn needle_for(&self, pattern: &Arc<Unaccented>) -> Checked<Needle> {
        pattern.needle(&Inquiry { segment: self, ignore_case: pattern.ignore_case })
    }
}

struct Inquiry<'a> {
    segment: &'a Segment,
    ignore_case: bool,
}

impl Inquiry<'_> {
    fn kept<L: Hash + Eq, T>(
        &self,
        kept: &Kept<L, T>,
        letters: L,
        find: impl FnOnce() -> Checked<T>,
    ) -> Checked<Arc<T>> {
        let name = (letters, self.ignore_case);
        if let Some(known) = kept.read().get(&name) {
            return Ok(Arc::clone(known));
        }
        let (found, mut kept) = (Arc::new(find()?), kept.write());
        if kept.len() >= MOST_KEPT {
            kept.clear();
        }
        kept.insert(name, Arc::clone(&found));
        Ok(found)
    }

    fn may_hold(&self, characters: &[char]) -> Checked<bool> {
        self.segment.index.may_hold(&self.segment.blocks, String::from_iter(characters).as_bytes())
    }

    /// Those of some characters that may stand after `start`.
    fn followers(&self, start: &[char], all: impl IntoIterator<Item = char>) -> Checked<Vec<char>> {
        let mut found = Vec::new();
        for character in all {
            found.extend(self.may_hold(&[start, &[character]].concat())?.then_some(character));
        }
        Ok(found)
    }

    /// Those of some characters that may stand beside one of the others, in the order of `pair`.
    fn beside(
        &self,
        characters: &[char],
        others: &[char],
        pair: fn(char, char) -> [char; 2],
    ) -> Checked<Vec<char>> {
        let mut found = Vec::new();
        for &character in characters {
            for &other in others {
                if self.may_hold(&pair(character, other))? {
                    found.push(character);
                    break;
                }
            }
        }
        Ok(found)
    }

    fn find_accents(&self) -> Checked<AccentsInUse> {
        let accents = self.followers(&[], accents::ACCENTS)?;
        let (mut runs, mut longest_run) = (Vec::from_iter(accents.iter().map(|&it| vec![it])), 0);
        while !runs.is_empty() && longest_run < MOST_ACCENTS {
            longest_run = if runs.len() > MOST_RUNS { MOST_ACCENTS } else { longest_run + 1 };
            for run in std::mem::take(&mut runs).iter().filter(|_| longest_run < MOST_ACCENTS) {
                let followers = self.followers(run, accents.iter().copied())?;
                runs.extend(followers.into_iter().map(|next| [&run[..], &[next]].concat()));
            }
        }
        Ok(AccentsInUse { accents, longest_run })
    }

    /// Those of the runs that lead from one of the `first` characters to one of the `second`.
    fn accents_between(&self, first: &[char], second: &[char]) -> Checked<AccentsInUse> {
        let (in_use, mut found) = (self.accents()?, AccentsInUse::default());
        let mut runs = Vec::from_iter(first.iter().map(|&it| vec![it]));
        for len in 1..=in_use.longest_run {
            for run in std::mem::take(&mut runs) {
                let followers = self.followers(&run, in_use.accents.iter().copied())?;
                runs.extend(followers.into_iter().map(|next| [&run[..], &[next]].concat()));
            }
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
        let (before, after): (fn(_, _) -> _, fn(_, _) -> _) = (|a, b| [a, b], |a, b| [b, a]);
        let accents = self.accents_between(&first, &second)?;
        let forms = [
            self.beside(&composed[0], &[&second[..], &accents.accents].concat(), before)?,
            self.beside(&composed[1], &[&first[..], &accents.accents].concat(), after)?,
        ];
        Ok(Joint { forms, accents })
    }
}

impl Spellings for Inquiry<'_> {
    type Error = Damage;

    fn accents(&self) -> Checked<&AccentsInUse> {
        once(&self.segment.alphabet.accents, || self.find_accents())
    }

    fn forms(&self, letters: &[char], out: &mut Vec<char>) -> Checked<()> {
        let name = std::array::from_fn(|at| letters.get(at).copied());
        let find = || self.followers(&[], accents::composed_forms(letters, self.ignore_case));
        out.extend(self.kept(&self.segment.alphabet.forms, name, find)?.iter());
        Ok(())
    }

    fn joint(&self, letters: [char; 2]) -> Checked<Arc<Joint>> {
        self.kept(&self.segment.alphabet.joints, letters, || self.find_joint(letters))
    }
}
