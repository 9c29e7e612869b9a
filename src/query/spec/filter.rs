//! The filters that narrow a query to some documents and versions.
//!
//! A new filter needs a variant here, a method of [`Query`](super::Query) that adds it, and an arm
//! in `walk::mask` that says which versions it allows. `plan::bounds` may use it to skip segments,
//! but does not have to.

use std::fmt;
use std::ops::RangeInclusive;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crate::{Timestamp, Version, VersionRange};

/// The methods of [`Query`](super::Query) say what each one means.
#[derive(Clone, Debug)]
pub(crate) enum Filter {
    Key(Vec<u8>),
    Prefix(Vec<u8>),
    AfterKey(Vec<u8>),
    KeysWhere(KeyTest),
    Versions(VersionRange),
    Subtree(Version),
    Meta {
        name: String,
        value: String,
    },
    Revision(String),
    Made(RangeInclusive<Timestamp>),
    AsOf(Timestamp),
    Head,
    FirstParent,
    /// Allows every version. It tells views that compare with parents to look under other keys.
    FollowRenames,
}

impl Filter {
    /// Whether the key alone rules a document out. Filters on versions never do.
    #[inline]
    pub fn rejects_key(&self, key: &[u8]) -> bool {
        match self {
            Filter::Key(only) => key != only,
            Filter::Prefix(prefix) => !key.starts_with(prefix),
            Filter::AfterKey(last) => key <= &last[..],
            Filter::KeysWhere(test) => !test.passes(key),
            _ => false,
        }
    }

    /// Whether it chooses documents, and not versions.
    pub fn is_on_keys(&self) -> bool {
        matches!(
            self,
            Filter::Key(_) | Filter::Prefix(_) | Filter::AfterKey(_) | Filter::KeysWhere(_)
        )
    }
}

type KeyPredicate = dyn Fn(&[u8]) -> bool + Send + Sync;

/// A caller's test of keys. It keeps `Query` unwind-safe: the test is only called through a shared
/// reference, so a panic in it leaves no state of ours half changed.
pub(crate) struct KeyTest(AssertUnwindSafe<Arc<KeyPredicate>>);

impl KeyTest {
    pub fn new(test: impl Fn(&[u8]) -> bool + Send + Sync + 'static) -> KeyTest {
        KeyTest(AssertUnwindSafe(Arc::new(test)))
    }

    fn passes(&self, key: &[u8]) -> bool {
        let KeyTest(AssertUnwindSafe(test)) = self;
        test(key)
    }
}

impl Clone for KeyTest {
    fn clone(&self) -> KeyTest {
        KeyTest(AssertUnwindSafe(Arc::clone(&self.0)))
    }
}

impl fmt::Debug for KeyTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a test")
    }
}

/// Which parents of a version count as its history.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Follow {
    AllParents,
    FirstParent,
}

impl Follow {
    /// The parents that a query with these filters follows.
    pub fn of(filters: &[Filter]) -> Follow {
        if filters.iter().any(|filter| matches!(filter, Filter::FirstParent)) {
            Follow::FirstParent
        } else {
            Follow::AllParents
        }
    }
}
