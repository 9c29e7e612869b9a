//! Whose turn it is to write.

use std::sync::Arc;
use std::thread::{self, ThreadId};
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use crate::{Error, Result};

/// A thread that waits this long for a transaction of its own will wait for ever.
const SELF_WAIT: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Turn {
    holder: Mutex<Option<ThreadId>>,
    released: Condvar,
}

/// Unlike a mutex's guard, it can move to another thread.
pub(super) struct TurnGuard(Arc<Turn>);

impl Turn {
    pub fn take(self: &Arc<Self>) -> Result<TurnGuard> {
        let (mut holder, me) = (self.holder.lock(), thread::current().id());
        while holder.is_some() {
            if self.released.wait_for(&mut holder, SELF_WAIT).timed_out() && *holder == Some(me) {
                let reason = "this thread has begun a transaction that is still open; commit or drop it first";
                return Err(Error::Busy { reason: reason.to_owned() });
            }
        }
        *holder = Some(me);
        Ok(TurnGuard(Arc::clone(self)))
    }
}

impl Drop for TurnGuard {
    fn drop(&mut self) {
        *self.0.holder.lock() = None;
        self.0.released.notify_one();
    }
}
