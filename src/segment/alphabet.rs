//! Which accented characters a segment has. A letter has dozens of forms and few texts have more than
//! a handful, so a search that ignores accents follows only those. The index is asked once for each.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use parking_lot::RwLock;

use super::Segment;
use crate::succinct::Checked;
use crate::support::once;
use crate::text::needle::Needle;
use crate::text::needle::accents::{self, AccentsInUse, MOST_ACCENTS, Unaccented};

/// With more different runs of accents than this, asking for longer ones costs more than it saves.
const MOST_RUNS: usize = 24;
/// Patterns choose the letters, so their number needs a bound.
const MOST_KEPT: usize = 1024;

/// Up to three letters, and whether their case is ignored.
type Letters = ([Option<char>; 3], bool);

#[derive(Default)]
pub(super) struct Alphabet {
    accents: OnceLock<AccentsInUse>,
    forms: RwLock<HashMap<Letters, Box<[char]>>>,
}

impl Segment {
    /// A needle that finds in this segment all that the pattern does.
    pub fn needle_for(&self, pattern: &Arc<Unaccented>) -> Checked<Needle> {
        let in_use = once(&self.alphabet.accents, || self.accents_in_use())?;
        pattern.needle(in_use, |letters, out| {
            let name = (std::array::from_fn(|at| letters.get(at).copied()), pattern.ignore_case);
            if let Some(forms) = self.alphabet.forms.read().get(&name) {
                out.extend(forms);
                return Ok(());
            }
            let all = accents::composed_forms(letters, pattern.ignore_case);
            let forms = self.followers("", all)?;
            out.extend(&forms);
            let mut kept = self.alphabet.forms.write();
            if kept.len() >= MOST_KEPT {
                kept.clear();
            }
            kept.insert(name, forms.into());
            Ok(())
        })
    }

    /// Those of some characters that occur after `start`.
    fn followers(&self, start: &str, all: impl IntoIterator<Item = char>) -> Checked<Vec<char>> {
        let mut found = Vec::new();
        for character in all {
            let needle = Needle::new(format!("{start}{character}").as_ref(), false);
            found.extend((self.index.total(&self.blocks, &needle)? > 0).then_some(character));
        }
        Ok(found)
    }

    fn accents_in_use(&self) -> Checked<AccentsInUse> {
        let accents = self.followers("", accents::ACCENTS)?;
        let (mut runs, mut longest_run) = (Vec::from_iter(accents.iter().map(char::to_string)), 0);
        while !runs.is_empty() && longest_run < MOST_ACCENTS {
            longest_run = if runs.len() > MOST_RUNS { MOST_ACCENTS } else { longest_run + 1 };
            for run in std::mem::take(&mut runs).iter().filter(|_| longest_run < MOST_ACCENTS) {
                let followers = self.followers(run, accents.iter().copied())?;
                runs.extend(followers.into_iter().map(|next| format!("{run}{next}")));
            }
        }
        Ok(AccentsInUse { accents, longest_run })
    }
}
