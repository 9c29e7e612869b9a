//! The iterator that every listing returns.

use std::fmt;
use std::iter::FusedIterator;

use crate::Result;

/// Results that are worked out as they are asked for, so stopping early saves the rest of the work.
/// It ends after the first error.
#[must_use = "rows do no work until they are iterated"]
pub struct Rows<'a, T>(Option<Box<dyn Iterator<Item = Result<T>> + Send + 'a>>);

impl<'a, T: 'a> Rows<'a, T> {
    #[inline(always)]
    pub(crate) fn new(rows: impl Iterator<Item = Result<T>> + Send + 'a) -> Self {
        Rows(Some(Box::new(rows)))
    }

    /// Rows from a function that returns `None` at the end.
    #[inline(always)]
    pub(crate) fn from_fn(mut next: impl FnMut() -> Result<Option<T>> + Send + 'a) -> Self {
        Rows::new(std::iter::from_fn(move || next().transpose()))
    }

    /// What `convert` makes of each row.
    #[cfg(feature = "api")]
    pub(crate) fn map_rows<U>(
        self,
        mut convert: impl FnMut(T) -> U,
    ) -> impl Iterator<Item = Result<U>> {
        self.map(move |row| row.map(&mut convert))
    }
}

impl<T> Iterator for Rows<'_, T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        let row = self.0.as_mut()?.next();
        if !matches!(row, Some(Ok(_))) {
            self.0 = None;
        }
        row
    }
}

impl<T> FusedIterator for Rows<'_, T> {}

impl<T> fmt::Debug for Rows<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").finish_non_exhaustive()
    }
}
