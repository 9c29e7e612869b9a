//! Whose turn it is to write.

use std::sync::Arc;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use crate::{Error, Result};

/// A thread that waits for a transaction of its own would wait for ever. But the transaction may be
/// on its way to another thread, which only its first use there shows, so it gets this long.
const SELF_WAIT: Duration = Duration::from_secs(30);

pub(super) struct Turn {
    /// The thread that used the open transaction last.
    holder: Mutex<Option<ThreadId>>,
    released: Condvar,
    self_wait: Duration,
}

/// Unlike a mutex's guard, it can move to another thread.
pub(super) struct TurnGuard(Arc<Turn>);

impl Default for Turn {
    fn default() -> Turn {
        Turn { holder: Mutex::default(), released: Condvar::new(), self_wait: SELF_WAIT }
    }
}

impl Turn {
    /// `None` if another transaction is still open at the deadline.
    pub fn take_before(self: &Arc<Self>, deadline: Instant) -> Option<TurnGuard> {
        let mut holder = self.holder.lock();
        self.released.wait_while_until(&mut holder, |holder| holder.is_some(), deadline);
        holder.is_none().then(|| {
            *holder = Some(thread::current().id());
            TurnGuard(Arc::clone(self))
        })
    }

    pub fn take(self: &Arc<Self>) -> Result<TurnGuard> {
        let (mut holder, me) = (self.holder.lock(), thread::current().id());
        while holder.is_some() {
            if self.released.wait_for(&mut holder, self.self_wait).timed_out()
                && *holder == Some(me)
            {
                let reason = "this thread has begun a transaction that is still open, and no other \
                              thread has used it; commit or drop it first";
                return Err(Error::Busy { reason: reason.to_owned() });
            }
        }
        *holder = Some(me);
        Ok(TurnGuard(Arc::clone(self)))
    }
}

impl TurnGuard {
    /// Notes that the transaction is with this thread now.
    pub fn note_use(&self) {
        *self.0.holder.lock() = Some(thread::current().id());
    }
}

impl Drop for TurnGuard {
    fn drop(&mut self) {
        *self.0.holder.lock() = None;
        self.0.released.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_waits_for_a_turn_that_it_handed_on_and_not_for_its_own() {
        let self_wait = Duration::from_millis(10);
        let turn = Arc::new(Turn { self_wait, ..Turn::default() });
        let guard = turn.take().unwrap();
        assert!(matches!(turn.take(), Err(Error::Busy { .. })));

        let (used, is_used) = std::sync::mpsc::channel();
        thread::spawn(move || {
            guard.note_use();
            used.send(()).unwrap();
            thread::sleep(self_wait * 10);
        });
        is_used.recv().unwrap();
        assert!(turn.take().is_ok());
    }
}
