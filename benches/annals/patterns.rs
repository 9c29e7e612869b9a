//! Patterns that are cut from random places in random versions.

use std::collections::HashSet;

use annals::Snapshot;
use fastrand::Rng;

use crate::Outcome;
use crate::corpus::{Text, list};

/// How many attempts each pattern may take.
const ATTEMPTS: usize = 300;

pub struct Sampler<'a> {
    texts: &'a [Text],
    rng: Rng,
}

impl<'a> Sampler<'a> {
    pub fn new(texts: &'a [Text], seed: u64) -> Sampler<'a> {
        Sampler { texts, rng: Rng::with_seed(seed) }
    }

    fn cut(&mut self, characters: usize) -> Option<String> {
        let text = &self.rng.choice(self.texts)?.bytes;
        let rest = &text[self.rng.usize(..=text.len())..];
        let near = &rest[..rest.len().min(4 * characters + 3)];
        let chunk = near.utf8_chunks().find(|it| !it.valid().is_empty())?;
        let pattern: String = chunk.valid().chars().take(characters).collect();
        (pattern.chars().count() == characters && !pattern.contains('\0')).then_some(pattern)
    }

    /// Up to `count` patterns: fewer if `make` fails too often.
    fn sample(
        &mut self,
        count: usize,
        mut make: impl FnMut(&mut Self) -> Option<String>,
    ) -> Vec<String> {
        (0..count * ATTEMPTS).filter_map(|_| make(self)).take(count).collect()
    }

    /// Frequent strings come up as often as they occur.
    pub fn present(&mut self, count: usize, characters: usize) -> Vec<String> {
        self.sample(count, |it| it.cut(characters))
    }

    /// All different.
    pub fn distinct(&mut self, count: usize, characters: usize) -> Vec<String> {
        let mut seen = HashSet::new();
        self.sample(count, |it| it.cut(characters).filter(|pattern| seen.insert(pattern.clone())))
    }

    /// All different, of up to so many bytes, and with text after a line break.
    pub fn across_lines(&mut self, count: usize, bytes: usize) -> Vec<String> {
        let mut seen = HashSet::new();
        self.sample(count, |it| {
            let mut pattern = it.cut(bytes)?;
            pattern.truncate(pattern.floor_char_boundary(bytes));
            let crosses = pattern.as_bytes().split_last()?.1.contains(&b'\n');
            (crosses && seen.insert(pattern.clone())).then_some(pattern)
        })
    }

    /// Present patterns with their characters shuffled, so that no single one rules them out.
    pub fn absent(
        &mut self,
        count: usize,
        characters: usize,
        snapshot: &Snapshot,
    ) -> Outcome<Vec<String>> {
        let mut absent = Vec::new();
        for pattern in self.distinct(2 * count, characters) {
            let mut shuffled: Vec<char> = pattern.chars().collect();
            self.rng.shuffle(&mut shuffled);
            let pattern = String::from_iter(shuffled);
            if absent.len() < count && list(snapshot, &pattern)? == 0 {
                absent.push(pattern);
            }
        }
        Ok(absent)
    }
}
