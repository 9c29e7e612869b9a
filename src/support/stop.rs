//! A request to abandon long work, so that closing a store is prompt.

use std::sync::atomic::{AtomicBool, Ordering};

/// A flag that builders poll between steps.
#[derive(Debug, Default)]
pub(crate) struct Stop(AtomicBool);

/// The work was abandoned, and left nothing behind.
#[derive(Debug)]
pub(crate) struct Stopped;

impl Stop {
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn check(&self) -> Result<(), Stopped> {
        if self.0.load(Ordering::Relaxed) { Err(Stopped) } else { Ok(()) }
    }
}

impl From<Stopped> for crate::Error {
    fn from(_: Stopped) -> crate::Error {
        crate::Error::Busy { reason: "the store is closing".to_owned() }
    }
}
