//! A folder: each import is a snapshot of its files.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;
use foldhash::HashSet;
use walkdir::{DirEntry, WalkDir};

use crate::import::core::encoding::{is_legacy_text, to_utf8};
use crate::import::core::fault::{Fault, past_limit};
use crate::import::core::paths::PathFilter;
use crate::import::core::record::Record;
use crate::import::core::report::{CaseCount, Skip};
use crate::import::io::meter::ProgressMeter;
use crate::import::io::pipe::{ReadError, Sender};
use crate::import::writer::Writer;
use crate::import::writer::known::head_info;
use crate::model::error::show_key;
use crate::{Error, Result, Snapshot, State, Timestamp, Version, limits};

/// What the reading thread finds in the folder.
enum Listed {
    File {
        record: Record,
        modified: Timestamp,
    },
    /// A file or folder that is there but cannot be read, and so must not count as deleted.
    Unreadable {
        key: Vec<u8>,
        reason: String,
    },
}

pub(crate) fn import(writer: &mut Writer, root: &Path) -> Result<()> {
    let store = writer.store().path();
    let store = store.canonicalize().map_err(Error::io(store))?;
    if root.starts_with(&store) {
        return Err(Fault::new("a store cannot import itself").in_source(writer.name()));
    }
    let filter = writer.settings().paths.compile(writer.settings().shard)?;
    // The signature leaves out the folder's path: backups of one tree are often kept side by side under several names.
    writer.sign_as(
        [&b"dir/"[..], &crate::import::core::paths::source_id(Path::new(""), filter.prefix())]
            .concat(),
    );
    let walk = Walk {
        root: root.to_owned(),
        store,
        filter: filter.clone(),
        encoding: writer.settings().encoding,
        meter: writer.meter(),
    };
    let now = Timestamp::now();
    let mut present = HashSet::default();
    let mut unreadable = Vec::new();
    let mut unconverted = CaseCount::default();
    let mut overwritten = CaseCount::default();
    writer.consume(
        move |sender| walk.run(sender),
        |writer, listed| match listed {
            Listed::File { mut record, modified } => {
                record.time = Some(now);
                if writer.settings().encoding.is_some() && is_legacy_text(&record.text) {
                    unconverted.add(|| show_key(&record.key));
                }
                if let Some(head) = write(writer, &record, modified)? {
                    overwritten.add(|| format!("version {head} of {}", show_key(&record.key)));
                }
                present.insert(record.key);
                Ok(())
            }
            Listed::Unreadable { key, reason } => {
                writer.reject(Fault::at_key(&key, reason))?;
                unreadable.push([&key[..], b"/"].concat());
                present.insert(key);
                Ok(())
            }
        },
    )?;
    if let Some((count, first)) = unconverted.summary() {
        writer.warn(format!(
            "{count} file(s), such as {first}, are neither UTF-8 nor what --encoding names, and are \
             stored as they are"
        ));
    }
    if let Some((count, first)) = overwritten.summary() {
        writer.warn(format!(
            "its files have replaced {count} head(s) that were set since the last import, such as \
             {first}; those versions stay, and `annals head` makes one the head again"
        ));
    }
    let is_missing = |key: &[u8]| {
        !present.contains(key)
            && filter.covers(key)
            && !unreadable.iter().any(|folder| key.starts_with(folder))
    };
    let deleted = delete_missing(writer, filter.prefix(), is_missing, now)?;
    if present.is_empty() && deleted > 0 {
        let before = Timestamp::clamped(i128::from(now.as_micros()) - 1);
        writer.warn(format!(
            "it has no files, so all its {deleted} document(s) are now deleted. If a disk was not \
             mounted, mount it and import again; `annals checkout --at {before}` writes them as they were"
        ));
    }
    super::dir_renames::link(writer, now)
}

/// When a file's content last changed. Its own time may be set to the future, but its inode's cannot.
fn last_modified(metadata: &fs::Metadata) -> io::Result<Timestamp> {
    let modified = Timestamp::from(metadata.modified()?);
    #[cfg(unix)]
    let modified = {
        use std::os::unix::fs::MetadataExt;
        let micros =
            i128::from(metadata.ctime()) * 1_000_000 + i128::from(metadata.ctime_nsec()) / 1000;
        modified.min(Timestamp::clamped(micros))
    };
    Ok(modified)
}

/// Puts a file, unless it is the head already. Returns the head that it replaces, if something other
/// than the last import had set that.
fn write(writer: &mut Writer, record: &Record, modified: Timestamp) -> Result<Option<Version>> {
    let mut overwritten = None;
    if !writer.store_was_empty() {
        let again = writer.settings().again;
        // Purged text cannot be compared, but a file that is older than its import has not changed.
        let was_purged = |time: Timestamp| (!again && modified <= time).then_some(Skip::Purged);
        let view = writer.view()?;
        let skip = match head_info(view, &record.key)? {
            Some(head) if head.state == State::Purged => was_purged(head.time),
            Some(head) => record.has_content_of(view, &head)?.then_some(Skip::Known),
            None => view.erased_times(&record.key)?.into_iter().max().and_then(was_purged),
        };
        if let Some(why) = skip {
            writer.skip(why);
            return Ok(None);
        }
        overwritten = head_from_elsewhere(writer, &record.key)?;
    }
    writer.put(record)?;
    Ok(overwritten)
}

