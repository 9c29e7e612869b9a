//! A phrase of the dictionary, padded so that decoding copies it with one load and one store.

pub(super) const PHRASE_ROOM: usize = 16;

/// Up to 15 bytes, with their number in the last place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(align(16))]
pub(super) struct Phrase([u8; PHRASE_ROOM]);

impl Phrase {
    pub fn joined(first: &[u8], second: &[u8]) -> Option<Phrase> {
        let (mut padded, len) = ([0; PHRASE_ROOM], first.len() + second.len());
        (len < PHRASE_ROOM).then(|| {
            padded[..first.len()].copy_from_slice(first);
            padded[first.len()..len].copy_from_slice(second);
            padded[PHRASE_ROOM - 1] = len as u8;
            Phrase(padded)
        })
    }

    #[inline]
    pub fn padded(&self) -> &[u8; PHRASE_ROOM] {
        &self.0
    }

    #[inline]
    pub fn len(&self) -> usize {
        usize::from(self.0[PHRASE_ROOM - 1]) % PHRASE_ROOM
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0[..self.len()]
    }
}
