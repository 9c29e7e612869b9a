//! A version and its base, each without the long stretches that they share.
//!
//! Every stretch that is left out has the same context on both its sides in both texts. So what a
//! pattern loses by the omission, or gains across the joint, it loses or gains in both, and the
//! difference of the two counts is that between the whole texts.
//!
//! Patches are indexed, and not searched through the log's deltas, so a query costs nothing for the
//! edits that it does not touch.

use std::ops::Range;

use super::{CONTEXT, line_end, line_start};
pub(crate) use crate::text::align::Shared;
use crate::text::align::next_shared;
use crate::text::rolling::common_prefix;

pub(crate) struct Patch {
    /// In order in both texts.
    pub omitted: Vec<Shared>,
    /// What is left of the version.
    pub new: Vec<u8>,
    /// What is left of the base.
    pub old: Vec<u8>,
    /// Whether only whole lines are omitted, and no line that was edited is near one.
    pub has_whole_lines: bool,
}

/// The part of a shared stretch that can be left out, and whether that is whole lines.
fn omissible(bytes: &[u8], is_first: bool, is_last: bool) -> Option<(Range<usize>, bool)> {
    // The context is counted from the edited line, so that what starts in that line is kept whole.
    let start = if is_first {
        Some(0)
    } else {
        line_end(bytes, 1).and_then(|edited| line_end(bytes, edited + CONTEXT))
    };
    let end = if is_last {
        Some(bytes.len())
    } else {
        line_start(bytes, bytes.len())
            .and_then(|edited| line_start(bytes, edited.saturating_sub(CONTEXT)))
    };
    let range = start.unwrap_or(CONTEXT)..end.unwrap_or(bytes.len().saturating_sub(CONTEXT));
    (!range.is_empty()).then_some((range, start.is_some() && end.is_some()))
}

impl Patch {
    /// `None` if more than `most` bytes would be left of the two texts together.
    pub fn new(base: &[u8], text: &[u8], most: usize) -> Option<Patch> {
        let mut patch = Patch {
            omitted: Default::default(),
            new: Default::default(),
            old: Default::default(),
            has_whole_lines: true,
        };
        // How far each text has been kept or omitted.
        let (mut done, mut done_in_base) = (0, 0);
        let mut next = Some(Shared { at: 0, in_base: 0, len: common_prefix(base, text) });
        while let Some(shared) = next {
            let (end, end_in_base) = (shared.end(), shared.in_base + shared.len);
            let is_first = (shared.at, shared.in_base) == (0, 0);
            let is_last = (end, end_in_base) == (text.len(), base.len());
            let room =
                most.checked_sub(patch.len() + shared.at - done + shared.in_base - done_in_base)?;
            if let Some((range, is_lines)) = omissible(&text[shared.at..end], is_first, is_last) {
                let (at, in_base) = (shared.at + range.start, shared.in_base + range.start);
                patch.new.extend_from_slice(&text[done..at]);
                patch.old.extend_from_slice(&base[done_in_base..in_base]);
                patch.omitted.push(Shared { at, in_base, len: range.len() });
                patch.has_whole_lines &= is_lines;
                (done, done_in_base) = (at + range.len(), in_base + range.len());
            }
            next = next_shared(&base[end_in_base..], &text[end..], room).map(|it| Shared {
                at: end + it.at,
                in_base: end_in_base + it.in_base,
                ..it
            });
        }
        most.checked_sub(patch.len() + text.len() - done + base.len() - done_in_base)?;
        patch.new.extend_from_slice(&text[done..]);
        patch.old.extend_from_slice(&base[done_in_base..]);
        Some(patch)
    }

    fn len(&self) -> usize {
        self.new.len() + self.old.len()
    }
}

/// Where some bytes of a patched version are.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Patch(Range<usize>),
    Base(Range<usize>),
}

/// Where the bytes of a range of a version are, in order.
pub(crate) fn origins(omitted: &[Shared], Range { mut start, end }: Range<usize>) -> Vec<Origin> {
    let (mut origins, mut left_out) = (Vec::new(), 0);
    let after_all = Shared { at: end, in_base: 0, len: 0 };
    for shared in omitted.iter().copied().chain([after_all]) {
        let kept_end = end.min(shared.at);
        if start < kept_end {
            origins.push(Origin::Patch(start - left_out..kept_end - left_out));
            start = kept_end;
        }
        let shared_end = end.min(shared.end());
        if start < shared_end {
            let from = shared.in_base + (start - shared.at);
            origins.push(Origin::Base(from..from + (shared_end - start)));
            start = shared_end;
        }
        left_out += shared.len;
    }
    origins
}

/// Where a pattern starts in a version of `size` bytes, from where it does in its base and in what
/// is left of the version. All are in order.
pub(crate) fn offsets(
    omitted: &[Shared],
    size: usize,
    in_base: &[u32],
    in_new: &[u32],
) -> Vec<u32> {
    let mut offsets = Vec::with_capacity(in_base.len() + in_new.len());
    let mut take = |from: &[u32], range: Range<usize>, to: usize| {
        let rest = &from[from.partition_point(|&at| (at as usize) < range.start)..];
        let inside = rest.iter().map(|&at| at as usize).take_while(|&at| at < range.end);
        offsets.extend(inside.map(|at| (at - range.start + to) as u32));
    };
    let (mut done, mut left_out) = (0, 0);
    for shared in omitted {
        // What starts in the context before an omission may run into it, so only the base has it.
        let context = CONTEXT.min(shared.at - done).min(shared.in_base);
        take(in_new, done - left_out..shared.at - context - left_out, done);
        // An empty match can start at the very end.
        let end = shared.in_base + shared.len + usize::from(shared.end() == size);
        take(in_base, shared.in_base - context..end, shared.at - context);
        (done, left_out) = (shared.end(), left_out + shared.len);
    }
    if done < size {
        take(in_new, done - left_out..usize::MAX, done);
    }
    offsets
}
