//! Lays structures out in a file, and finds them again in the order that they were written.
//!
//! The payload is the arrays, each aligned to a cache line unless it is shorter than one; then the
//! directory, which holds every number and each array's length as varints; then the directory's
//! length. Opening reads only the directory.

use std::io;
use std::sync::Arc;

use memmap2::MmapMut;

use super::{Checked, Damage, Pages, Region, narrow, varint};

const ALIGNMENT: usize = 64;

/// Where an array of this length starts, if the one before ends at `end`.
fn start_of_array(end: usize, len: usize) -> usize {
    if len < ALIGNMENT { end } else { end.next_multiple_of(ALIGNMENT) }
}

enum Item {
    Number(u64),
    Array(Vec<u8>),
}

/// Collects the numbers and arrays of a file.
#[derive(Default)]
pub(crate) struct Sink {
    items: Vec<Item>,
}

impl Sink {
    pub fn number(&mut self, value: u64) {
        self.items.push(Item::Number(value));
    }

    pub fn count(&mut self, value: usize) {
        self.number(value as u64);
    }

    pub fn bytes(&mut self, bytes: Vec<u8>) {
        self.items.push(Item::Array(bytes));
    }

    pub fn words(&mut self, words: impl IntoIterator<Item = u64>) {
        self.bytes(words.into_iter().flat_map(u64::to_le_bytes).collect());
    }

    /// Adds a part that was built on its own, perhaps by another thread.
    pub fn append(&mut self, part: Sink) {
        self.items.extend(part.items);
    }

    /// The bytes in the arrays so far.
    pub fn size(&self) -> usize {
        let size = |item: &Item| match item {
            Item::Number(_) => 8,
            Item::Array(bytes) => bytes.len(),
        };
        self.items.iter().map(size).sum()
    }

    /// The whole file, for [`Pages::open`] with the same `seed`.
    pub fn finish(self, seed: u64) -> Vec<u8> {
        let room = self.size() + self.items.len() * (ALIGNMENT + 16);
        let mut payload = Vec::with_capacity(room + room / 256 + 64);
        let mut directory = Vec::new();
        for item in self.items {
            match item {
                Item::Number(value) => varint::push(&mut directory, value),
                Item::Array(bytes) => {
                    payload.resize(start_of_array(payload.len(), bytes.len()), 0);
                    varint::push(&mut directory, bytes.len() as u64);
                    payload.extend(bytes);
                }
            }
        }
        payload.extend(&directory);
        payload.extend((directory.len() as u64).to_le_bytes());
        Pages::seal(payload, seed)
    }

    /// Reads back what was written, without a file.
    pub fn read_back(self) -> io::Result<Source> {
        let bytes = self.finish(0);
        let mut map = MmapMut::map_anon(bytes.len())?;
        map.copy_from_slice(&bytes);
        let source = Pages::open(map.make_read_only()?, 0).and_then(|pages| Source::open(&pages));
        source.map_err(|_| io::ErrorKind::InvalidData.into())
    }

    #[cfg(test)]
    pub fn into_source(self) -> Source {
        self.read_back().unwrap()
    }
}

/// Hands out what a [`Sink`] collected, in the same order.
pub(crate) struct Source {
    payload: Region,
    directory: Region,
    /// How much of the directory has been read, and where the last array ended.
    next: usize,
    end: usize,
}

impl Source {
    pub fn open(pages: &Arc<Pages>) -> Checked<Source> {
        let payload = pages.payload();
        let end = payload.len().checked_sub(8).ok_or(Damage::Shape)?;
        let len = narrow(u64::from_le_bytes(*payload.array(end)?))?;
        let directory = payload.part(end.checked_sub(len).ok_or(Damage::Shape)?, len)?;
        Ok(Source { payload, directory, next: 0, end: 0 })
    }

    pub fn number(&mut self) -> Checked<u64> {
        let end = self.directory.len().min(self.next + varint::MAX_LEN);
        let mut bytes = self.directory.bytes(self.next..end)?;
        let number = varint::take(&mut bytes)?;
        self.next = end - bytes.len();
        Ok(number)
    }

    /// A count of things. All of them fit 32 bits, so arithmetic on counts cannot overflow.
    pub fn count(&mut self) -> Checked<usize> {
        Ok(narrow::<u32>(self.number()?)? as usize)
    }

    pub fn region(&mut self) -> Checked<Region> {
        let len = narrow(self.number()?)?;
        let start = start_of_array(self.end, len);
        let region = self.payload.part(start, len)?;
        self.end = start + len;
        Ok(region)
    }
}
