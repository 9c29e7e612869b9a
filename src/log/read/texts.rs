//! Rebuilds a version's text from its chain of deltas.

use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use crate::log::{Offset, Record, View, format::delta};
use crate::model::error::show_key;
use crate::{Result, limits};

pub(crate) type Text = Arc<Vec<u8>>;

/// Of a chain that is replayed, every so many generations stay in the cache, if so many would fit it.
const STAGE: u32 = 8;
const STAGES: usize = 32;

fn has_digest(record: &Record, text: &[u8]) -> bool {
    xxh3_64(text).to_le_bytes() == record.header.digest
}

impl View {
    pub(in crate::log) fn base_of(&self, record: &Record) -> Result<Option<Record>> {
        match record.header.base {
            Some(base) if base >= record.offset => Err(self.undecodable(record)),
            base => base.map(|base| self.record(base)).transpose(),
        }
    }

    pub(in crate::log) fn undecodable(&self, record: &Record) -> crate::Error {
        let (version, key) = (record.header.version, show_key(&record.header.key));
        self.path.damaged(format!("version {version} of {key} does not decode"))
    }

    /// The text of a record that has one.
    pub fn text(&self, record: &Record) -> Result<Text> {
        if let Some(text) = self.texts.get(record) {
            return Ok(text);
        }
        let text = self.replay(record, None)?;
        self.texts.insert(record, Arc::clone(&text), None);
        Ok(text)
    }

    /// Caches the text of a version. The caller must know that it is that, as a checksum only shows
    /// accidents.
    #[cfg(feature = "git")]
    pub fn offer_text(&self, key: &[u8], version: crate::Version, text: Vec<u8>) -> Result<()> {
        if let Some(record) = self.version(key, version)?.filter(|it| has_digest(it, &text)) {
            self.texts.insert(&record, Arc::new(text), None);
        }
        Ok(())
    }

    /// Goes back to a text that is at hand, then applies the deltas since.
    fn replay(&self, record: &Record, mut at_hand: Option<(Offset, Text)>) -> Result<Text> {
        let mut chain = vec![record.clone()];
        let mut text = loop {
            let earliest = &chain[chain.len() - 1];
            if let Some((_, text)) = at_hand.take_if(|it| Some(it.0) == earliest.header.base) {
                break Arc::unwrap_or_clone(text);
            }
            let Some(base) = self.base_of(earliest)? else { break Vec::new() };
            if let Some(text) = self.texts.get(&base) {
                break text.to_vec();
            }
            chain.push(base);
        };
        for (left, link) in chain.iter().enumerate().rev() {
            let (delta, size) =
                (self.read(link.delta_start.0..link.end().0)?, link.header.size as usize);
            if size > limits::VERSION || delta::apply(&mut text, &delta, size).is_none() {
                return Err(self.undecodable(link));
            }
            // Side branches start from old versions all over, and each would replay this far again.
            let is_a_stage = left > 0 && link.header.generation.is_multiple_of(STAGE);
            if is_a_stage && size <= self.texts.capacity() / STAGES && has_digest(link, &text) {
                self.texts.insert(link, Arc::new(text.clone()), None);
            }
        }
        if !has_digest(record, &text) {
            return Err(self.undecodable(record));
        }
        // The buffer has held every text of the chain, and callers count only this one.
        if text.capacity() > 2 * text.len() {
            text.shrink_to_fit();
        }
        Ok(Arc::new(text))
    }
}

/// Reads many versions in order, each by one delta from the last, and adds little to the cache.
#[derive(Default)]
pub(crate) struct TextCursor {
    last: Option<(Offset, Text)>,
}

impl TextCursor {
    pub fn text(&mut self, view: &View, record: &Record) -> Result<Text> {
        let text = match (self.last.take(), view.texts.get(record)) {
            (Some((offset, text)), _) if offset == record.offset => text,
            (_, Some(text)) => text,
            (last, None) => view.replay(record, last)?,
        };
        self.last = Some((record.offset, Arc::clone(&text)));
        Ok(text)
    }
}
