//! Writes documents as files, and never outside the folder that it is given.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use crate::model::error::show_key;
use crate::{Error, FeedEntry, Result, Snapshot, State, Timestamp, Version};

/// The longest name that common file systems take, in bytes.
const LONGEST_NAME: usize = 255;

/// Writes each document's text to a file, with its key as the path.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let (store, site) = (folder.path().join("store"), folder.path().join("site"));
/// let store = annals::Store::open(store)?;
/// let mut tx = store.begin()?;
/// tx.put("docs/index.md", "Hello")?;
/// tx.commit()?;
///
/// let written = annals::export::Checkout::new().prefix("docs/").run(&store.snapshot()?, &site)?;
/// assert_eq!(written, 1);
/// assert!(site.join("docs/index.md").is_file());
/// # Ok::<(), annals::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Checkout {
    at: Option<Timestamp>,
    prefix: Vec<u8>,
}

impl Checkout {
    /// The defaults: the head of every document.
    pub fn new() -> Checkout {
        Checkout::default()
    }

    /// Writes each document as it was at this time.
    pub fn at(mut self, time: Timestamp) -> Checkout {
        self.at = Some(time);
        self
    }

    /// Writes only documents whose keys start with this. The prefix stays part of their paths.
    pub fn prefix(mut self, prefix: impl AsRef<[u8]>) -> Checkout {
        self.prefix = prefix.as_ref().to_vec();
        self
    }

    /// Writes the files into `folder`, which must be new or empty, and returns their number.
    ///
    /// Documents without text get no file. Where that is because the text was purged or withheld, a
    /// warning is logged; [`unknown`](Checkout::unknown) lists those. Every key is checked before
    /// anything is written, and one that is not a plain relative path is an error.
    pub fn run(&self, snapshot: &Snapshot, folder: impl AsRef<Path>) -> Result<u64> {
        let folder = folder.as_ref();
        check_is_empty(folder)?;
        let Selection { files, unknown } = self.select(snapshot)?;
        for (key, _) in &files {
            relative_path(key)?;
            check_is_not_a_folder(key, &files)?;
        }
        fs::create_dir_all(folder).map_err(Error::io(folder))?;
        for (key, version) in &files {
            let path = folder.join(relative_path(key)?);
            let text = snapshot.get_version(key, *version)?.unwrap_or_default();
            // `create_new`, because on some file systems two keys can name one file.
            fs::create_dir_all(path.parent().unwrap_or(folder))
                .and_then(|()| File::create_new(&path))
                .and_then(|mut file| file.write_all(&text))
                .map_err(Error::io(&path))?;
        }
        if let [first, ..] = &unknown[..] {
            tracing::warn!(
                "{} document(s) have no file, as their text is purged or withheld, such as {}",
                unknown.len(),
                show_key(&first.key)
            );
        }
        Ok(files.len() as u64)
    }

    /// The chosen versions that get no file although their documents are not deleted, because they
    /// are purged or withheld.
    pub fn unknown(&self, snapshot: &Snapshot) -> Result<Vec<FeedEntry>> {
        Ok(self.select(snapshot)?.unknown)
    }

    fn select(&self, snapshot: &Snapshot) -> Result<Selection> {
        let mut selection = Selection::default();
        for document in snapshot.documents(&self.prefix)? {
            let document = document?;
            let version = match self.at {
                Some(time) => snapshot.version_at(&document.key, time)?,
                None => document.head,
            };
            let Some(version) = version else { continue };
            let Some(info) = snapshot.version(&document.key, version)? else { continue };
            if info.state == State::Present {
                selection.files.push((document.key, version));
            } else if !info.state.is_known() {
                selection.unknown.push(FeedEntry { key: document.key, info });
            }
        }
        Ok(selection)
    }
}

/// The versions that a checkout chooses, in order of key.
#[derive(Default)]
struct Selection {
    files: Vec<(Vec<u8>, Version)>,
    /// Those that are purged or withheld.
    unknown: Vec<FeedEntry>,
}

fn check_is_empty(folder: &Path) -> Result<()> {
    match fs::read_dir(folder).map(|mut entries| entries.next()) {
        Ok(None) => Ok(()),
        Ok(Some(_)) => Err(Error::invalid(format!(
            "{} is not empty; check out into a new or empty folder",
            folder.display()
        ))),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        Err(error) => Err(Error::io(folder)(error)),
    }
}

/// Fails if another of the sorted `files` lies below `key`.
fn check_is_not_a_folder(key: &[u8], files: &[(Vec<u8>, Version)]) -> Result<()> {
    let folder = [key, b"/"].concat();
    match files.get(files.partition_point(|(other, _)| *other < folder)) {
        Some((inner, _)) if inner.starts_with(&folder) => {
            Err(refuse(key, &format!("{} needs it to be a folder", show_key(inner))))
        }
        _ => Ok(()),
    }
}

fn relative_path(key: &[u8]) -> Result<PathBuf> {
    let mut path = PathBuf::new();
    for (index, part) in key.split(|&byte| byte == b'/').enumerate() {
        if part == b".." || (index == 0 && part.is_empty()) {
            return Err(refuse(key, "it would leave the folder"));
        }
        // A `.git` folder can name hooks and other commands, which git would run.
        if part.eq_ignore_ascii_case(b".git") {
            return Err(refuse(key, "it would write into a .git folder"));
        }
        let name = file_name(part).filter(|name| {
            let mut components = Path::new(name).components();
            let is_plain = components.next() == Some(Component::Normal(name));
            is_plain && part.len() <= LONGEST_NAME && !part.contains(&0)
        });
        path.push(name.ok_or_else(|| refuse(key, "a part of it cannot be a file's name"))?);
    }
    Ok(path)
}

#[cfg(unix)]
fn file_name(part: &[u8]) -> Option<&OsStr> {
    Some(std::os::unix::ffi::OsStrExt::from_bytes(part))
}

/// On Windows a colon names a drive or a stream, and trailing dots and spaces are dropped.
#[cfg(not(unix))]
fn file_name(part: &[u8]) -> Option<&OsStr> {
    let name = str::from_utf8(part).ok()?;
    (!name.contains(':') && !name.ends_with(['.', ' '])).then_some(OsStr::new(name))
}

fn refuse(key: &[u8], reason: &str) -> Error {
    Error::invalid(format!(
        "cannot check out {}: {reason}; nothing was written, and a prefix can leave that key out",
        show_key(key)
    ))
}
