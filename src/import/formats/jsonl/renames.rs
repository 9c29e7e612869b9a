//! Reads and makes an export's links between keys: `rename_link` and `merge_links`.
//!
//! The other key's version may stand later in the source, so all of them wait for its end.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::Deserialize;

use crate::import::core::fault::Fault;
use crate::import::core::record::Record;
use crate::import::writer::Writer;
use crate::log::{ForeignParents, ForeignVersion};
use crate::{Error, Result, Version};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Spelled {
    key: Option<String>,
    key_base64: Option<String>,
    version: Version,
}

impl Spelled {
    fn read(self) -> Option<ForeignVersion> {
        let key = match self.key {
            Some(key) => key.into_bytes(),
            None => BASE64_STANDARD.decode(self.key_base64?).ok()?,
        };
        Some(ForeignVersion { key, version: self.version })
    }
}

/// `None` if the value is no link, and so is the source's own metadata.
pub(super) fn parse_link(json: &str) -> Option<ForeignVersion> {
    serde_json::from_str::<Spelled>(json).ok()?.read()
}

/// The same for a list of links.
pub(super) fn parse_links(json: &str) -> Option<Vec<ForeignVersion>> {
    let items: Vec<Spelled> = serde_json::from_str(json).ok()?;
    let links: Vec<_> = items.into_iter().map(Spelled::read).collect::<Option<_>>()?;
    (!links.is_empty()).then_some(links)
}

/// The parents that a record gives its version under other keys.
pub(super) struct WaitingLinks {
    child: ForeignVersion,
    parents: ForeignParents,
    line: Option<u64>,
}

impl WaitingLinks {
    pub fn of(record: &Record, version: Version) -> WaitingLinks {
        let child = ForeignVersion { key: record.key.clone(), version };
        let parents = record.links.foreign.as_deref().cloned().unwrap_or_default();
        WaitingLinks { child, parents, line: record.line }
    }

    /// Returns the fault if the links cannot be.
    pub fn write(self, writer: &mut Writer) -> Result<Option<Fault>> {
        let WaitingLinks { child, mut parents, line } = self;
        // A key of another shard, or one that was purged whole here, is missing for a good reason.
        let mut absent = Vec::new();
        for parent in parents.iter() {
            if !writer.settings().shard.holds(&parent.key)
                || !writer.view()?.erased_times(&parent.key)?.is_empty()
            {
                absent.push(parent.key.clone());
            }
        }
        parents.forget(|key| absent.iter().any(|it| it == key));
        match writer.set_foreign_parents(&child, parents) {
            Ok(()) => Ok(None),
            Err(error @ (Error::NoSuchVersion { .. } | Error::Invalid { .. })) => {
                let reason = format!("{error}, so the record is stored without that link");
                Ok(Some(Fault::at_line(line.unwrap_or_default(), reason)))
            }
            Err(error) => Err(error),
        }
    }
}
