//! The measures that follow from the suffix array.
//!
//! The terminator is not stored: its suffix comes first, and shares nothing with any other.

use libsais::{LibsaisError, SuffixArrayConstruction};

pub(super) struct Suffixes<'a> {
    text: &'a [u8],
    order: Vec<i32>,
    /// For each position, the bytes that its suffix shares with the one before it in `order`.
    shared: Vec<i32>,
}

impl<'a> Suffixes<'a> {
    pub fn sort(text: &'a [u8]) -> Result<Suffixes<'a>, LibsaisError> {
        if text.is_empty() {
            return Ok(Suffixes { text, order: Vec::new(), shared: Vec::new() });
        }
        let sorting = SuffixArrayConstruction::for_text(text).in_owned_buffer32().single_threaded();
        let sorted = sorting.run()?.plcp_construction().single_threaded().run()?;
        let (order, shared, _) = sorted.into_parts();
        Ok(Suffixes { text, order, shared })
    }

    /// §3.10. A suffix starts a new substring of each length above what it shares.
    pub fn substring_complexity(&self) -> f64 {
        let longest = self.shared.iter().max().map_or(0, |&longest| longest as usize);
        let mut sharing = vec![0u32; longest + 1];
        self.shared.iter().for_each(|&shared| sharing[shared as usize] += 1);
        let (mut distinct, mut most) = (1, 1.0f64);
        for (len, &new) in (1u32..).zip(&sharing) {
            distinct += new;
            most = most.max(f64::from(distinct) / f64::from(len));
            // The suffix of this length is too short for the next.
            distinct -= 1;
        }
        most
    }

    /// §3.7. The longest copy of a smaller suffix is that of the one just before.
    pub fn lexicographic_phrases(&self) -> usize {
        count_phrases(self.text, |at| self.shared[at] as usize)
    }

    /// §3.6.
    pub fn bwt_runs(&self) -> usize {
        let before = |&at: &i32| self.text[..at as usize].last();
        let (mut runs, mut previous) = (1, self.text.last());
        for symbol in self.order.iter().map(before) {
            runs += usize::from(symbol != previous);
            previous = symbol;
        }
        runs
    }

    /// §3.2. Of the earlier suffixes, one of the two nearest in order has the longest copy.
    pub fn lempel_ziv_phrases(self) -> usize {
        const NONE: i32 = -1;
        let Suffixes { text, order, shared: mut above } = self;
        let mut below = vec![NONE; text.len()];
        // The links in `above` double as the stack of suffixes that have none below yet.
        let mut top = NONE;
        for at in order {
            while top > at {
                below[top as usize] = at;
                top = above[top as usize];
            }
            above[at as usize] = std::mem::replace(&mut top, at);
        }
        count_phrases(text, |at| {
            let copied = |source: i32| match usize::try_from(source) {
                Ok(source) => {
                    text[source..].iter().zip(&text[at..]).take_while(|(a, b)| a == b).count()
                }
                Err(_) => 0,
            };
            copied(above[at]).max(copied(below[at]))
        })
    }
}

/// Parses greedily. A byte with no copy is a phrase, and so is the terminator.
fn count_phrases(text: &[u8], longest_copy: impl Fn(usize) -> usize) -> usize {
    let next = |&at: &usize| (at < text.len()).then(|| at + longest_copy(at).max(1));
    std::iter::successors(Some(0), next).count()
}
