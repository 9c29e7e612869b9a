//! Choosing one version of a document, and saying why there is none.

use std::collections::BTreeSet;

use super::hints;
use crate::api::parameters::{Kind, Parameter, parameters};
use crate::api::text;
use crate::{DocumentInfo, Error, Query, Result, Snapshot, State, Timestamp, Version};

parameters! {
    /// One version of a document: by number, by time, by commit, or else its head.
    pub struct VersionChoice {
        /// This version [default: the head]
        version: Option<Version> = Parameter::new(Kind::Version, "N"),
        /// The version as of this time: RFC 3339, a date, or Unix seconds
        at: Option<Timestamp> = Parameter::new(Kind::Time, "TIME"),
        /// The version made by the git commit that starts with ID, or by the revision ID
        revision: Option<String> = Parameter::new(Kind::Revision, "ID").long("rev"),
    }
}

impl VersionChoice {
    /// Refuses more than one way of choosing.
    pub fn check(&self) -> Result<()> {
        let ways = [self.version.is_some(), self.at.is_some(), self.revision.is_some()];
        if ways.into_iter().filter(|&is_given| is_given).count() > 1 {
            return Err(Error::invalid("give only one of a version, a time and a revision"));
        }
        Ok(())
    }

    /// The number that is chosen, if there is any. A number that was given is not looked up.
    pub fn find(&self, snapshot: &Snapshot, key: &[u8]) -> Result<Option<Version>> {
        self.check()?;
        match (self.version, self.at, &self.revision) {
            (Some(version), ..) => Ok(Some(version)),
            (_, Some(time), _) => snapshot.version_at(key, time),
            (.., Some(id)) => made_by(snapshot, key, id),
            (None, None, None) => snapshot.head(key),
        }
    }

    /// Like [`find`](Self::find), but fails with [`Error::Missing`] and the reason if there is none.
    pub fn resolve(&self, snapshot: &Snapshot, key: &[u8]) -> Result<Version> {
        let head = existing_document(snapshot, key)?.head;
        self.find(snapshot, key)?.ok_or_else(|| {
            let reason = match (&self.revision, self.at) {
                (Some(id), _) => format!("has no version from {id}; --at gives it as of a time"),
                (_, Some(time)) if head.is_some() => format!("had no version yet at {time}"),
                _ => "has no head; choose a --version".to_owned(),
            };
            Error::Missing { reason: format!("{} {reason}", text::quote(key)) }
        })
    }
}

/// The last version of a document that a commit or a revision made.
fn made_by(snapshot: &Snapshot, key: &[u8], id: &str) -> Result<Option<Version>> {
    let entries = snapshot.versions(&Query::any().key(key).revision(id))?;
    let entries = entries.collect::<Result<Vec<_>>>()?;
    let commits: BTreeSet<_> = entries.iter().map(|it| it.info.meta.get("commit")).collect();
    if commits.len() > 1 {
        let count = commits.len();
        return Err(Error::invalid(format!("{count} commits start with {id}; give more of it")));
    }
    Ok(entries.iter().map(|it| it.info.version).max())
}

pub(in crate::api) fn existing_document(snapshot: &Snapshot, key: &[u8]) -> Result<DocumentInfo> {
    match snapshot.document(key)? {
        Some(document) => Ok(document),
        None => Err(Error::Missing { reason: hints::unknown_key(snapshot, key)? }),
    }
}

/// The error for a version whose text could not be had.
pub(in crate::api) fn why_no_text(snapshot: &Snapshot, key: &[u8], version: Version) -> Error {
    let shown = text::quote(key);
    let reason = match snapshot.version(key, version) {
        Err(error) => return error,
        Ok(None) => format!("{shown} has no version {version}"),
        Ok(Some(info)) if info.state == State::Deleted => {
            format!("{shown} is deleted at version {version}; `annals log` lists the others")
        }
        Ok(Some(info)) => format!("version {version} of {shown} has no text: it is {}", info.state),
    };
    Error::Missing { reason }
}
