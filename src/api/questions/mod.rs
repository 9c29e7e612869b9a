//! The questions, each named after its command, with its parameters and its rows.

mod blame;
mod changes;
mod count;
mod grep;
mod list;
mod locate;
mod read;
mod search;
mod summary;
#[cfg(test)]
mod tests;
mod top;
mod trace;
mod trend;

pub use blame::{Blame, BlameParameters, BlameRow};
pub use changes::{ChangeRow, Changes, Sort};
pub use count::{Count, CountField, CountRow};
pub use grep::{Grep, GrepRow};
pub use list::{Keys, Log, LogRow};
pub use locate::Locate;
pub use read::{Diff, Get, Show, ShowRow};
pub use search::{Search, SearchRow};
pub use summary::{KeyRow, Summary};
pub use top::Top;
pub use trace::{Passage, Trace, TraceRow};
pub use trend::{Series, Trend, TrendRow};

use super::parameters::{Parameter, Parameters, Value};
use super::rows::Row;
use super::selection::Criteria;
use crate::model::cancellation;
use crate::{Result, Rows, Snapshot};

/// Something to ask of a snapshot. To give it a deadline, read its rows inside
/// [`Cancellation::run`](crate::Cancellation::run).
pub trait Question: Parameters {
    /// One row of its answer.
    type Row: Row;

    /// Refuses parameters that contradict each other. It needs no store, so a face can ask before it
    /// opens one.
    fn check(&self) -> Result<()>;

    /// Works out the rows of a question that has passed its check.
    fn rows<'a>(&self, snapshot: &'a Snapshot) -> Result<Rows<'a, Self::Row>>;

    /// Checks the question, and answers it.
    fn answer<'a>(&self, snapshot: &'a Snapshot) -> Result<Rows<'a, Self::Row>>
    where
        Self::Row: 'a,
    {
        self.check()?;
        cancellation::check()?;
        Ok(Rows::new(self.rows(snapshot)?.map(|row| {
            cancellation::check()?;
            row
        })))
    }
}

/// One way to see the matches of some [`Criteria`]. With them it makes a [`Find`].
pub trait View: Parameters {
    /// One row of its answer.
    type Row: Row;

    /// Refuses parameters that contradict each other or the criteria.
    fn check(&self, _criteria: &Criteria) -> Result<()> {
        Ok(())
    }

    /// Works out the rows, up to the criteria's limit.
    fn rows<'a>(&self, criteria: &Criteria, snapshot: &'a Snapshot) -> Result<Rows<'a, Self::Row>>;
}

/// A question about a pattern, such as `Find<Grep>`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Find<V> {
    /// What is searched for, and where.
    pub criteria: Criteria,
    /// How the matches become rows.
    pub view: V,
}

impl<V: View> Parameters for Find<V> {
    fn parameters() -> Vec<&'static Parameter> {
        [V::parameters(), Criteria::parameters()].concat()
    }

    fn parameter(name: &str) -> Option<&'static Parameter> {
        V::parameter(name).or_else(|| Criteria::parameter(name))
    }

    fn keys_mut(&mut self) -> Vec<(&'static Parameter, &mut Vec<u8>)> {
        let mut keys = self.view.keys_mut();
        keys.extend(self.criteria.keys_mut());
        keys
    }

    fn set(&mut self, name: &str, value: Value) -> Result<()> {
        match V::parameter(name) {
            Some(_) => self.view.set(name, value),
            None => self.criteria.set(name, value),
        }
    }
}

impl<V: View> Question for Find<V> {
    type Row = V::Row;

    fn check(&self) -> Result<()> {
        self.view.check(&self.criteria)?;
        self.criteria.patterns.check()?;
        self.criteria.filters.check()
    }

    fn rows<'a>(&self, snapshot: &'a Snapshot) -> Result<Rows<'a, V::Row>> {
        self.view.rows(&self.criteria, snapshot)
    }
}
