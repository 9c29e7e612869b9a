//! Puts the errors of gix into words.

use std::error::Error as StdError;

use crate::import::core::fault::Fault;

/// For `map_err`: says `what` failed, with the whole chain of causes.
pub(super) fn fault(what: &str) -> impl FnOnce(gix::Error) -> Fault {
    move |error| {
        let causes = std::iter::successors(Some(&error as &dyn StdError), |&error| error.source());
        let mut causes: Vec<_> = causes.map(ToString::to_string).collect();
        causes.dedup();
        Fault::new(format!("{what}: {}", causes.join(": ")))
    }
}
