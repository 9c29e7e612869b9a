//! Two background threads: one seals the backlog, the other mends and merges, so that a long merge
//! does not hold up the writer. Both borrow more from the pool. A failure is kept for callers to see,
//! and the work is tried again.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use parking_lot::Mutex;

use super::{Backlog, Effort, Indexer};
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

pub(crate) struct Workers {
    indexer: Arc<Indexer>,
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

fn attempt(indexer: &Indexer, failures: &Failures, job: Job) -> bool {
    let outcome = catch_unwind(AssertUnwindSafe(|| match job {
        Job::Seal => indexer.seal(),
        Job::Merge => indexer.merge(Effort::Due),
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
    if let Some(reason) = &failure
        && !indexer.is_stopped()
    {
        tracing::error!(reason, "indexing failed, and will be tried again");
    }
    let succeeded = failure.is_none();
    failures.lock()[job as usize] = failure;
    succeeded
}

fn seal_forever(
    indexer: &Indexer,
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
        let is_due = || indexer.backlog().map_or(true, |backlog| indexer.pace.is_due(backlog));
        if !indexer.is_stopped() && (is_idle || (!is_failing && is_due())) {
            is_failing = !attempt(indexer, failures, Job::Seal);
            wake(Some(sealed));
        }
    }
}

fn merge_forever(indexer: &Indexer, failures: &Failures, sealed: &Receiver<()>) {
    while sealed.recv().is_ok() && !indexer.is_stopped() {
        attempt(indexer, failures, Job::Merge);
    }
}

impl Workers {
    pub fn start(indexer: &Arc<Indexer>) -> Result<Workers> {
        let ((committed, on_commit), (sealed, on_seal)) = (bounded(1), bounded(1));
        let mut workers = Workers {
            indexer: Arc::clone(indexer),
            failures: Arc::default(),
            committed: Some(committed),
            sealed: Some(sealed.clone()),
            threads: Vec::new(),
        };
        workers.spawn("annals-seal", move |indexer, failures| {
            seal_forever(indexer, failures, &on_commit, &sealed)
        })?;
        workers.spawn("annals-merge", move |indexer, failures| {
            merge_forever(indexer, failures, &on_seal)
        })?;
        Ok(workers)
    }

    fn spawn(
        &mut self,
        name: &str,
        work: impl FnOnce(&Indexer, &Failures) + Send + 'static,
    ) -> Result<()> {
        let (indexer, failures) = (Arc::clone(&self.indexer), Arc::clone(&self.failures));
        let thread =
            thread::Builder::new().name(name.to_owned()).spawn(move || work(&indexer, &failures));
        self.threads.push(thread.map_err(|error| Error::Indexing {
            reason: format!("no thread could be started: {error}"),
        })?);
        Ok(())
    }

    pub fn notify_commit(&self) {
        wake(self.committed.as_ref());
    }

    pub fn must_wait(&self, backlog: Backlog) -> bool {
        self.indexer.pace.is_full(backlog)
    }

    /// Waits for the sealer, or does its work: both take the same lock.
    pub fn drain_backlog(&self) -> Result<()> {
        if self.indexer.pace.is_full(self.indexer.backlog()?)
            && !attempt(&self.indexer, &self.failures, Job::Seal)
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
        self.indexer.stop();
        (self.committed, self.sealed) = (None, None);
        // Their panics were caught and reported where they happened.
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}
