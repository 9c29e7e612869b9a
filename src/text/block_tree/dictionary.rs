//! A dictionary of short phrases, learnt from a sample of the text.
//!
//! Training follows the idea of FSST: code the sample, then keep the phrases and the pairs of
//! neighbouring phrases that save the most codes, many times over. The first 256 phrases are the
//! single bytes, so any text can be coded.

use foldhash::HashMap;

use super::encoder::Encoder;
use super::phrase::Phrase;
use crate::succinct::{Checked, Damage, ensure};

const MAX_PHRASES: usize = 1 << 14;
/// A larger dictionary pays once the text has so many bytes for each phrase.
const BYTES_PER_PHRASE: usize = 128;
/// For each generation. Phrases need many of them to settle, and only the last need a large sample.
const SAMPLE_BYTES_PER_PHRASE: [usize; 13] = [1, 1, 1, 1, 2, 2, 4, 8, 16, 32, 32, 64, 128];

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
    let (mut codes, mut pairs) = (Vec::new(), Vec::new());
    for (generation, bytes_per_phrase) in SAMPLE_BYTES_PER_PHRASE.into_iter().enumerate() {
        let (encoder, mut uses) = (Encoder::new(&phrases), vec![0; phrases.len()]);
        let step = text.len().div_ceil(size * bytes_per_phrase);
        pairs.clear();
        // Each generation sees other stretches, so that the phrases do not fit one sample.
        for sample in text.chunks(stretch).skip(generation % step).step_by(step) {
            codes.clear();
            encoder.encode(sample, &mut codes);
            codes.iter().for_each(|&code| uses[usize::from(code)] += 1);
            pairs.extend(codes.windows(2).map(|it| u32::from(it[0]) << 16 | u32::from(it[1])));
        }
        pairs.sort_unstable();
        // A phrase, old or new, saves about one code each time that it is used.
        let mut gains: HashMap<Phrase, usize> =
            phrases.iter().copied().zip(uses).skip(256).collect();
        for same in pairs.chunk_by(|a, b| a == b).filter(|same| same.len() > 1) {
            let [first, second] = [same[0] >> 16, same[0] & 0xffff].map(|it| &phrases[it as usize]);
            if let Some(joined) = Phrase::joined(first.bytes(), second.bytes()) {
                *gains.entry(joined).or_default() += same.len();
            }
        }
        let mut ranked: Vec<_> = gains.into_iter().map(|(phrase, gain)| (gain, phrase)).collect();
        ranked.sort_unstable_by(|a, b| b.cmp(a));
        phrases.truncate(256);
        phrases.extend(ranked.into_iter().take(size - 256).filter(|it| it.0 > 0).map(|it| it.1));
    }
    phrases
}
