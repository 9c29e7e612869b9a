//! Adding a version.

use super::bases::{self, Encoded};
use super::batch::WriteBatch;
use super::neighbours::Neighbours;
use crate::log::format::directory::DirectoryKey;
use crate::log::format::events::KeyHash;
use crate::log::format::link::{self, Link};
use crate::log::format::record::{Digest, Header, Offset, Record};
use crate::log::read::{links, tombstones};
use crate::model::error::show_key;
use crate::{Content, Error, Parents, PutOptions, Result, State, Timestamp, Version, limits};

/// What a new version holds.
#[derive(Clone, Copy)]
enum Body<'a> {
    Text(&'a [u8]),
    /// The text of this earlier record.
    #[cfg_attr(not(feature = "git"), expect(dead_code))]
    Repeat(&'a Record),
    /// No text, because the version is in this state.
    Absent(State),
}

impl WriteBatch {
    pub fn put(&mut self, key: &[u8], content: Content, options: &PutOptions) -> Result<Version> {
        let body = match content {
            Content::Text(text) => Body::Text(text),
            other => Body::Absent(other.state()),
        };
        self.put_body(key, body, options)
    }

    /// Adds a version that says that an existing document is deleted.
    pub fn delete(&mut self, key: &[u8], options: &PutOptions) -> Result<Version> {
        limits::check_key(key)?;
        if self.view().document(key)?.is_none() {
            return Err(Error::NoSuchDocument { key: key.to_vec() });
        }
        self.put(key, Content::Deleted, options)
    }

    /// Adds a version with the text of an `earlier` one of its document, without reading that text.
    #[cfg(feature = "git")]
    pub fn put_again(
        &mut self,
        key: &[u8],
        earlier: Version,
        options: &PutOptions,
    ) -> Result<Version> {
        match self.view().version(key, earlier)? {
            Some(record) if record.state() == State::Present => {
                self.put_body(key, Body::Repeat(&record), options)
            }
            _ => Err(Error::invalid(format!("it repeats version {earlier}, which has no text"))),
        }
    }

    fn put_body(&mut self, key: &[u8], body: Body, options: &PutOptions) -> Result<Version> {
        check_limits(key, body, options)?;
        let view = self.view();
        let document = view.document(key)?;
        let head = document.and_then(|document| document.head);
        if let Some(expected) = options.expected_head
            && expected != head
        {
            return Err(Error::Conflict { key: key.to_vec(), expected, actual: head });
        }

        // No number is used twice, so a key that was purged whole goes on after its old ones.
        let (last, erased_times) = match document {
            Some(document) => (Some(document.last), Vec::new()),
            None => {
                let times = tombstones::erased_times(view, KeyHash::of(key))?;
                (Version::new(times.len() as u64), times)
            }
        };
        let version = version_after(key, last)?;
        let parent = options.parent.unwrap_or(head);
        let parents = Parents::new(parent, options.merges.iter().copied());
        if let Some(missing) = parents.iter().find(|&parent| parent >= version) {
            return Err(Error::NoSuchVersion { key: key.to_vec(), version: missing });
        }
        // The header has room only for the first parent.
        let mut link_group = Vec::new();
        if !parents.merged().is_empty() {
            link_group = links::group_around(view, key, version)?;
            link::insert(&mut link_group, Link::new(version, &parents, self.commit()));
        }

        let neighbours = Neighbours::read(view, document, parent)?;
        let base = neighbours.likely_base;
        let (state, size, digest, encoded) = match body {
            Body::Text(text) => {
                let encoded = bases::encode(view, text, base, options.similar_to.as_deref())?;
                (State::Present, text.len() as u32, Digest::of(text), encoded)
            }
            Body::Repeat(earlier) => {
                let encoded = bases::encode_repeat(view, earlier.clone())?;
                (State::Present, earlier.header.size, earlier.header.digest, encoded)
            }
            Body::Absent(state) => (state, 0, Digest::default(), Encoded::without_text(base)),
        };
        let time = options.time.unwrap_or_else(Timestamp::now);
        let header = Header {
            parent,
            size,
            meta: options.meta.clone(),
            same_meta_since: neighbours.same_meta_since(&options.meta, version),
            digest,
            ..Header::new(key, version, self.commit(), time, state)
        };

        // Nothing can fail from here on.
        let first = match document {
            Some(document) => Some(document.first),
            None => self.restore_purged_versions(key, &erased_times),
        };
        let becomes_head = options.head.unwrap_or(parent == head);
        let head = if becomes_head { Some(version) } else { head };
        let record = self.append_version(header, encoded, first, head);
        self.set_links(key, &link_group);
        if let Body::Text(text) = body {
            self.view().text_cache().insert_successor(&record, text, base);
        }
        Ok(version)
    }

    /// Gives a key that was purged whole its old numbers back, as purged versions with these times.
    /// Returns the first one's record, if there are any.
    fn restore_purged_versions(&mut self, key: &[u8], times: &[Timestamp]) -> Option<Offset> {
        if times.is_empty() {
            return None;
        }
        let mut first = None;
        for (index, &time) in (0..).zip(times) {
            let version = Version::from_index(index);
            let header = Header::new(key, version, self.commit(), time, State::Purged);
            let record = self.append_version(header, Encoded::without_text(None), first, None);
            first.get_or_insert(record.offset);
        }
        self.set_raw(DirectoryKey::ErasedTimes(KeyHash::of(key)).to_bytes(), None);
        first
    }
}

fn check_limits(key: &[u8], body: Body, options: &PutOptions) -> Result<()> {
    limits::check_key(key)?;
    if let Body::Text(text) = body {
        limits::check("version", text.len(), limits::VERSION)?;
    }
    let meta_bytes = options.meta.iter().map(|(name, value)| name.len() + value.len()).sum();
    limits::check("metadata", meta_bytes, limits::METADATA)
}

fn version_after(key: &[u8], last: Option<Version>) -> Result<Version> {
    let version = last.map_or(Version::FIRST, Version::next);
    if version > Version::MAX {
        let key = show_key(key);
        return Err(Error::invalid(format!("{key} has as many versions as a document can")));
    }
    Ok(version)
}