/// The head of a document from a folder, unless it is the version that the last import wrote.
fn head_from_elsewhere(writer: &Writer, key: &[u8]) -> Result<Option<Version>> {
    let snapshot = writer.store().snapshot()?;
    let Some(document) = snapshot.document(key)? else { return Ok(None) };
    for version in (1..=document.versions).rev().filter_map(Version::new) {
        if let Some(info) = snapshot.version(key, version)?
            && writer.made_commit(&snapshot, info.commit)?
        {
            return Ok(document.head.filter(|&head| head != version));
        }
    }
    Ok(None)
}

/// Deletes the missing documents that came from a folder. Others are not this import's to delete.
/// Returns how many it deleted.
fn delete_missing(
    writer: &mut Writer,
    prefix: &[u8],
    is_missing: impl Fn(&[u8]) -> bool,
    now: Timestamp,
) -> Result<u64> {
    let snapshot = writer.store().snapshot()?;
    let mut deleted = 0;
    let mut from_other_sources = 0u64;
    for document in snapshot.documents(prefix)? {
        let key = document?.key;
        if !is_missing(&key)
            || head_info(&snapshot, &key)?.is_none_or(|head| head.state == State::Deleted)
        {
            continue;
        }
        if came_from_folder(writer, &snapshot, &key)? {
            writer
                .put(&Record { time: Some(now), ..Record::new(key, State::Deleted, Vec::new()) })?;
            writer.commit_if_full()?;
            deleted += 1;
        } else {
            from_other_sources += 1;
        }
    }
    if from_other_sources > 0 {
        writer.warn(format!(
            "{from_other_sources} document(s) that it lacks came from other sources, and were left alone"
        ));
    }
    Ok(deleted)
}

fn came_from_folder(writer: &Writer, snapshot: &Snapshot, key: &[u8]) -> Result<bool> {
    for info in snapshot.history(key)? {
        if writer.made_commit(snapshot, info?.commit)? {
            return Ok(true);
        }
    }
    Ok(false)
}

struct Walk {
    root: PathBuf,
    store: PathBuf,
    filter: PathFilter,
    encoding: Option<&'static Encoding>,
    meter: ProgressMeter,
}

impl Walk {
    fn run(&self, sender: &Sender<Listed>) -> Result<(), ReadError> {
        let mut entries = WalkDir::new(&self.root).min_depth(1).sort_by_file_name().into_iter();
        while let Some(entry) = entries.next() {
            let entry = match entry {
                Ok(entry) => entry,
                Err(error) => match error.path().filter(|&path| path != self.root) {
                    Some(path) => {
                        let key = self.filter.key(&self.relative(path));
                        sender.item(
                            Listed::Unreadable { key, reason: describe_unreadable(&error) },
                            0,
                        )?;
                        continue;
                    }
                    None => return Err(Fault::new(describe_unreadable(&error)).into()),
                },
            };
            let path = self.relative(entry.path());
            let kind = entry.file_type();
            if entry.file_name() == ".git" || entry.path() == self.store {
                if kind.is_dir() {
                    entries.skip_current_dir();
                }
            } else if kind.is_dir() {
                if self.filter.excludes_folder(&path) {
                    entries.skip_current_dir();
                    sender.skip(Skip::Excluded)?;
                }
            } else if !self.filter.is_ours(&path) {
                continue;
            } else if !self.filter.selects(&path) {
                sender.skip(Skip::Excluded)?;
            } else if kind.is_file() || kind.is_symlink() {
                self.send_file(&entry, self.filter.key(&path), sender)?;
            } else {
                sender.skip(Skip::SpecialFile)?;
            }
        }
        Ok(())
    }

    fn send_file(
        &self,
        entry: &DirEntry,
        key: Vec<u8>,
        sender: &Sender<Listed>,
    ) -> Result<(), ReadError> {
        self.meter.advance(1);
        match self.read(entry.path()) {
            Ok((text, modified)) => {
                let record = Record::new(key, State::Present, text);
                let weight = record.weight();
                sender.item(Listed::File { record, modified }, weight)
            }
            // It was removed after its folder was listed.
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            Err(error) => sender.item(Listed::Unreadable { key, reason: error.to_string() }, 0),
        }
    }

    /// A file's bytes or, as in git, a symbolic link's target.
    fn read(&self, path: &Path) -> io::Result<(Vec<u8>, Timestamp)> {
        let metadata = fs::symlink_metadata(path)?;
        let modified = last_modified(&metadata)?;
        if metadata.is_symlink() {
            return Ok((fs::read_link(path)?.into_os_string().into_encoded_bytes(), modified));
        }
        if metadata.len() > limits::VERSION as u64 {
            return Err(io::Error::other(past_limit("version", limits::VERSION)));
        }
        let mut text = Vec::with_capacity(metadata.len() as usize);
        // If it grows past the limit meanwhile, the one extra byte makes the store refuse it.
        File::open(path)?.take(limits::VERSION as u64 + 1).read_to_end(&mut text)?;
        Ok((to_utf8(text, self.encoding), modified))
    }

    /// The path from the root, with `/` between its parts on every system.
    fn relative(&self, path: &Path) -> Vec<u8> {
        let parts = path.strip_prefix(&self.root).unwrap_or(path).iter();
        parts.map(|part| part.as_encoded_bytes()).collect::<Vec<_>>().join(&b'/')
    }
}

/// walkdir's own message names the path, and leaves out the cause.
fn describe_unreadable(error: &walkdir::Error) -> String {
    let cause = error.io_error().map_or_else(|| error.to_string(), io::Error::to_string);
    format!("the folder cannot be read: {cause}")
}
