//! A cache that is bounded in bytes, and evicts what was used least recently.
//!
//! It suits reads that come back to recent values. It is the wrong tool for a scan that goes
//! through more keys than fit, always in the same order: that would never hit.

use std::hash::Hash;

use lru::LruCache;

/// What the table, the list and the allocator take for one value, beside its own bytes.
const OVERHEAD: usize = 128;

pub(crate) struct ByteCache<K: Hash + Eq, V> {
    values: LruCache<K, Weighed<V>>,
    used: usize,
    capacity: usize,
}

struct Weighed<V> {
    value: V,
    /// Includes the overhead.
    bytes: usize,
}

impl<K: Hash + Eq, V> ByteCache<K, V> {
    pub fn new(capacity: usize) -> ByteCache<K, V> {
        ByteCache { values: LruCache::unbounded(), used: 0, capacity }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Whether a value of this size would be kept. Ask before making a copy only to cache it.
    pub fn admits(&self, bytes: usize) -> bool {
        bytes.saturating_add(OVERHEAD) <= self.capacity
    }

    /// Finding a value counts as using it.
    pub fn get(&mut self, key: &K) -> Option<&V> {
        self.values.get(key).map(|found| &found.value)
    }

    /// Adds a value that holds `bytes` of memory, in place of any other with its key, and evicts
    /// until all fits. A value that is too large by itself is dropped, and evicts no other key.
    pub fn insert(&mut self, key: K, value: V, bytes: usize) {
        let replaced = if self.admits(bytes) {
            let bytes = bytes + OVERHEAD;
            self.used += bytes;
            self.values.put(key, Weighed { value, bytes })
        } else {
            self.values.pop(&key)
        };
        if let Some(replaced) = replaced {
            self.used -= replaced.bytes;
        }
        while self.used > self.capacity
            && let Some((_, evicted)) = self.values.pop_lru()
        {
            self.used -= evicted.bytes;
        }
    }

    /// Makes this key's value the next to be evicted.
    pub fn demote(&mut self, key: &K) {
        self.values.demote(key);
    }

    /// Drops all values, and frees the table too.
    pub fn clear(&mut self) {
        *self = ByteCache::new(self.capacity);
    }

    /// From the most recently used on.
    #[cfg(test)]
    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.values.iter().map(|(_, found)| &found.value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_what_a_plain_list_in_order_of_use_keeps() {
        const CAPACITY: usize = 2000;
        let mut rng = fastrand::Rng::with_seed(40);
        let mut cache = ByteCache::new(CAPACITY);
        // Keys with their sizes, which serve as the values. The most recently used is first.
        let mut list = Vec::<(u8, usize)>::new();
        for step in 0..5000 {
            let key = rng.u8(..12);
            let known = list.iter().position(|it| it.0 == key).map(|at| list.remove(at));
            match rng.u8(..4) {
                0 => {
                    assert_eq!(cache.get(&key).copied(), known.map(|it| it.1));
                    list.splice(..0, known);
                }
                1 => {
                    cache.demote(&key);
                    list.extend(known);
                }
                _ => {
                    let bytes = if rng.u8(..8) == 0 { rng.usize(..3000) } else { rng.usize(..300) };
                    cache.insert(key, bytes, bytes);
                    if bytes + OVERHEAD <= CAPACITY {
                        list.insert(0, (key, bytes));
                    }
                    while list.iter().map(|it| it.1 + OVERHEAD).sum::<usize>() > CAPACITY {
                        list.pop();
                    }
                }
            }
            if step % 1000 == 999 {
                cache.clear();
                list.clear();
            }
            assert!(cache.values().eq(list.iter().map(|it| &it.1)), "step {step}");
        }
    }
}
