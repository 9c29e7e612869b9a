//! Resumes records that have no time by their place in the source.
//!
//! The bookmark is their count and one running hash of them all. It covers the records as parsed,
//! so a file may be saved in another encoding or layout and still be the same.

use std::path::Path;

use super::links::Linker;
use super::timed::TimedRecords;
use super::{prerequisites, purges};
use crate::import::core::fault::Fault;
use crate::import::core::paths::source_id;
use crate::import::core::record::Record;
use crate::import::core::report::Skip;
use crate::import::io::spool::Spool;
use crate::import::writer::Writer;
use crate::log::{Prerequisite, Tombstone};
use crate::{Result, Version};

/// Writes the records of one source. Those with a time, and amendments, it hands on.
pub(super) struct RecordWriter {
    /// The name of the note that holds the bookmark.
    note: Vec<u8>,
    /// The bookmark of an earlier import, until this one has come as far.
    earlier: Option<Vec<u8>>,
    /// The records without a time so far.
    seen: Bookmark,
    /// A stream has no name to tell that it is the same as last time, and cannot be read twice. Its
    /// records wait here until the bookmark shows whether they are new.
    waiting: Option<Spool>,
    timed: TimedRecords,
    linker: Linker,
}

#[derive(Default)]
struct Bookmark {
    count: u64,
    hasher: blake3::Hasher,
}

impl Bookmark {
    fn add(&mut self, record: &Record) {
        self.count += 1;
        let parent = record.parent.map_or(u64::MAX, |parent| parent.map_or(0, Version::get));
        self.hasher.update(&[record.state.code(), record.head.map_or(2, u8::from)]);
        self.hasher.update(&parent.to_le_bytes());
        self.hasher.update(&(record.meta.len() as u64).to_le_bytes());
        // Their count is not hashed, so that the bookmarks of releases without merges stay valid.
        for merged in &record.links.merges {
            self.hasher.update(&merged.get().to_le_bytes());
        }
        let meta = record.meta.iter().flat_map(|(name, value)| [name.as_bytes(), value.as_bytes()]);
        for part in [&record.key[..], &record.text].into_iter().chain(meta) {
            self.hasher.update(&(part.len() as u64).to_le_bytes()).update(part);
        }
    }

    fn encode(&self) -> Vec<u8> {
        [&self.count.to_le_bytes()[..], &self.hasher.finalize().as_bytes()[..16]].concat()
    }
}

impl RecordWriter {
    pub fn load(writer: &mut Writer, name: &str, file: Option<&Path>) -> Result<RecordWriter> {
        let id = match file {
            Some(path) => source_id(path, b""),
            None => source_id(Path::new(name), b"stream"),
        };
        let note = [&b"annals/import/jsonl/"[..], &id].concat();
        let earlier = writer.view()?.note(&note)?.filter(|_| !writer.settings().again);
        let waiting = (file.is_none() && earlier.is_some()).then(|| Spool::new(writer.store()));
        Ok(RecordWriter {
            note,
            earlier,
            seen: Bookmark::default(),
            waiting,
            timed: TimedRecords::default(),
            linker: Linker::default(),
        })
    }

    pub fn write(&mut self, writer: &mut Writer, record: Record) -> Result<()> {
        if let Some(version) = record.links.amends {
            return self.linker.amend(writer, &record, version);
        }
        let Some(earlier) = &self.earlier else { return self.write_new(writer, record) };
        if record.time.is_none() {
            self.seen.add(&record);
        }
        let has_caught_up = earlier.starts_with(&self.seen.count.to_le_bytes());
        let is_same = has_caught_up && *earlier == self.seen.encode();
        let line = record.line;
        match (&mut self.waiting, record.time) {
            // Once one record waits, those with a time wait too, to keep their order.
            (Some(waiting), _) if self.seen.count > 0 => _ = waiting.push(record)?,
            (_, Some(time)) => self.timed.write(writer, &mut self.linker, record, time)?,
            (_, None) => writer.skip(Skip::Known),
        }
        if has_caught_up { self.catch_up(writer, is_same, line) } else { Ok(()) }
    }

    /// Erases the documents of these tombstones. That outdates what was read of the store, so the
    /// writing of records starts afresh.
    pub fn bury(&mut self, writer: &mut Writer, tombstones: &[Tombstone]) -> Result<()> {
        self.settle(writer)?;
        purges::bury(writer, tombstones)?;
        writer.restart()
    }

    /// The source may be several exports joined together, so all of the earlier ones is written first.
    pub fn require(&mut self, writer: &mut Writer, prerequisite: &Prerequisite) -> Result<()> {
        self.settle(writer)?;
        writer.restart()?;
        prerequisites::check(writer, prerequisite)
    }

    /// Writes the links and the purges that were waiting for the end of the source.
    fn settle(&mut self, writer: &mut Writer) -> Result<()> {
        std::mem::take(&mut self.timed).finish(writer);
        std::mem::take(&mut self.linker).finish(writer)
    }

    pub fn finish(mut self, writer: &mut Writer) -> Result<()> {
        if self.earlier.is_some() && self.seen.count > 0 {
            self.catch_up(writer, false, None)?;
        }
        self.timed.finish(writer);
        self.linker.finish(writer)
    }

    fn write_new(&mut self, writer: &mut Writer, record: Record) -> Result<()> {
        if let Some(time) = record.time {
            return self.timed.write(writer, &mut self.linker, record, time);
        }
        self.seen.add(&record);
        self.linker.put(writer, record)?;
        writer.set_bookmark(&self.note, self.seen.encode())
    }

    /// Acts on whether the records so far are those that the earlier import took.
    fn catch_up(&mut self, writer: &mut Writer, is_same: bool, line: Option<u64>) -> Result<()> {
        self.earlier = None;
        let Some(mut waiting) = self.waiting.take() else {
            return if is_same { Ok(()) } else { Err(changed(line).in_source(writer.name())) };
        };
        if !is_same {
            self.seen = Bookmark::default();
        }
        let mut position = 0;
        while position < waiting.end() {
            let (record, next) = waiting.get_and_next(position)?;
            match record.time {
                None if is_same => writer.skip(Skip::Known),
                _ => self.write_new(writer, record)?,
            }
            writer.commit_if_full()?;
            position = next;
        }
        Ok(())
    }
}

fn changed(line: Option<u64>) -> Fault {
    let place = line.map_or("it is shorter now".to_owned(), |line| format!("up to line {line}"));
    Fault::new(format!(
        "the part that was already imported has changed ({place}), and records without a time are \
         known only by their place; restore that part, or use --again to take them all as new"
    ))
}
