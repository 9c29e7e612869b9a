//! What a put says about the version that it adds.

use super::{Metadata, State, Timestamp, Version};

/// A new version's text, or the reason why it has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content<'a> {
    /// Any bytes, perhaps none.
    Text(&'a [u8]),
    /// The document stops existing.
    Deleted,
    /// The version exists, but its text is unknown.
    Withheld,
    /// The version was purged in the store that it is copied from.
    Purged,
}

impl Content<'_> {
    /// The state of a version with this content.
    pub fn state(&self) -> State {
        match self {
            Content::Text(_) => State::Present,
            Content::Deleted => State::Deleted,
            Content::Withheld => State::Withheld,
            Content::Purged => State::Purged,
        }
    }
}

impl<'a, T: AsRef<[u8]> + ?Sized> From<&'a T> for Content<'a> {
    fn from(text: &'a T) -> Content<'a> {
        Content::Text(text.as_ref())
    }
}

/// The optional parts of [`Transaction::put_with`](crate::Transaction::put_with).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct PutOptions {
    pub(crate) time: Option<Timestamp>,
    pub(crate) parent: Option<Option<Version>>,
    pub(crate) merges: Vec<Version>,
    pub(crate) head: Option<bool>,
    pub(crate) expected_head: Option<Option<Version>>,
    pub(crate) meta: Metadata,
    pub(crate) similar_to: Option<Vec<u8>>,
}

impl PutOptions {
    /// The defaults: made now, from the head, with no metadata.
    pub fn new() -> PutOptions {
        PutOptions::default()
    }

    /// Sets the version's time.
    pub fn time(mut self, time: Timestamp) -> PutOptions {
        self.time = Some(time);
        self
    }

    /// Sets the version's parent; `None` makes it a root. Any parent but the head starts a side
    /// branch.
    pub fn parent(mut self, parent: impl Into<Option<Version>>) -> PutOptions {
        self.parent = Some(parent.into());
        self
    }

    /// Adds a merged parent: another version that this one was made from.
    pub fn merge(mut self, parent: Version) -> PutOptions {
        self.merges.push(parent);
        self
    }

    /// Says whether the version becomes the head, whatever its parent.
    pub fn head(mut self, becomes_head: bool) -> PutOptions {
        self.head = Some(becomes_head);
        self
    }

    /// Fails the put with [`Error::Conflict`](crate::Error::Conflict) unless this is the head.
    /// `None` expects a document without a head, such as a new one.
    pub fn expect_head(mut self, head: impl Into<Option<Version>>) -> PutOptions {
        self.expected_head = Some(head.into());
        self
    }

    /// Adds one item of metadata.
    pub fn meta(mut self, name: impl Into<String>, value: impl Into<String>) -> PutOptions {
        self.meta.insert(name.into(), value.into());
        self
    }

    /// Adds many items of metadata.
    pub fn metadata(mut self, meta: Metadata) -> PutOptions {
        self.meta.extend(meta);
        self
    }

    /// Hints that the text resembles another document's, as after a rename. The store finds most
    /// such documents by itself; the hint only ever saves space.
    pub fn similar_to(mut self, key: impl AsRef<[u8]>) -> PutOptions {
        self.similar_to = Some(key.as_ref().to_vec());
        self
    }
}
