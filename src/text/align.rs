//! Finds the long stretches that two texts share, in about the time that comparing them takes.
//!
//! It keeps their order and takes the first plausible place to go on from, so it is no minimal diff.

use std::sync::Arc;

use memchr::memmem;

use super::rolling::{common_ends, common_prefix, common_suffix};

/// After an edit, the texts are taken to agree again where they share so many bytes.
const ANCHOR: usize = 48;
/// How far the search for that looks at first. It grows fourfold, so it costs what the edit does.
const FIRST_REACH: usize = 256;

/// Bytes that a version shares with its base.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shared {
    pub at: usize,
    pub in_base: usize,
    pub len: usize,
}

impl Shared {
    pub fn end(self) -> usize {
        self.at + self.len
    }
}

/// A text with the stretches that it shares with a base, for finding those on another thread.
pub(crate) struct Aligned {
    base: Arc<Vec<u8>>,
    text: Arc<Vec<u8>>,
    stretches: Vec<Shared>,
}

impl Aligned {
    pub fn new(base: Arc<Vec<u8>>, text: Arc<Vec<u8>>) -> Aligned {
        Aligned { stretches: shared_stretches(&base, &text), base, text }
    }

    pub fn text(&self) -> &Arc<Vec<u8>> {
        &self.text
    }

    /// The [`shared_stretches`] with a base, which are known if that is the one that it was made with.
    pub fn stretches_with(&self, base: &Arc<Vec<u8>>) -> Vec<Shared> {
        if Arc::ptr_eq(base, &self.base) {
            self.stretches.clone()
        } else {
            shared_stretches(base, &self.text)
        }
    }
}

/// As [`memmem::find`], which prepares each needle for longer than a short window takes to search.
fn find(window: &[u8], anchor: &[u8]) -> Option<usize> {
    const SHORT_WINDOW: usize = 4 * FIRST_REACH;
    const LANES: usize = 32;
    if window.len() > SHORT_WINDOW {
        return memmem::find(window, anchor);
    }
    let starts = (window.len() + 1).checked_sub(ANCHOR)?;
    let is_at = |&at: &usize| window[at..at + ANCHOR] == *anchor;
    let whole = starts - starts % LANES;
    // Three bytes of so many places at once, in a loop that becomes vector instructions.
    let may_be_among = |&first: &usize| {
        let [a, b, c] =
            [0, ANCHOR / 2, ANCHOR - 1].map(|it| (&window[first + it..][..LANES], anchor[it]));
        (0..LANES)
            .fold(false, |any, at| any | (a.0[at] == a.1) & (b.0[at] == b.1) & (c.0[at] == c.1))
    };
    let likely = (0..whole).step_by(LANES).filter(may_be_among).flat_map(|it| it..it + LANES);
    likely
        .chain(whole..starts)
        .filter(|&at| window[at + ANCHOR - 1] == anchor[ANCHOR - 1])
        .find(is_at)
}

/// The next stretch that the rests of two texts share, within `most` bytes of their starts.
pub(crate) fn next_shared(base: &[u8], text: &[u8], most: usize) -> Option<Shared> {
    let mut reach = FIRST_REACH;
    loop {
        let window = &base[..base.len().min(4 * reach)];
        // The early anchors find their place after a deletion, and the late ones after an insertion.
        let anchors = [0, FIRST_REACH / 2, reach / 2, reach].into_iter();
        let mut last = None::<Shared>;
        let found = anchors.filter_map(|at| {
            if last.is_some_and(|last| at + ANCHOR <= last.end()) {
                return None;
            }
            let in_base = find(window, text.get(at..at + ANCHOR)?)?;
            let before = common_suffix(&base[..in_base], &text[..at]);
            let len = before + common_prefix(&base[in_base..], &text[at..]);
            let found = Shared { at: at - before, in_base: in_base - before, len };
            last = Some(found).filter(|it| it.len >= 4 * FIRST_REACH);
            Some(found)
        });
        // A short match far away is more likely a repeated row than where the texts go on.
        let is_plausible = |it: &Shared| it.len >= it.at.abs_diff(it.in_base).min(4 * FIRST_REACH);
        if let Some(best) = found.filter(is_plausible).max_by_key(|it| it.len) {
            return Some(best);
        } else if reach > most.min(base.len().max(text.len())) {
            return None;
        }
        reach *= 4;
    }
}

/// In order in both texts. The first starts at both starts and the last ends at both ends, so those
/// two may be empty.
pub(crate) fn shared_stretches(base: &[u8], text: &[u8]) -> Vec<Shared> {
    let (prefix, suffix) = common_ends(base, text);
    let (base, text) = (&base[..base.len() - suffix], &text[..text.len() - suffix]);
    let (mut all, mut last) = (Vec::new(), Shared { at: 0, in_base: 0, len: prefix });
    loop {
        all.push(last);
        let (end, end_in_base) = (last.end(), last.in_base + last.len);
        let Some(next) = next_shared(&base[end_in_base..], &text[end..], usize::MAX) else { break };
        last = Shared { at: end + next.at, in_base: end_in_base + next.in_base, ..next };
    }
    all.push(Shared { at: text.len(), in_base: base.len(), len: suffix });
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_anchor_is_found_where_memmem_finds_it() {
        let (mut rng, mut found) = (fastrand::Rng::with_seed(90), 0);
        for _ in 0..500 {
            let text = Vec::from_iter((0..1200).map(|_| u8::from(rng.u8(..) < 12)));
            let (window, anchor) =
                (&text[..rng.usize(..1200)], &text[rng.usize(..1100)..][..ANCHOR]);
            assert_eq!(find(window, anchor), memmem::find(window, anchor));
            found += usize::from(find(window, anchor).is_some());
        }
        assert!((100..450).contains(&found));
    }
}
