//! What a read goes to: a store's latest commit, a snapshot, or a transaction.

use std::sync::Arc;

use annals::{Result, Snapshot, Store, Transaction};
use ouroboros::self_referencing;

use crate::failure::Outcome;
use crate::held::{Dependents, Held};

#[derive(Clone)]
pub struct Source {
    pub target: Target,
    pub dependents: Arc<Dependents>,
}

#[derive(Clone)]
pub enum Target {
    Latest(Arc<Held<Store>>),
    Snapshot(Arc<Held<Arc<Snapshot>>>),
    Transaction(Arc<Held<Transaction>>),
}

/// Rows with what they borrow: the snapshot, and a key or a text to trace.
#[self_referencing]
struct Stream<T: 'static> {
    owner: (Arc<Snapshot>, Vec<u8>),
    #[borrows(owner)]
    #[not_covariant]
    rows: annals::Rows<'this, T>,
}

impl<T> Iterator for Stream<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        self.with_rows_mut(|rows| rows.next())
    }
}

pub type Owned<T> = Box<dyn Iterator<Item = Result<T>> + Send>;

impl Source {
    pub fn read<T>(&self, read: impl FnOnce(&Snapshot) -> Result<T>) -> Outcome<T> {
        match &self.target {
            Target::Latest(store) => Ok(read(&store.get()?.snapshot()?)?),
            Target::Snapshot(snapshot) => Ok(read(&*snapshot.get()?)?),
            Target::Transaction(transaction) => transaction.with(|it| Ok(read(it)?)),
        }
    }

    /// Rows that outlive the call. A transaction's are read at once, as it may be written to next.
    pub fn rows<T: Send + 'static>(
        &self,
        text: Vec<u8>,
        make: impl for<'a> FnOnce(&'a Snapshot, &'a [u8]) -> Result<annals::Rows<'a, T>>,
    ) -> Outcome<Owned<T>> {
        let snapshot = match &self.target {
            Target::Latest(store) => Arc::new(store.get()?.snapshot()?),
            Target::Snapshot(snapshot) => snapshot.get()?,
            Target::Transaction(_) => {
                let all: Vec<T> = self.read(|it| make(it, &text)?.collect())?;
                return Ok(Box::new(all.into_iter().map(Ok)));
            }
        };
        Ok(Box::new(Stream::try_new((snapshot, text), |it| make(&it.0, &it.1))?))
    }

    /// The same commit from now on.
    pub fn pinned(&self) -> Outcome<Source> {
        let Target::Latest(store) = &self.target else { return Ok(self.clone()) };
        Ok(self.at(store.get()?.snapshot()?))
    }

    pub fn at(&self, snapshot: Snapshot) -> Source {
        let target = Target::Snapshot(self.dependents.add("snapshot", Arc::new(snapshot)));
        Source { target, dependents: Arc::clone(&self.dependents) }
    }
}
