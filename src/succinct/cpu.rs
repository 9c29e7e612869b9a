//! Uses the processor's bit instructions where it has them. The baseline of x86-64 lacks even a
//! population count, which is most of a rank.

/// Runs `work`, compiled once with those instructions and once without. Only what is inlined into
/// it gains, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub(crate) fn with_bit_instructions<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
        && !is_held_back()
    {
        #[target_feature(enable = "bmi1,bmi2,popcnt")]
        fn with_them<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the processor has these features, as was just checked.
        return unsafe { with_them(work) };
    }
    work()
}

/// Starts to load the cache line at an address, without waiting for it.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that cannot fault at any address, and every x86-64 has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch is a hint that cannot fault at any address, and changes no state.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

#[cfg(test)]
thread_local!(static HELD_BACK: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn is_held_back() -> bool {
    #[cfg(test)]
    return HELD_BACK.get();
    #[cfg(not(test))]
    false
}

/// Runs a test on the portable path, then on the one that this processor takes.
#[cfg(test)]
pub(crate) fn on_both_paths(mut test: impl FnMut()) {
    for held_back in [true, false] {
        HELD_BACK.set(held_back);
        test();
    }
}
