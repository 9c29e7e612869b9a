//! Gives equal pieces and equal groups one number.

use hashbrown::HashTable;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{Block, Role};

/// A block while its segment is built. Pieces and groups are numbered apart until all are known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Node(u32);

const GROUP: u32 = 1 << 31;
/// So few bytes turn up all over, and say nothing of what comes next.
const COMMON: usize = 6;

impl Node {
    pub(super) fn is_group(self) -> bool {
        self.0 & GROUP != 0
    }

    /// Its place among the pieces, or among the groups.
    pub(super) fn index(self) -> usize {
        (self.0 & !GROUP) as usize
    }

    pub(super) fn block(self, pieces: usize) -> Block {
        Block((self.index() + if self.is_group() { pieces } else { 0 }) as u32)
    }
}

/// Distinct sequences, end to end in order of first appearance.
pub(super) struct Pool<T> {
    pub items: Vec<T>,
    pub starts: Vec<u32>,
    pub roles: Vec<Role>,
    hashes: Vec<u32>,
    known: HashTable<u32>,
    /// The one after the last that was asked for.
    expected: usize,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Pool {
            items: Default::default(),
            starts: vec![0],
            roles: Default::default(),
            hashes: Default::default(),
            known: Default::default(),
            expected: 0,
        }
    }
}

impl<T: Copy + Eq> Pool<T> {
    pub fn len(&self) -> usize {
        self.roles.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[T] {
        &self.items[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    /// Forgets all but the first `len`.
    pub fn truncate(&mut self, len: usize) {
        self.items.truncate(self.starts[len] as usize);
        self.starts.truncate(len + 1);
        self.roles.truncate(len);
        self.hashes.truncate(len);
        self.known.retain(|id| (*id as usize) < len);
    }

    /// Known text mostly comes back in its old order, which spares the table's cache misses.
    fn as_expected(&mut self, items: &[T], role: Role) -> Option<u32> {
        let id = self.expected;
        (self.roles.get(id) == Some(&role) && self.get(id) == items).then(|| {
            self.expected += 1;
            id as u32
        })
    }

    fn intern(&mut self, items: &[T], role: Role, hash: u32) -> u32 {
        let spread = |hash: u32| u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let same = |&id: &u32| self.get(id as usize) == items && self.roles[id as usize] == role;
        if let Some(&id) = self.known.find(spread(hash), same) {
            // A blank line or a lone brace has an old number, and the order goes on after it.
            if size_of_val(items) > COMMON {
                self.expected = id as usize + 1;
            }
            return id;
        }
        let id = self.len() as u32;
        self.items.extend_from_slice(items);
        self.starts.push(self.items.len() as u32);
        self.roles.push(role);
        self.hashes.push(hash);
        self.known.insert_unique(spread(hash), id, |&id| spread(self.hashes[id as usize]));
        id
    }
}

#[derive(Default)]
pub(super) struct Interner {
    pub pieces: Pool<u8>,
    pub groups: Pool<Node>,
}

impl Interner {
    pub fn piece(&mut self, bytes: &[u8], role: Role) -> Node {
        if let Some(id) = self.pieces.as_expected(bytes, role) {
            return Node(id);
        }
        Node(self.pieces.intern(bytes, role, xxh3_64_with_seed(bytes, role as u64) as u32))
    }

    pub fn group(&mut self, children: &[Node], role: Role) -> Node {
        if let Some(id) = self.groups.as_expected(children, role) {
            return Node(id | GROUP);
        }
        let hash = children.iter().fold(role as u64, |hash, &child| {
            (hash.rotate_left(29) ^ u64::from(self.hash(child))).wrapping_mul(0xbf58_476d_1ce4_e5b9)
        });
        Node(self.groups.intern(children, role, (hash >> 32) as u32) | GROUP)
    }

    /// A hash of the node's content, which is the same in every segment.
    #[inline]
    pub fn hash(&self, node: Node) -> u32 {
        let hashes = if node.is_group() { &self.groups.hashes } else { &self.pieces.hashes };
        hashes[node.index()]
    }
}
