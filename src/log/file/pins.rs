//! Lets a writer wait until no process has a snapshot, and keep new ones out for a moment.
//!
//! Two bytes far past the end of the log's file serve as locks. A process with snapshots shares the
//! *pin*. The writer first takes the *gate*, before which new snapshots wait, and then the pin.

use std::ops::Bound;
use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use redb::{BackendError, StorageBackend};

use super::lock::POLL;

// redb's own locks start at byte 2⁶².
const GATE: Bound<u64> = Bound::Included(1 << 61);
const PIN: Bound<u64> = Bound::Included((1 << 61) + 1);
/// Held by the reader that recovers the log.
const RECOVERY: Bound<u64> = Bound::Included((1 << 61) + 2);

/// Whether this handle gets the right to recover the log. It then keeps it until it is closed.
pub(crate) fn claim_recovery(file: &dyn StorageBackend) -> Result<bool, BackendError> {
    file.try_lock_range(RECOVERY, RECOVERY)
}

/// Counts the snapshots on one open file. They share one lock, which a single unlock would end.
pub(crate) struct Pins {
    file: Arc<dyn StorageBackend>,
    count: Mutex<usize>,
}

/// While it lives, no writer gets an [`Exclusion`].
pub(crate) struct Pin(Arc<Pins>);

/// While it lives, there is no snapshot in any process.
pub(crate) struct Exclusion(Arc<dyn StorageBackend>);

impl Pins {
    pub fn new(file: Arc<dyn StorageBackend>) -> Arc<Pins> {
        Arc::new(Pins { file, count: Mutex::new(0) })
    }

    /// Waits while a writer holds the gate.
    pub fn pin(self: &Arc<Self>) -> Result<Pin, BackendError> {
        loop {
            if !self.file.query_lock_range(GATE, GATE)? {
                let mut count = self.count.lock();
                if *count > 0 || self.file.try_lock_shared_range(PIN, PIN)? {
                    *count += 1;
                    return Ok(Pin(Arc::clone(self)));
                }
            }
            sleep(POLL);
        }
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        let mut count = self.0.count.lock();
        *count -= 1;
        if *count == 0 {
            // At worst the lock lasts until the file is closed.
            let _ = self.0.file.unlock_range(PIN, PIN);
        }
    }
}

impl Exclusion {
    /// `None` if snapshots are still open after `timeout`.
    pub(in crate::log) fn take(
        file: Arc<dyn StorageBackend>,
        timeout: Duration,
    ) -> Result<Option<Exclusion>, BackendError> {
        // Made first, so that giving up releases the gate.
        let exclusion = Exclusion(file);
        let started = Instant::now();
        for byte in [GATE, PIN] {
            while !exclusion.0.try_lock_range(byte, byte)? {
                if started.elapsed() >= timeout {
                    return Ok(None);
                }
                sleep(POLL);
            }
        }
        Ok(Some(exclusion))
    }
}

impl Drop for Exclusion {
    fn drop(&mut self) {
        // Releases the locks even if a child process shares the descriptor.
        let _ = self.0.close();
    }
}
