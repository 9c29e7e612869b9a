//! A dictionary of short phrases, learnt from a sample of the text.
//!
//! Training follows the idea of FSST: code the sample, then keep the phrases and the pairs of
//! neighbouring phrases that cover the most bytes, a few times over. The first 256 phrases are the
//! single bytes, so any text can be coded.

use foldhash::HashMap;

use crate::succinct::{Checked, Damage, ensure};

pub(super) const PHRASE_ROOM: usize = 16;
const MAX_PHRASES: usize = 1 << 14;
/// A larger dictionary pays once the text has so many bytes for each phrase.
const BYTES_PER_PHRASE: usize = 128;
const SAMPLE_BYTES_PER_PHRASE: usize = 64;
const GENERATIONS: usize = 6;

/// Up to 15 bytes, with their number in the last place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(align(16))]
pub(super) struct Phrase([u8; PHRASE_ROOM]);

impl Phrase {
    fn joined(first: &[u8], second: &[u8]) -> Option<Phrase> {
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

    fn bytes(&self) -> &[u8] {
        &self.0[..self.len()]
    }
}

fn single_bytes() -> Vec<Phrase> {
    (0..=u8::MAX).filter_map(|byte| Phrase::joined(&[byte], &[])).collect()
}

pub(super) fn pack(phrases: &[Phrase]) -> Vec<u8> {
    let mut packed = Vec::new();
    for phrase in &phrases[256..] {
        packed.push(phrase.len() as u8);
        packed.extend(phrase.bytes());
    }
    packed
}

pub(super) fn unpack(mut packed: &[u8]) -> Checked<Vec<Phrase>> {
    let mut phrases = single_bytes();
    while let Some((&len, rest)) = packed.split_first() {
        let (bytes, rest) = rest.split_at_checked(len.into()).ok_or(Damage::Shape)?;
        ensure(len > 0)?;
        phrases.push(Phrase::joined(bytes, &[]).ok_or(Damage::Shape)?);
        packed = rest;
    }
    Ok(phrases)
}

/// Learns phrases for a text that will be coded in stretches of `stretch` bytes.
pub(super) fn train(text: &[u8], stretch: usize) -> Vec<Phrase> {
    let mut phrases = single_bytes();
    let size = 1 << (text.len() / BYTES_PER_PHRASE).clamp(phrases.len(), MAX_PHRASES).ilog2();
    if size == phrases.len() {
        return phrases;
    }
    let step = (text.len() / (size * SAMPLE_BYTES_PER_PHRASE)).max(1);
    let mut codes = Vec::new();
    for generation in 0..GENERATIONS {
        let encoder = Encoder::new(&phrases);
        let (mut singles, mut pairs) =
            (vec![0; phrases.len()], HashMap::<[u16; 2], usize>::default());
        // Each generation sees other stretches, so that the phrases do not fit one sample.
        for sample in text.chunks(stretch).skip(generation % step).step_by(step) {
            codes.clear();
            encoder.encode(sample, &mut codes);
            codes.iter().for_each(|&code| singles[usize::from(code)] += 1);
            codes.windows(2).for_each(|pair| *pairs.entry([pair[0], pair[1]]).or_default() += 1);
        }
        // What a phrase is worth: a phrase that we have saves the codes of its parts each time,
        // which are two or more; a new pair saves one code, and competes with its neighbours.
        let mut gains: HashMap<Phrase, usize> = phrases
            .iter()
            .zip(singles)
            .skip(256)
            .map(|(&phrase, uses)| (phrase, uses * 2))
            .collect();
        for (pair, uses) in pairs.into_iter().filter(|pair| pair.1 > 1) {
            let [first, second] = pair.map(|code| phrases[usize::from(code)].bytes());
            if let Some(joined) = Phrase::joined(first, second) {
                *gains.entry(joined).or_default() += uses;
            }
        }
        let mut ranked: Vec<_> = gains.into_iter().map(|(phrase, gain)| (gain, phrase)).collect();
        ranked.sort_unstable_by(|a, b| b.cmp(a));
        phrases.truncate(256);
        phrases.extend(ranked.into_iter().take(size - 256).filter(|it| it.0 > 0).map(|it| it.1));
    }
    phrases
}

/// Codes text by the longest phrase at each place, found in a trie.
pub(super) struct Encoder {
    /// The node after a node and a byte. The first 256 nodes are the single bytes.
    edges: HashMap<u32, Node>,
}

#[derive(Clone, Copy)]
struct Node {
    id: u32,
    /// The code of the phrase that ends here; 0 for none.
    code: u16,
}

impl Encoder {
    pub fn new(phrases: &[Phrase]) -> Encoder {
        let mut edges = HashMap::<u32, Node>::default();
        for (code, phrase) in (0..=u16::MAX).zip(phrases).skip(256) {
            let mut at = u32::from(phrase.0[0]);
            for (len, &byte) in (2..).zip(&phrase.bytes()[1..]) {
                let id = 256 + edges.len() as u32;
                let node = edges.entry(at << 8 | u32::from(byte)).or_insert(Node { id, code: 0 });
                if len == phrase.len() {
                    node.code = code;
                }
                at = node.id;
            }
        }
        Encoder { edges }
    }

    pub fn encode(&self, mut text: &[u8], codes: &mut Vec<u16>) {
        while let Some(&first) = text.first() {
            let (mut at, mut best) = (u32::from(first), (u16::from(first), 1));
            for (len, &byte) in (2..).zip(&text[1..]) {
                let Some(node) = self.edges.get(&(at << 8 | u32::from(byte))) else { break };
                if node.code != 0 {
                    best = (node.code, len);
                }
                at = node.id;
            }
            codes.push(best.0);
            text = &text[best.1..];
        }
    }
}
