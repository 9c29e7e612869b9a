//! Where a text comes from: its super-maximal exact matches with all of history.
//!
//! | File | Answers |
//! |---|---|
//! | `bound` | How much of a window can be held at most, by backward search and without a listing |
//! | `witness` | How much surely is, by comparing the text with a version that is known to hold a part |
//! | `holders` | What is left between the two, by a query, which takes filters and excerpts into account |
//! | `search` | Where the next stretch lies, by asking those three |
//! | `repeats` | The same without a search, where the text repeats itself |
//! | `passage` | What counts as a match when case is ignored |
//! | `strands` | The stretches of both strands, in one order |

mod bound;
mod holders;
mod passage;
mod repeats;
mod search;
mod strands;
mod witness;

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use foldhash::HashMap;

use crate::model::reverse_complement;
use crate::query::corpus::{Corpus, resume};
use crate::query::plan::Plan;
use crate::query::spec::{Filter, Query, Stretch};
use crate::{Cancellation, Error, Result, Rows, Strand, limits};
use holders::Holders;
use passage::Passage;
use repeats::{REMEMBERED, Span};
use strands::Spans;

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
    ignore_case: bool,
    both_strands: bool,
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
            ignore_case: false,
            both_strands: false,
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

    /// Compares letters [as a query does](Query::ignore_case) that ignores case. The stretches then
    /// start and end between characters. It costs a query for every half of the least length.
    pub fn ignore_case(self) -> Trace<'a> {
        Trace { ignore_case: true, ..self }
    }

    /// Takes the text for DNA, and also finds the parts whose reverse complement is stored. Each
    /// stretch then says its [strand](Stretch::strand), and lies in no longer one of either strand.
    /// A part that is stored both ways comes once for each.
    pub fn both_strands(self) -> Trace<'a> {
        Trace { both_strands: true, ..self }
    }

    /// Lists all versions that hold each stretch.
    pub fn with_sources(self) -> Trace<'a> {
        Trace { with_sources: true, ..self }
    }

    /// As [for a query](crate::Matches::cancel_on).
    pub fn cancel_on(self, cancellation: &Cancellation) -> Trace<'a> {
        Trace { cancellation: Some(cancellation.clone()), ..self }
    }

    /// The stretches by their start. They may overlap. Each costs about one listing of it, except
    /// where the text repeats itself.
    pub fn stretches(&self) -> Result<Rows<'a, Stretch>> {
        let trace = self.clone();
        resume::rows(self.cancellation.clone(), move || {
            let mut spans = trace.start()?;
            let mut lister = Lister {
                holders: trace.holders(),
                trace: trace.clone(),
                repeated: HashMap::default(),
            };
            Ok(move || spans.next()?.map(|(strand, span)| lister.row(strand, span)).transpose())
        })
    }

    /// Only where the stretches lie, which saves listing their holders. One that both strands have
    /// comes once.
    pub fn spans(&self) -> Result<Rows<'a, Range<u64>>> {
        let trace = self.clone();
        resume::rows(self.cancellation.clone(), move || {
            let mut spans = trace.start()?;
            let mut last = 0..0;
            Ok(move || {
                while let Some((_, Span { range, .. })) = spans.next()? {
                    if range != last {
                        last = range;
                        return Ok(Some(last.start as u64..last.end as u64));
                    }
                }
                Ok(None)
            })
        })
    }

    fn holders(&self) -> Holders<'a> {
        Holders {
            corpus: self.corpus,
            filters: self.filters.clone(),
            ignore_case: self.ignore_case,
        }
    }

    fn start(&self) -> Result<Spans<'a>> {
        if self.min_length == 0 {
            return Err(Error::invalid("the least length of a stretch must be one byte or more"));
        }
        let passage = Passage { bytes: self.text, ignore_case: self.ignore_case };
        Spans::new(&self.holders(), passage, self.min_length, self.both_strands)
    }
}

/// Makes the rows, by listing the holders of each span.
struct Lister<'a> {
    trace: Trace<'a>,
    holders: Holders<'a>,
    /// The rows of the stretches that the text repeats, by strand and [`Span::same_as`].
    repeated: HashMap<(Strand, usize), Stretch>,
}

impl Lister<'_> {
    fn row(&mut self, strand: Strand, span: Span) -> Result<Stretch> {
        let Span { range, same_as } = span;
        let Some(first) = same_as else { return self.list(strand, range) };
        if let Some(row) = self.repeated.get(&(strand, first)) {
            return Ok(Stretch { start: range.start as u64, end: range.end as u64, ..row.clone() });
        }
        let row = self.list(strand, range)?;
        if self.repeated.len() >= 2 * REMEMBERED {
            self.repeated.clear();
        }
        self.repeated.insert((strand, first), row.clone());
        Ok(row)
    }

    fn list(&self, strand: Strand, range: Range<usize>) -> Result<Stretch> {
        let Trace { text, with_sources, both_strands, .. } = self.trace;
        let stored = match strand {
            Strand::Forward => Cow::Borrowed(&text[range.clone()]),
            Strand::Reverse => Cow::Owned(reverse_complement(&text[range.clone()])),
        };
        let row = self.holders.describe(range, &stored, with_sources)?;
        Ok(Stretch { strand: both_strands.then_some(strand), ..row })
    }
}

impl fmt::Debug for Trace<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trace").field("min_length", &self.min_length).finish_non_exhaustive()
    }
}
