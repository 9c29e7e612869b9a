//! Finds overlapping occurrences of a byte string in linear time.

use std::sync::OnceLock;

use memchr::memmem::Finder;
use smallvec::SmallVec;

pub(crate) struct Exact {
    bytes: SmallVec<[u8; 32]>,
    /// Made on first use: a query that only asks indexes never scans.
    scanner: OnceLock<Box<Scanner>>,
}

struct Scanner {
    finder: Finder<'static>,
    period: usize,
}

impl Exact {
    #[inline]
    pub fn new(bytes: &[u8]) -> Exact {
        Exact { bytes: SmallVec::from_slice(bytes), scanner: OnceLock::new() }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn scanner(&self) -> &Scanner {
        let finder = || Finder::new(self.bytes()).into_owned();
        self.scanner
            .get_or_init(|| Box::new(Scanner { finder: finder(), period: period(&self.bytes) }))
    }

    pub fn is_in(&self, text: &[u8]) -> bool {
        self.scanner().finder.find(text).is_some()
    }

    pub fn find_all(&self, text: &[u8], mut visit: impl FnMut(usize)) {
        let scanner = self.scanner();
        let (len, period) = (self.bytes.len(), scanner.period);
        let mut at = 0;
        while let Some(distance) = scanner.finder.find(&text[at..]) {
            at += distance;
            visit(at);
            // The next occurrence is a period away at the least. Checking only the new bytes keeps
            // a long pattern in a long run from costing their product.
            while text[at + len..].starts_with(&self.bytes[len - period..]) {
                at += period;
                visit(at);
            }
            at += period;
        }
    }
}

/// The smallest shift at which `bytes` agrees with itself, from its longest border.
fn period(bytes: &[u8]) -> usize {
    let (mut borders, mut border) = (vec![0; bytes.len()], 0);
    for (at, byte) in bytes.iter().enumerate().skip(1) {
        while border > 0 && bytes[border] != *byte {
            border = borders[border - 1];
        }
        border += usize::from(bytes[border] == *byte);
        borders[at] = border;
    }
    bytes.len() - border
}
