//! The shape of one page's wavelet tree: a Huffman code with four digits.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Branch {
    Unused,
    Leaf(u8),
    /// By its place in the list of nodes.
    Node(usize),
}

pub(super) struct Node {
    pub branches: [Branch; 4],
    /// How many symbols pass through it.
    pub len: usize,
}

pub(super) struct Shape {
    /// The root first, and each node before its children.
    pub nodes: Vec<Node>,
    /// For each byte that occurs: its digits, the first lowest.
    pub codes: [u32; 256],
}

pub(super) fn count_bytes(bytes: &[u8]) -> [u32; 256] {
    // Four tables, so that a run of one byte does not wait on one counter.
    let (mut counts, (fours, rest)) = ([[0; 256]; 4], bytes.as_chunks::<4>());
    for four in fours {
        counts.iter_mut().zip(four).for_each(|(counts, &byte)| counts[usize::from(byte)] += 1);
    }
    rest.iter().for_each(|&byte| counts[0][usize::from(byte)] += 1);
    std::array::from_fn(|byte| counts.iter().map(|counts| counts[byte]).sum())
}

impl Shape {
    /// The tree with the fewest digits for bytes that occur so often.
    pub fn new(counts: &[u32; 256]) -> Shape {
        let leaves = (0..=u8::MAX).zip(counts).filter(|it| *it.1 > 0);
        let mut open: BinaryHeap<_> =
            leaves.map(|(byte, &count)| Reverse((count as usize, Branch::Leaf(byte)))).collect();
        // Each node turns four branches into one, so the rarest node takes up the slack.
        while open.len() < 4 || open.len() % 3 != 1 {
            open.push(Reverse((0, Branch::Unused)));
        }
        let mut nodes = Vec::with_capacity(open.len() / 3);
        for index in (0..open.len() / 3).rev() {
            let rarest = [(); 4].map(|()| open.pop().map_or((0, Branch::Unused), |it| it.0));
            let len = rarest.iter().map(|it| it.0).sum();
            nodes.push(Node { branches: rarest.map(|it| it.1), len });
            open.push(Reverse((len, Branch::Node(index))));
        }
        nodes.reverse();

        let (mut codes, mut paths) = ([0; 256], vec![(0u32, 0); nodes.len()]);
        for (index, node) in nodes.iter().enumerate() {
            let (path, bits) = paths[index];
            for (digit, branch) in (0..).zip(node.branches) {
                match branch {
                    Branch::Unused => {}
                    Branch::Leaf(byte) => codes[usize::from(byte)] = path | digit << bits,
                    Branch::Node(child) => paths[child] = (path | digit << bits, bits + 2),
                }
            }
        }
        Shape { nodes, codes }
    }
}

#[cfg(test)]
mod tests {
    use super::super::{MAX_CODE_LEN, PAGE_ROWS};
    use super::*;

    /// The deepest tree is the one in which each node's leaves are just heavy enough to wait for it.
    #[test]
    fn the_most_skewed_page_has_codes_that_fit() {
        let (mut counts, mut weights) = (vec![1, 1], [1, 2]);
        while weights[1] + 3 * weights[0] <= PAGE_ROWS as u32 {
            counts.extend([weights[0]; 3]);
            weights = [weights[1], weights[1] + 3 * weights[0]];
        }
        counts.resize(256, 0);
        let shape = Shape::new(&counts.try_into().unwrap());
        assert!((12..=MAX_CODE_LEN).contains(&shape.nodes.len()), "{}", shape.nodes.len());
    }
}
