//! Lets a query go on after a segment has turned out to be damaged.
//!
//! A segment that reports damage marks itself, so the next attempt scans its versions in the log.

use std::path::PathBuf;

use crate::model::cancellation;
use crate::{Cancellation, Error, Result, Rows};

/// Repeats an attempt for as long as it fails on segments that the next attempt can do without.
///
/// A marked segment cannot fail again. So a second failure in a row with the same path is damage
/// that no single segment is to blame for, and is returned.
#[inline(always)]
pub(crate) fn despite_damage<T>(mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
    let mut last_damaged: Option<PathBuf> = None;
    loop {
        match attempt() {
            Err(Error::DamagedSegment { path, .. }) if last_damaged.as_ref() != Some(&path) => {
                last_damaged = Some(path);
            }
            outcome => return outcome,
        }
    }
}

/// Works out an answer all at once, [`despite_damage`] and unless it is cancelled.
#[inline(always)]
pub(crate) fn answer<T>(
    cancellation: Option<&Cancellation>,
    attempt: impl FnMut() -> Result<T>,
) -> Result<T> {
    if let Some(cancellation) = cancellation {
        cancellation.check()?;
    }
    cancellation::under(cancellation, || despite_damage(attempt))
}

/// Works out an answer row by row. `start` returns a function that gives the next row. After damage
/// it is called again, and the rows that the caller has had already are skipped.
pub(crate) fn rows<'a, T: 'a, Next>(
    cancellation: Option<Cancellation>,
    start: impl Fn() -> Result<Next> + Send + 'a,
) -> Result<Rows<'a, T>>
where
    Next: FnMut() -> Result<Option<T>> + Send + 'a,
{
    let mut next = answer(cancellation.as_ref(), &start)?;
    let mut given = 0u64;
    Ok(Rows::from_fn(move || {
        cancellation::under(cancellation.as_ref(), || {
            cancellation::check()?;
            let row = match next() {
                Err(Error::DamagedSegment { .. }) => despite_damage(|| {
                    next = start()?;
                    for _ in 0..given {
                        next()?;
                    }
                    next()
                }),
                row => row,
            };
            given += 1;
            row
        })
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Fails on each of these paths in turn, and then succeeds.
    fn after_failures_on(paths: &[&str]) -> Result<()> {
        let mut paths = paths.iter();
        despite_damage(|| match paths.next() {
            Some(path) => Err(Error::DamagedSegment { path: path.into(), detail: String::new() }),
            None => Ok(()),
        })
    }

    #[test]
    fn attempts_go_on_until_the_same_damage_comes_again() {
        assert!(after_failures_on(&["1.seg", "2.seg", "3.seg"]).is_ok());
        let outcome = after_failures_on(&["1.seg", "store", "store"]);
        assert!(matches!(outcome, Err(Error::DamagedSegment { path, .. }) if path == *"store"));
    }
}
