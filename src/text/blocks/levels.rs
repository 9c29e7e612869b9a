//! Groups a list of blocks level by level until one is left.
//!
//! It keeps the levels of the last list. Cuts depend only on their neighbours, so the groups before
//! and after the part that differs are taken over without a look at them.

use super::Role;
use super::cuts::{RADIUS, SHORT_LIST, group_end};
use super::interner::{Interner, Node};
use crate::text::rolling::common_ends;

#[derive(Default)]
pub(super) struct Levels(Vec<Level>);

#[derive(Default)]
struct Level {
    nodes: Vec<Node>,
    /// Each group, and where it ends among the nodes.
    groups: Vec<(Node, u32)>,
}

impl Levels {
    /// The root, which has the role `top` if it is a new group. The groups below it have `inner`.
    pub fn group(
        &mut self,
        interner: &mut Interner,
        mut nodes: Vec<Node>,
        inner: Role,
        top: Role,
    ) -> Option<Node> {
        let mut earlier = std::mem::take(&mut self.0).into_iter();
        while nodes.len() > 1 {
            let level = earlier.next().unwrap_or_default().regroup(nodes, interner, inner, top);
            nodes = level.groups.iter().map(|group| group.0).collect();
            self.0.push(level);
        }
        nodes.pop()
    }
}

impl Level {
    fn regroup(self, nodes: Vec<Node>, interner: &mut Interner, inner: Role, top: Role) -> Level {
        let (len, old_len) = (nodes.len(), self.nodes.len());
        let (prefix, suffix) =
            if len.min(old_len) > SHORT_LIST { common_ends(&self.nodes, &nodes) } else { (0, 0) };
        let unchanged = self.groups.partition_point(|group| group.1 as usize + RADIUS <= prefix);
        let mut groups = self.groups[..unchanged].to_vec();
        let mut start = groups.last().map_or(0, |group| group.1 as usize);
        while start < len {
            if len - start + RADIUS <= suffix
                && let Ok(last) =
                    self.groups.binary_search_by_key(&(old_len + start - len), |it| it.1 as usize)
            {
                let moved =
                    |&(group, end): &(Node, u32)| (group, (end as usize + len - old_len) as u32);
                groups.extend(self.groups[last + 1..].iter().map(moved));
                break;
            }
            let end = group_end(start, len, |at| interner.hash(nodes[at]));
            let group = match &nodes[start..end] {
                [only] => *only,
                some => interner.group(some, if some.len() == len { top } else { inner }),
            };
            groups.push((group, end as u32));
            start = end;
        }
        Level { nodes, groups }
    }
}
