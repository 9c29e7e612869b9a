//! Groups a list of blocks level by level until one is left.
//!
//! It keeps the levels of the last list. Cuts depend only on their neighbours, so the groups inside
//! the stretches that both lists share are taken over without a look at them.

use std::ops::Range;

use super::Role;
use super::cuts::{RADIUS, SHORT_LIST, group_end};
use super::interner::{Interner, Node};
use crate::text::align::Shared;

/// Blocks, with the stretches that they share with the last list, in order.
pub(super) type List = (Vec<Node>, Vec<Shared>);

#[derive(Default)]
pub(super) struct Levels(Vec<Level>);

#[derive(Default)]
struct Level {
    len: usize,
    /// Each group, and where it ends among the level's blocks.
    groups: Vec<(Node, u32)>,
}

impl Levels {
    /// The root, which has the role `top` if it is a new group. The groups below it have `inner`.
    pub fn group(
        &mut self,
        interner: &mut Interner,
        mut list: List,
        inner: Role,
        top: Role,
    ) -> Option<Node> {
        let mut earlier = std::mem::take(&mut self.0).into_iter();
        while list.0.len() > 1 {
            let (level, kept) =
                earlier.next().unwrap_or_default().regroup(list, interner, inner, top);
            list = (level.groups.iter().map(|group| group.0).collect(), kept);
            self.0.push(level);
        }
        list.0.pop()
    }
}

impl Level {
    /// The groups that start at `start` of a new list of `len` blocks, if they can be taken over.
    fn groups_within(&self, shared: &Shared, start: usize, len: usize) -> Option<Range<usize>> {
        let first = match (shared.at, shared.in_base, start) {
            (0, 0, 0) => 0,
            _ if start < shared.at + RADIUS => return None,
            _ => {
                let old_start = start - shared.at + shared.in_base;
                1 + self.groups.binary_search_by_key(&old_start, |it| it.1 as usize).ok()?
            }
        };
        let stop = shared.in_base + shared.len;
        let margin = if (stop, shared.end()) == (self.len, len) { 0 } else { RADIUS };
        let end = self.groups.partition_point(|group| group.1 as usize + margin <= stop);
        (first < end).then_some(first..end)
    }

    /// The new level, and the stretches of groups that it shares with this one.
    fn regroup(
        self,
        (nodes, shared): List,
        interner: &mut Interner,
        inner: Role,
        top: Role,
    ) -> (Level, Vec<Shared>) {
        let (len, mut start) = (nodes.len(), 0);
        let mut shared = shared.iter().filter(|_| len.min(self.len) > SHORT_LIST).peekable();
        let (mut groups, mut kept) = (Vec::with_capacity(self.groups.len() + 4), Vec::new());
        while start < len {
            while shared.next_if(|it| it.end() <= start).is_some() {}
            if let Some(stretch) = shared.peek()
                && let Some(old) = self.groups_within(stretch, start, len)
            {
                let moved = |&(group, end): &(Node, u32)| {
                    (group, (end as usize + stretch.at - stretch.in_base) as u32)
                };
                kept.push(Shared { at: groups.len(), in_base: old.start, len: old.len() });
                groups.extend(self.groups[old].iter().map(moved));
            } else {
                let end = group_end(start, len, |at| interner.hash(nodes[at]));
                let group = match &nodes[start..end] {
                    [only] => *only,
                    some => interner.group(some, if some.len() == len { top } else { inner }),
                };
                groups.push((group, end as u32));
            }
            start = groups[groups.len() - 1].1 as usize;
        }
        (Level { len, groups }, kept)
    }
}
