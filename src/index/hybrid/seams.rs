//! Tells at which cuts a needle may pass from one piece into the next.
//!
//! It does so after each line break. The other such places are the *seams* between the pieces of a
//! long line, which a short pattern says too little to predict. So a filter holds the bytes around
//! every seam: one byte on one side with 1, 3, 7 or 15 on the other, as far as the line goes.

use std::ops::Range;

use smallvec::SmallVec;

use crate::succinct::{BloomFilter, Checked, Sink, Source};
use crate::text::blocks::{Block, BlockSet, MIN_PIECE, Role};
use crate::text::needle::{Cut, Folded, Needle, Side};

/// The bytes on the long side of a window.
const REACHES: [usize; 4] = [1, 3, 7, 15];
const MAX_REACH: usize = 15;
const _: () = assert!(MAX_REACH <= MIN_PIECE, "a window must lie in the two pieces at its seam");

/// The hash of a window of 2, 4, 8 or 16 bytes whose long side is `side`.
#[inline(always)]
fn hash(window: &[u8], side: Side) -> u32 {
    let (first, last) = match (window.first_chunk(), window.last_chunk()) {
        (Some(first), Some(last)) => (u64::from_le_bytes(*first), u64::from_le_bytes(*last)),
        _ => (window.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)), 0),
    };
    let salt = 2 * window.len() as u64 + u64::from(side == Side::After && window.len() > 2);
    let product = u128::from(first ^ 0x9e37_79b9_7f4a_7c15)
        * u128::from(last ^ 0xbf58_476d_1ce4_e5b9_u64.wrapping_mul(salt));
    (((product >> 64) as u64 ^ product as u64).wrapping_mul(0x94d0_49bb_1331_11eb) >> 32) as u32
}

/// The hash of the longest window around a place inside some bytes, with its long side on `side`.
/// Each arm knows its window's length, which makes the hash a few instructions.
#[inline(always)]
fn longest_window(bytes: &[u8], at: usize, side: Side) -> u32 {
    let of = |reach: usize| match side {
        Side::Before => &bytes[at - reach..][..reach + 1],
        Side::After => &bytes[at - 1..][..reach + 1],
    };
    match if side == Side::Before { at } else { bytes.len() - at } {
        MAX_REACH.. => hash(of(REACHES[3]), side),
        7.. => hash(of(REACHES[2]), side),
        3.. => hash(of(REACHES[1]), side),
        _ => hash(of(REACHES[0]), side),
    }
}

pub(super) type Cuts = SmallVec<[Cut; 4]>;

pub(super) struct Seams(BloomFilter);

impl Seams {
    pub fn write(sink: &mut Sink, set: &BlockSet) {
        let end_piece = |mut block: Block, end: fn(&[Block]) -> Block| {
            while !set.is_piece(block) {
                block = end(set.children(block));
            }
            block
        };
        let in_lines = set.groups().filter(|group| set.roles[group.index()] != Role::Lines);
        let mut seams: Vec<(Block, Block)> = (in_lines.flat_map(|it| set.children(it).windows(2)))
            .map(|pair| (end_piece(pair[0], |it| it[it.len() - 1]), end_piece(pair[1], |it| it[0])))
            .collect();
        seams.sort_unstable();
        seams.dedup();

        let (mut hashes, mut around) = (Vec::with_capacity(seams.len() * 7), Vec::new());
        for (before, after) in seams {
            // Only the last piece of a line can be shorter than a window.
            let (before, after) = (set.bytes(before), set.bytes(after));
            around.clear();
            around.extend(&before[before.len().saturating_sub(MAX_REACH)..]);
            let seam = around.len();
            around.extend(&after[..after.len().min(MAX_REACH)]);
            for reach in REACHES {
                if reach <= seam && reach > 1 {
                    hashes.push(hash(&around[seam - reach..=seam], Side::Before));
                }
                hashes.extend(around.get(seam - 1..seam + reach).map(|it| hash(it, Side::After)));
            }
        }
        BloomFilter::write(sink, hashes);
    }

    pub fn open(source: &mut Source) -> Checked<Seams> {
        BloomFilter::open(source).map(Seams)
    }

    /// The cuts of a needle that may lie between two pieces, in order. The caller knows that no
    /// piece starts with more than the needle's last `tail` bytes, which often rules all cuts out.
    #[inline]
    pub fn cuts(&self, needle: &Needle, tail: usize) -> Checked<Cuts> {
        let mut cuts = Cuts::new();
        match needle {
            Needle::Exact(exact) => self.exact_cuts(exact.bytes(), tail, &mut cuts)?,
            Needle::Folded(folded) => {
                for cut in needle.inner_cuts() {
                    cuts.extend(self.may_part(folded, cut)?.then_some(cut));
                }
            }
        }
        Ok(cuts)
    }

