//! How the log keeps the manifest, and where its backlog starts.

use serde::{Deserialize, Serialize};

use crate::log::format::directory::{self, Entry};
use crate::log::{Offset, View};
use crate::manifest::Manifest;
use crate::support::{once, random_id};
use crate::{IndexKind, Result};

/// A place between two records of the stream, with what lies before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Mark {
    pub offset: Offset,
    pub versions: u64,
    pub text_bytes: u64,
}

/// Is written with every manifest, so that a snapshot need not read one that it has seen before.
/// A log of format 1 has the default, by which all of it is backlog.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    id: u64,
    /// The end of the manifest's last commit.
    pub backlog_start: Mark,
}

impl Stamp {
    pub(in crate::log) fn new(backlog_start: Mark) -> Stamp {
        Stamp { id: random_id(), backlog_start }
    }
}

/// The directory's entries for a manifest.
pub(in crate::log) fn entries(
    manifest: &Manifest,
    backlog_start: Mark,
) -> [(Vec<u8>, Option<Vec<u8>>); 3] {
    [
        (Entry::Manifest.key(), Some(directory::encode(manifest))),
        (Entry::ManifestStamp.key(), Some(directory::encode(&Stamp::new(backlog_start)))),
        (Entry::FirstManifest.key(), None),
    ]
}

impl View {
    pub fn stamp(&self) -> Result<Stamp> {
        let read = || Ok(self.entry(&Entry::ManifestStamp)?.unwrap_or_default());
        if self.writes.directory.is_empty() {
            once(&self.stored.stamp, read).copied()
        } else {
            read()
        }
    }

    pub fn manifest(&self) -> Result<Manifest> {
        if let Some(manifest) = self.entry(&Entry::Manifest)? {
            return Ok(manifest);
        }
        // The segments of format 1 are outdated. Only the kind of index, its first field, counts.
        let index: Option<String> = self.entry(&Entry::FirstManifest)?;
        let index = index.ok_or_else(|| self.path.damaged("its list of segments is missing"))?;
        Ok(Manifest::new(index.parse().unwrap_or(IndexKind::Grammar)))
    }

    /// Gives a copy its manifest, which must cover all records.
    pub(in crate::log) fn adopt_manifest(&mut self, manifest: &Manifest) {
        self.writes.directory.extend(entries(manifest, self.totals.end));
    }

    /// The manifest with the backlog as a gap. Offsets may differ in a copy, and commits do not.
    pub fn manifest_for_a_copy(&self) -> Result<Manifest> {
        let mut manifest = self.manifest()?;
        if self.stamp()?.backlog_start.offset != self.totals.end.offset {
            manifest.extend_to(self.commit());
        }
        Ok(manifest)
    }
}
