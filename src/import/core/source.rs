//! Where a history comes from.

use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};

/// A file, a folder or a stream to import.
pub struct Source {
    pub(crate) name: String,
    pub(crate) origin: Origin,
}

pub(crate) enum Origin {
    Path(PathBuf),
    Reader(Box<dyn Read + Send>),
}

impl Source {
    /// A file, a git repository or a folder.
    pub fn path(path: impl AsRef<Path>) -> Source {
        let path = path.as_ref();
        Source { name: path.display().to_string(), origin: Origin::Path(path.to_owned()) }
    }

    /// A stream, such as standard input. Messages call it `name`.
    pub fn reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Source {
        Source { name: name.into(), origin: Origin::Reader(Box::new(reader)) }
    }

    /// What messages call the source.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its path, if it is a folder.
    pub(crate) fn folder(&self) -> Option<&Path> {
        match &self.origin {
            Origin::Path(path) if path.is_dir() => Some(path),
            _ => None,
        }
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Source").field("name", &self.name).finish_non_exhaustive()
    }
}