    fn exact_cuts(&self, pattern: &[u8], tail: usize, cuts: &mut Cuts) -> Checked<()> {
        // The last cut leaves the start of a piece after it.
        let (mut line, mut lowest) = (pattern, pattern.len().saturating_sub(tail).max(1));
        while lowest < line.len() {
            let before = memchr::memrchr(b'\n', &line[..line.len() - 1]);
            let first_seam = before.map_or(1, |line_break| line_break + 1 + MIN_PIECE);
            let mut at = line.len() - 1;
            while at >= first_seam.max(lowest) && !self.0.is_empty() {
                if self.may_lie_at(line, at)? {
                    cuts.push(Cut(at as u32));
                    lowest = 1;
                }
                at -= 1;
            }
            let Some(start) = before.map(|it| it + 1).filter(|&it| it >= lowest) else { break };
            cuts.push(Cut(start as u32));
            (line, lowest) = (&line[..start], 1);
        }
        cuts.reverse();
        Ok(())
    }

    /// Whether a seam may lie before the byte `at` of some bytes, which end with its line or earlier.
    /// The filter must not be empty.
    #[inline(always)]
    fn may_lie_at(&self, bytes: &[u8], at: usize) -> Checked<bool> {
        // A window of one word takes the fewest instructions, and rules out nearly as much as any.
        let passes = match (bytes[..=at].last_chunk::<8>(), bytes[at - 1..].first_chunk::<8>()) {
            (Some(window), _) => self.0.may_hold(hash(window, Side::Before))?,
            (_, Some(window)) => self.0.may_hold(hash(window, Side::After))?,
            _ => true,
        };
        Ok(passes && self.has_longest_windows(bytes, at)?)
    }

    /// A window before the cut may take in a line break. Then it is rightly not found, as no seam lies
    /// so near the start of a line.
    #[inline(never)]
    fn has_longest_windows(&self, bytes: &[u8], at: usize) -> Checked<bool> {
        Ok(self.0.may_hold(longest_window(bytes, at, Side::Before))?
            && self.0.may_hold(longest_window(bytes, at, Side::After))?)
    }

    /// The first of some places in `bytes` at which a seam may lie. Only the line of the first counts.
    pub fn first_among(&self, bytes: &[u8], places: Range<usize>) -> Checked<Option<usize>> {
        if self.0.is_empty() {
            return Ok(None);
        }
        let line_end =
            memchr::memchr(b'\n', &bytes[places.start - 1..]).map(|at| places.start + at);
        let line = &bytes[..line_end.unwrap_or(bytes.len())];
        for at in places.start..places.end.min(line.len()) {
            if self.may_lie_at(line, at)? {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }

    /// Whether some spelling may pass into another piece at a cut.
    fn may_part(&self, folded: &Folded, cut: Cut) -> Checked<bool> {
        if folded.steps(cut, Side::Before).any(|step| step.0 == b'\n') {
            return Ok(true);
        }
        for (side, other) in [(Side::Before, Side::After), (Side::After, Side::Before)] {
            let mut is_found = false;
            for (byte, _) in folded.steps(cut, other).filter(|_| !self.0.is_empty()) {
                is_found = is_found || self.any_spelling(folded, cut, side, &mut vec![byte])?;
            }
            if !is_found {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether a window, whose bytes are listed from its short side on, can be continued on `side`
    /// of the cut by a spelling that the filter holds. It is tested at each size that it reaches.
    fn any_spelling(
        &self,
        folded: &Folded,
        cut: Cut,
        side: Side,
        window: &mut Vec<u8>,
    ) -> Checked<bool> {
        let len = window.len();
        if REACHES.contains(&(len - 1)) {
            let mut in_order = [0; MAX_REACH + 1];
            in_order[..len].copy_from_slice(window);
            if side == Side::Before {
                in_order[..len].reverse();
            }
            if !self.0.may_hold(hash(&in_order[..len], side))? {
                return Ok(false);
            }
        }
        // The spellings double with each byte, so the longest windows are not worth following.
        let ends_line = side == Side::After && window[len - 1] == b'\n';
        if len > REACHES[2] || ends_line || folded.steps(cut, side).len() == 0 {
            return Ok(true);
        }
        for (byte, next) in folded.steps(cut, side) {
            window.push(byte);
            if self.any_spelling(folded, next, side, window)? {
                return Ok(true);
            }
            window.pop();
        }
        Ok(false)
    }
}
