//! FASTA: each sequence is a document, named by the first word of its header or by all of it.

mod parse;

use std::collections::BTreeMap;

use crate::import::core::record::Record;
use crate::import::core::report::{CaseCount, Skip};
use crate::import::core::settings::Settings;
use crate::import::io::item::{Item, Producer};
use crate::import::io::spool::Spool;
use crate::import::io::stream::Stream;
use crate::import::writer::Writer;
use crate::import::writer::known::head_info;
use crate::{Result, Snapshot, State, VersionInfo};

const HEADER: &str = "header";

pub(crate) fn producer(stream: Stream, settings: Settings) -> Producer {
    Box::new(move |sender| parse::read(stream.text, &settings, sender))
}

pub(crate) fn import(writer: &mut Writer, producer: Producer) -> Result<()> {
    let mut other_headers = CaseCount::default();
    // A file may hold a key several times. Whether such records repeat the end of a longer history
    // shows only once all are read, so until then they wait.
    let mut spool = Spool::new(writer.store());
    let mut waiting = BTreeMap::<Vec<u8>, Vec<u64>>::new();
    let outcome = writer.consume_stream(producer, |writer, item| {
        let Item::Record(record) = item else { return Ok(()) };
        let head = head_info(writer.view()?, &record.key)?;
        if head.is_some_and(|head| head.parent.is_some() && writer.predates_import(&head)) {
            waiting.entry(record.key.clone()).or_default().push(spool.push(record)?);
            return Ok(());
        }
        write(writer, &record, &mut other_headers)
    });
    for (key, positions) in waiting {
        let known = count_known(writer.view()?, &key, &positions, &mut spool)?;
        for (index, &position) in positions.iter().enumerate() {
            if index < known {
                writer.skip(Skip::Known);
            } else {
                write(writer, &spool.get(position)?, &mut other_headers)?;
                writer.commit_if_full()?;
            }
        }
    }
    if let Some((count, first)) = other_headers.summary() {
        writer.warn(format!(
            "{count} sequence(s) became a version of another whose header has the same first word \
             (first at {first}); to keep them apart, import into a new store with --whole-header"
        ));
    }
    outcome
}

/// `other_headers` counts the records that follow a version with another header.
fn write(writer: &mut Writer, record: &Record, other_headers: &mut CaseCount) -> Result<()> {
    let skips_purged = !writer.settings().again && !writer.store_was_empty();
    let view = writer.view()?;
    let skip = match head_info(view, &record.key)? {
        // A purged text cannot be compared. Bringing it back would be worse than missing a change.
        Some(head) if head.state == State::Purged => skips_purged.then_some(Skip::Purged),
        Some(head) => {
            if let Some((old, new)) = head.meta.get(HEADER).zip(record.meta.get(HEADER))
                && old != new
            {
                other_headers
                    .add(|| record.fault(format!("\"{new:.80}\" after \"{old:.80}\"")).to_string());
            }
            equals(view, record, &head)?.then_some(Skip::Known)
        }
        None if skips_purged && !view.erased_times(&record.key)?.is_empty() => Some(Skip::Purged),
        None => None,
    };
    match skip {
        Some(why) => writer.skip(why),
        None => _ = writer.put(record)?,
    }
    Ok(())
}

fn equals(view: &Snapshot, record: &Record, stored: &VersionInfo) -> Result<bool> {
    Ok(stored.meta.get(HEADER) == record.meta.get(HEADER) && record.has_content_of(view, stored)?)
}

/// How many of a key's records, from the first on, are the last versions of its history.
fn count_known(view: &Snapshot, key: &[u8], positions: &[u64], spool: &mut Spool) -> Result<usize> {
    let mut newest_first = Vec::new();
    let mut next = head_info(view, key)?;
    while let Some(info) = next.take().filter(|_| newest_first.len() < positions.len()) {
        if let Some(parent) = info.parent {
            next = view.version(key, parent)?;
        }
        newest_first.push(info);
    }
    // Tries the longest tail of the history first. A tail of one version is left to `write`.
    'tails: for length in (2..=newest_first.len()).rev() {
        let mut count = 0;
        for stored in newest_first[..length].iter().rev() {
            let before = count;
            // Equal records in a row became one version.
            while let Some(&position) = positions.get(count)
                && equals(view, &spool.get(position)?, stored)?
            {
                count += 1;
            }
            // A purged version is taken to be the next record.
            if count == before && stored.state == State::Purged && count < positions.len() {
                count += 1;
            }
            if count == before {
                continue 'tails;
            }
        }
        return Ok(count);
    }
    Ok(0)
}
