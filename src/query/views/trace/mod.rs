//! Where a text comes from: its super-maximal exact matches with all of history.
//!
//! | File | Answers |
//! |---|---|
//! | `bound` | How much of a window can be held at most, by backward search and without a listing |
//! | `witness` | How much surely is, by comparing the text with a version that is known to hold a part |
//! | `holders` | What is left between the two, by a query, which takes filters and excerpts into account |
//! | `search` | Where the next stretch lies, by asking those three |

mod bound;
mod holders;
mod search;
mod witness;

use std::fmt;
use std::ops::Range;

use crate::query::corpus::{Corpus, resume};
use crate::query::plan::Plan;
use crate::query::spec::{Filter, Query, Stretch};
use crate::{Cancellation, Error, Result, Rows, limits};
use holders::Holders;
use search::Search;

/// A text whose origins are wanted; see [`Snapshot::trace`](crate::Snapshot::trace).
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = annals::Store::open(folder.path())?;
/// let mut transaction = store.begin()?;
/// transaction.put("lease", "The tenant keeps the walrus fed.")?;
/// transaction.commit()?;
///
/// let snapshot = store.snapshot()?;
/// let trace = snapshot.trace(b"Nobody keeps the walrus dry.")?.min_length(8);
/// let stretch = trace.stretches()?.next().unwrap()?;
/// assert_eq!((stretch.start, stretch.end, &stretch.first.key[..]), (6, 24, &b"lease"[..]));
/// # Ok::<(), annals::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Trace<'a> {
    corpus: &'a Corpus,
    text: &'a [u8],
    min_length: usize,
    filters: Vec<Filter>,
    with_sources: bool,
    cancellation: Option<Cancellation>,
}

impl<'a> Trace<'a> {
    pub(crate) fn new(corpus: &'a Corpus, text: &'a [u8]) -> Result<Trace<'a>> {
        limits::check("text to trace", text.len(), limits::VERSION)?;
        Ok(Trace {
            corpus,
            text,
            min_length: 32,
            filters: Vec::new(),
            with_sources: false,
            cancellation: None,
        })
    }

    /// Leaves out the stretches with fewer bytes than this, which must be one or more. Default: 32.
    pub fn min_length(self, min_length: usize) -> Trace<'a> {
        Trace { min_length, ..self }
    }

    /// Looks only at the versions that the filters of a [`Query::any`] allow.
    pub fn among(self, query: &Query) -> Result<Trace<'a>> {
        Ok(Trace { filters: Plan::filters_of(query)?.to_vec(), ..self })
    }

    /// Lists all versions that hold each stretch.
    pub fn with_sources(self) -> Trace<'a> {
        Trace { with_sources: true, ..self }
    }

    /// As [for a query](crate::Matches::cancel_on).
    pub fn cancel_on(self, cancellation: &Cancellation) -> Trace<'a> {
        Trace { cancellation: Some(cancellation.clone()), ..self }
    }

    /// The stretches by their start. They may overlap. Each costs about one listing of it.
    pub fn stretches(&self) -> Result<Rows<'a, Stretch>> {
        let with_sources = self.with_sources;
        self.rows(move |holders, span| holders.describe(span, with_sources))
    }

    /// Only where the stretches lie, which saves listing their holders.
    pub fn spans(&self) -> Result<Rows<'a, Range<u64>>> {
        self.rows(|_, span| Ok(span.start as u64..span.end as u64))
    }

    fn rows<T: 'a>(
        &self,
        row: impl Fn(&Holders<'a>, Range<usize>) -> Result<T> + Copy + Send + 'a,
    ) -> Result<Rows<'a, T>> {
        if self.min_length == 0 {
            return Err(Error::invalid("the least length of a stretch must be one byte or more"));
        }
        let trace = self.clone();
        resume::rows(self.cancellation.clone(), move || {
            let Trace { corpus, text, min_length, ref filters, .. } = trace;
            let mut search =
                Search::new(Holders { corpus, text, filters: filters.clone() }, min_length)?;
            Ok(move || search.next_stretch()?.map(|span| row(&search.holders, span)).transpose())
        })
    }
}

impl fmt::Debug for Trace<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trace").field("min_length", &self.min_length).finish_non_exhaustive()
    }
}
