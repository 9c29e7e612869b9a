//! What a view asks of a walk: a plan, and how much of its answer has to be worked out.

use std::sync::Arc;

use super::Plan;
use crate::query::spec::Filter;
use crate::timeline::Detail;

pub(crate) struct Request {
    pub plan: Arc<Plan>,
    pub detail: Detail,
    pub scope: Scope,
}

/// The versions whose counts a view needs. The others are not scanned, and may count as 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    /// Those that the filters allow.
    Allowed,
    /// Those, and each document's head.
    AllowedAndHead,
    /// Those, and their parents.
    AllowedAndPredecessors,
    /// Those that the filters allow, whenever they were made.
    AllowedAtAnyTime,
    /// All versions of all documents, whatever the filters say.
    Unfiltered,
}

impl Request {
    /// The filters by which the walk may skip work.
    #[inline]
    pub fn filters(&self) -> &[Filter] {
        if self.scope == Scope::Unfiltered { &[] } else { self.masks() }
    }

    /// The filters that say which versions are allowed.
    #[inline]
    pub fn masks(&self) -> &[Filter] {
        if self.scope == Scope::AllowedAtAnyTime {
            self.plan.filters_at_any_time()
        } else {
            &self.plan.filters
        }
    }
}
