//! Rebuilds a version's text from its chain of deltas.

use std::sync::Arc;

use super::text_cache::Text;
use super::view::View;
use crate::log::format::delta;
use crate::log::format::record::{Digest, Offset, Record};
use crate::model::error::show_key;
use crate::{Error, Result, limits};

/// While a chain is replayed, the text of every so many generations is cached as a checkpoint. Side
/// branches start from old versions all over, and each would otherwise replay the chain again.
const CHECKPOINT_EVERY: u32 = 8;
/// A text is worth a checkpoint only if so many of its size would fit the cache.
const MIN_CHECKPOINTS: usize = 32;

/// The text of a record that has one. It stays in the cache.
pub(crate) fn read(view: &View, record: &Record) -> Result<Text> {
    if let Some(text) = view.text_cache().get(record) {
        return Ok(text);
    }
    let text = replay(view, record, None)?;
    view.text_cache().insert(record, Arc::clone(&text));
    Ok(text)
}

/// Caches the text of a version, which the caller has from elsewhere. The caller must be sure that
/// it is the right text: the checksum that is compared here catches only accidents.
#[cfg(feature = "git")]
pub(crate) fn offer(view: &View, key: &[u8], version: crate::Version, text: Vec<u8>) -> Result<()> {
    if let Some(record) = view.version(key, version)?
        && is_text_of(&record, &text)
    {
        view.text_cache().insert(&record, Arc::new(text));
    }
    Ok(())
}

/// A record's base, if the delta says only that the record's text is the start of the base's. With
/// equal sizes, the two texts are then known to be equal without reading either.
pub(crate) fn base_that_starts_with(view: &View, record: &Record) -> Result<Option<Offset>> {
    let is_start = record.header.delta_len <= delta::MAX_START_OF_BASE
        && delta_of(view, record)? == delta::start_of_base(record.header.size);
    Ok(if is_start { record.header.base } else { None })
}

pub(in crate::log) fn base_of(view: &View, record: &Record) -> Result<Option<Record>> {
    match record.header.base {
        None => Ok(None),
        // A base comes before its record, so no chain is a circle.
        Some(base) if base < record.offset => view.record(base).map(Some),
        Some(_) => Err(undecodable(view, record)),
    }
}

pub(in crate::log) fn delta_of(view: &View, record: &Record) -> Result<Vec<u8>> {
    view.read(record.delta_start.0..record.end().0)
}

pub(in crate::log) fn undecodable(view: &View, record: &Record) -> Error {
    let header = &record.header;
    view.damaged(format!("version {} of {} does not decode", header.version, show_key(&header.key)))
}

fn is_text_of(record: &Record, text: &[u8]) -> bool {
    Digest::of(text) == record.header.digest
}

/// A text that was read before, with the offset of its record.
struct KnownText {
    offset: Offset,
    text: Text,
}

/// Follows the bases back to a text that is `known` or cached, and then applies the deltas since.
fn replay(view: &View, record: &Record, mut known: Option<KnownText>) -> Result<Text> {
    let cache = view.text_cache();
    // From the wanted record back to the earliest whose delta is needed.
    let mut chain = vec![record.clone()];
    let mut text = loop {
        let earliest = &chain[chain.len() - 1];
        if let Some(known) = known.take_if(|known| Some(known.offset) == earliest.header.base) {
            break Arc::unwrap_or_clone(known.text);
        }
        let Some(base) = base_of(view, earliest)? else { break Vec::new() };
        if let Some(text) = cache.get(&base) {
            break text.to_vec();
        }
        chain.push(base);
    };
    while let Some(step) = chain.pop() {
        let delta = delta_of(view, &step)?;
        let size = step.header.size as usize;
        if size > limits::VERSION || delta::apply(&mut text, &delta, size).is_none() {
            return Err(undecodable(view, &step));
        }
        let is_checkpoint = !chain.is_empty()
            && step.header.generation.is_multiple_of(CHECKPOINT_EVERY)
            && size <= cache.capacity() / MIN_CHECKPOINTS;
        if is_checkpoint && is_text_of(&step, &text) {
            cache.insert(&step, Arc::new(text.clone()));
        }
    }
    if !is_text_of(record, &text) {
        return Err(undecodable(view, record));
    }
    // The buffer has held every text of the chain, and callers budget only for this one.
    if text.capacity() > 2 * text.len() {
        text.shrink_to_fit();
    }
    Ok(Arc::new(text))
}

/// Reads many versions in order, each by one delta from the last, and adds little to the cache.
#[derive(Default)]
pub(crate) struct TextCursor {
    last: Option<KnownText>,
}

impl TextCursor {
    pub fn text(&mut self, view: &View, record: &Record) -> Result<Text> {
        let text = match (self.last.take(), view.text_cache().get(record)) {
            (Some(last), _) if last.offset == record.offset => last.text,
            (_, Some(cached)) => cached,
            (last, None) => replay(view, record, last)?,
        };
        self.last = Some(KnownText { offset: record.offset, text: Arc::clone(&text) });
        Ok(text)
    }
}
