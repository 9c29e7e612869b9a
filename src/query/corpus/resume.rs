//! Goes on after a segment has turned out to be damaged.
//!
//! The error has marked that segment, so the next attempt scans its versions. Each attempt that fails
//! marks another, which is why the attempts end.

use crate::model::cancellation;
use crate::{Cancellation, Error, Result, Rows};

#[inline(always)]
pub(crate) fn despite_damage<T>(mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
    loop {
        match attempt() {
            Err(Error::DamagedSegment { .. }) => {}
            outcome => return outcome,
        }
    }
}

/// Like [`despite_damage`], for as long as the cancellation allows.
#[inline(always)]
pub(crate) fn whole<T>(
    cancellation: Option<&Cancellation>,
    attempt: impl FnMut() -> Result<T>,
) -> Result<T> {
    cancellation.map_or(Ok(()), Cancellation::check)?;
    cancellation::under(cancellation, || despite_damage(attempt))
}

/// The rows that `start` gives. After damage they are started again, past those already given.
pub(crate) fn rows<'a, T: 'a, Next>(
    cancellation: Option<Cancellation>,
    start: impl Fn() -> Result<Next> + Send + 'a,
) -> Result<Rows<'a, T>>
where
    Next: FnMut() -> Result<Option<T>> + Send + 'a,
{
    let (mut next, mut given) = (whole(cancellation.as_ref(), &start)?, 0u64);
    Ok(Rows::from_fn(move || {
        cancellation::under(cancellation.as_ref(), || {
            let row = match cancellation::check().and_then(|()| next()) {
                Err(Error::DamagedSegment { .. }) => despite_damage(|| {
                    next = start()?;
                    (0..given).try_for_each(|_| next().map(drop))?;
                    next()
                }),
                row => row,
            };
            given += 1;
            row
        })
    }))
}
