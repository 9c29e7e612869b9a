//! Where a text comes from: its super-maximal exact matches with all of history.
//!
//! The search follows Gagie, "How to find long maximal exact matches and ignore short ones". It looks at
//! a window of the least length, and finds how much of the window's *end* any version holds. No stretch
//! can start before that part, so the window moves there, which passes over most of the offsets. Once
//! a window is held whole it grows to the right, and the next stretch must reach past its end.
//!
//! | Part | Answers |
//! |---|---|
//! | `bound` | How much of a window can be held at most, by backward search and without a listing |
//! | `witness` | How much surely is, by comparing the text with a version that is known to hold a part |
//! | `holders` | What is left between the two, by a query, which takes filters and excerpts into account |

mod bound;
mod holders;
mod witness;

use std::fmt;
use std::ops::Range;

use crate::model::cancellation;
use crate::query::corpus::{Corpus, resume};
use crate::query::plan::Plan;
use crate::query::spec::{Filter, Query, Stretch};
use crate::text::needle::Side;
use crate::{Cancellation, Error, Result, Rows, limits};
use bound::Bound;
use holders::Holders;
use witness::Witnesses;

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
        let (filters, with_sources, cancellation) = Default::default();
        Ok(Trace { corpus, text, min_length: 32, filters, with_sources, cancellation })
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
            let mut search = Search {
                bound: Bound::new(corpus, text, min_length, filters)?,
                witnesses: Witnesses::new(text),
                holders: Holders { corpus, text, filters: filters.clone() },
                min_length,
                last: 0..0,
            };
            Ok(move || search.next()?.map(|span| row(&search.holders, span)).transpose())
        })
    }
}

impl fmt::Debug for Trace<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trace").field("min_length", &self.min_length).finish_non_exhaustive()
    }
}

struct Search<'a> {
    bound: Bound<'a>,
    witnesses: Witnesses<'a>,
    holders: Holders<'a>,
    min_length: usize,
    /// The stretch before the next.
    last: Range<usize>,
}

impl Search<'_> {
    fn next(&mut self) -> Result<Option<Range<usize>>> {
        let len = self.holders.text.len();
        // No stretch that is still to come starts before this.
        let mut start = self.last.start + usize::from(self.last.end > 0);
        loop {
            cancellation::check()?;
            let end = start.saturating_add(self.min_length).max(self.last.end + 1);
            if end > len {
                return Ok(None);
            }
            let window = end - self.min_length..end;
            match self.check_window(window)? {
                Err(most) => start = end - most,
                Ok(held) => {
                    let start = self.grow(held, Side::Before, start)?.start;
                    let known = self.witnesses.around(start..end).unwrap_or(start..end);
                    self.last = self.grow(start..known.end, Side::After, len)?;
                    return Ok(Some(self.last.clone()));
                }
            }
        }
    }

    /// The window if some version holds it. Otherwise no version holds more than so much of its end.
    fn check_window(&mut self, window: Range<usize>) -> Result<Result<Range<usize>, usize>> {
        let most = self.bound.longest_end(window.clone())?;
        if most < window.len() {
            return Ok(Err(most));
        }
        if self.held_around(window.clone())?.is_some() {
            return Ok(Ok(window));
        }
        // Short patterns are dear to list, so nothing below half the window is asked for.
        let (mut low, mut absent) = (window.len().div_ceil(2) - 1, window.len());
        while low + 1 < absent {
            let is_first = absent == window.len() && low < window.len().div_ceil(2);
            let tried = if is_first { low + 1 } else { low.midpoint(absent) };
            match self.held_around(window.end - tried..window.end)? {
                Some(held) => low = (window.end - held.start).min(absent - 1),
                None => absent = tried,
            }
        }
        Ok(Err(absent - 1))
    }

    /// If some version holds a part of the text: that part, and as much more as the same version holds.
    fn held_around(&mut self, part: Range<usize>) -> Result<Option<Range<usize>>> {
        if let Some(held) = self.witnesses.around(part.clone()) {
            return Ok(Some(held));
        }
        let Some(version) = self.holders.text_around(part.clone())? else { return Ok(None) };
        self.witnesses.add(version);
        Ok(Some(self.witnesses.around(part.clone()).unwrap_or(part)))
    }

    /// Extends a part that is held on one side for as long as it stays so, but not past `limit`.
    fn grow(&mut self, mut held: Range<usize>, side: Side, limit: usize) -> Result<Range<usize>> {
        // The step doubles, in case each of many versions goes only a little further than the last.
        let (mut step, mut rounds) = (1, 0);
        loop {
            cancellation::check()?;
            let wanted = match side {
                Side::Before => held.start.saturating_sub(step).max(limit)..held.end,
                Side::After => held.start..limit.min(held.end + step),
            };
            if wanted == held {
                return Ok(held);
            }
            let is_possible = self.bound.may_hold_edge(wanted.clone(), side)?;
            match (if is_possible { self.held_around(wanted)? } else { None }, side) {
                (Some(found), Side::Before) => held.start = found.start.max(limit),
                (Some(found), Side::After) => held.end = found.end,
                (None, _) if step == 1 => return Ok(held),
                (None, _) => {
                    (step, rounds) = (1, 0);
                    continue;
                }
            }
            rounds += 1;
            step = if rounds > FREE_ROUNDS { step * 2 } else { 1 };
        }
    }
}

/// A stretch seldom needs more versions than this to reach its end.
const FREE_ROUNDS: usize = 8;
