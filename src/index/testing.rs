//! What the tests of the indexes share.

use crate::text::blocks::{Blocks, Locator, Place};
use crate::text::needle::Needle;
use crate::timeline::tests::from_counts;
use crate::timeline::{Slot, Timeline};

/// Holds an index's places against a scan of every version, and returns the scan's timeline.
pub fn check_places(
    history: &[Vec<u8>],
    blocks: &Blocks,
    needle: &Needle,
    pattern: &[u8],
    places: Vec<Place>,
) -> Timeline {
    let (mut locator, mut counts) = (Locator::new(blocks, places), Vec::new());
    let shown = pattern.escape_ascii();
    for (slot, text) in (0..).zip(history) {
        let mut offsets = Vec::new();
        needle.find_all(text, |found| offsets.push(found.start as u32));
        assert_eq!(locator.offsets(Slot(slot), 0, usize::MAX).unwrap(), offsets, "{shown}");
        let later: Vec<u32> = offsets.iter().copied().filter(|&it| it >= 100).take(5).collect();
        assert_eq!(locator.offsets(Slot(slot), 100, 5).unwrap(), later, "{shown}");
        counts.push(offsets.len() as u64);
    }
    from_counts(&counts)
}

/// A stretch of some version, of up to 1,024 bytes. Now and then it has a byte inserted.
pub fn sample_pattern(rng: &mut fastrand::Rng, history: &[Vec<u8>]) -> Vec<u8> {
    let text = &history[rng.usize(..history.len())];
    let (start, longest) = (rng.usize(..=text.len()), 1 << rng.u32(0..11));
    let mut pattern = text[start..text.len().min(start + rng.usize(1..=longest))].to_vec();
    if pattern.is_empty() || rng.u8(..8) == 0 {
        pattern.insert(rng.usize(..=pattern.len()), b"a\0T\n"[rng.usize(..4)]);
    }
    pattern
}
