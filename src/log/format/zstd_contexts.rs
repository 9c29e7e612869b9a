//! zstd's contexts, kept by each thread between deltas.
//!
//! Making one allocates its tables and asks the processor for its features, which a virtual machine
//! answers in tens of microseconds. That is more than most deltas take.

use std::cell::Cell;

use zstd::zstd_safe::{CCtx, DCtx, ResetDirective};

/// A context that a large text has grown past this many bytes is not kept.
const MAX_KEPT: usize = 2 << 20;

thread_local! {
    static COMPRESSOR: Cell<Option<CCtx<'static>>> = const { Cell::new(None) };
    static DECOMPRESSOR: Cell<Option<DCtx<'static>>> = const { Cell::new(None) };
}

/// Lends a context with default parameters, which may refer to a prefix that lives for `'a`.
pub(super) fn with_compressor<'a, T>(work: impl FnOnce(&mut CCtx<'a>) -> Option<T>) -> Option<T> {
    let kept = COMPRESSOR.try_with(Cell::take).ok().flatten();
    let mut context: CCtx<'a> = kept.or_else(CCtx::try_create)?;
    let result = work(&mut context);
    if context.sizeof() <= MAX_KEPT && context.reset(ResetDirective::SessionAndParameters).is_ok() {
        // SAFETY: the lifetime stands only for a borrowed prefix, which the reset has released.
        let context = unsafe { std::mem::transmute::<CCtx<'a>, CCtx<'static>>(context) };
        let _ = COMPRESSOR.try_with(|kept| kept.set(Some(context)));
    }
    result
}

/// Like [`with_compressor`].
pub(super) fn with_decompressor<'a, T>(work: impl FnOnce(&mut DCtx<'a>) -> Option<T>) -> Option<T> {
    let kept = DECOMPRESSOR.try_with(Cell::take).ok().flatten();
    let mut context: DCtx<'a> = kept.or_else(DCtx::try_create)?;
    let result = work(&mut context);
    if context.reset(ResetDirective::SessionAndParameters).is_ok() {
        // SAFETY: the lifetime stands only for a borrowed prefix, which the reset has released.
        let context = unsafe { std::mem::transmute::<DCtx<'a>, DCtx<'static>>(context) };
        let _ = DECOMPRESSOR.try_with(|kept| kept.set(Some(context)));
    }
    result
}
