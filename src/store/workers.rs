//! Two background threads: one seals the backlog, the other merges, so that a long merge does not
//! hold up the writer. A failure is kept for callers to see, and the work is tried again.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use parking_lot::Mutex;

use super::merge_policy::Effort;
use super::shared::Shared;
use crate::{Error, Result};

/// After a pause this long, even a small backlog is indexed, and failed work is tried again.
const IDLE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
enum Job {
    Seal,
    Merge,
}

/// The last failure of each job.
type Failures = Mutex<[Option<String>; 2]>;

pub(super) struct Workers {
    shared: Arc<Shared>,
    failures: Arc<Failures>,
    /// Dropping it ends the sealer, which ends the merger in turn.
    committed: Option<Sender<()>>,
    sealed: Option<Sender<()>>,
    threads: Vec<JoinHandle<()>>,
}

/// A full channel means that the worker will wake anyway.
fn wake(worker: Option<&Sender<()>>) {
    let _ = worker.map(|it| it.try_send(()));
}

fn attempt(shared: &Shared, failures: &Failures, job: Job) -> bool {
    let outcome = catch_unwind(AssertUnwindSafe(|| match job {
        Job::Seal => shared.seal(),
        Job::Merge => shared.merge(Effort::Due),
    }));
    let failure = match outcome {
        Ok(outcome) => outcome.err().map(|error| error.to_string()),
        Err(panic) => {
            let message = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref().copied());
            Some(format!("a worker panicked: {}", message.unwrap_or("no message")))
        }
    };
    if let (Some(reason), Ok(())) = (&failure, shared.stop.check()) {
        tracing::error!(reason, "indexing failed, and will be tried again");
    }
    let succeeded = failure.is_none();
    failures.lock()[job as usize] = failure;
    succeeded
}

fn seal_forever(
    shared: &Shared,
    failures: &Failures,
    committed: &Receiver<()>,
    sealed: &Sender<()>,
) {
    let mut is_failing = false;
    loop {
        let is_idle = match committed.recv_timeout(IDLE) {
            Ok(()) => false,
            Err(RecvTimeoutError::Timeout) => true,
            Err(RecvTimeoutError::Disconnected) => return,
        };
        let is_due =
            || shared.backlog().map_or(true, |backlog| shared.options.backlog_is_due(backlog));
        if shared.stop.check().is_ok() && (is_idle || (!is_failing && is_due())) {
            is_failing = !attempt(shared, failures, Job::Seal);
            wake(Some(sealed));
        }
    }
}

fn merge_forever(shared: &Shared, failures: &Failures, sealed: &Receiver<()>) {
    while sealed.recv().is_ok() && shared.stop.check().is_ok() {
        attempt(shared, failures, Job::Merge);
    }
}

impl Workers {
    pub fn start(shared: &Arc<Shared>) -> Result<Workers> {
        let ((committed, on_commit), (sealed, on_seal)) = (bounded(1), bounded(1));
        let mut workers = Workers {
            shared: Arc::clone(shared),
            failures: Arc::default(),
            committed: Some(committed),
            sealed: Some(sealed.clone()),
            threads: Vec::new(),
        };
        workers.spawn("annals-seal", move |shared, failures| {
            seal_forever(shared, failures, &on_commit, &sealed)
        })?;
        workers.spawn("annals-merge", move |shared, failures| {
            merge_forever(shared, failures, &on_seal)
        })?;
        Ok(workers)
    }

    fn spawn(
        &mut self,
        name: &str,
        work: impl FnOnce(&Shared, &Failures) + Send + 'static,
    ) -> Result<()> {
        let (shared, failures) = (Arc::clone(&self.shared), Arc::clone(&self.failures));
        let thread =
            thread::Builder::new().name(name.to_owned()).spawn(move || work(&shared, &failures));
        self.threads.push(thread.map_err(Error::io(self.shared.folder.path()))?);
        Ok(())
    }

    pub fn notify_commit(&self) {
        wake(self.committed.as_ref());
    }

    /// Waits for the sealer, or does its work: both take the same lock.
    pub fn drain_backlog(&self) -> Result<()> {
        if self.shared.options.backlog_is_full(self.shared.backlog()?)
            && !attempt(&self.shared, &self.failures, Job::Seal)
        {
            return self.failure().map_or(Ok(()), Err);
        }
        wake(self.sealed.as_ref());
        Ok(())
    }

    pub fn failure(&self) -> Option<Error> {
        self.failures
            .lock()
            .iter()
            .flatten()
            .next()
            .map(|reason| Error::Indexing { reason: reason.clone() })
    }

    pub fn forget_failure(&self) {
        *self.failures.lock() = [None, None];
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.shared.stop.request();
        (self.committed, self.sealed) = (None, None);
        // Their panics were caught and reported where they happened.
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}
