//! Asking the processor for memory ahead of need.
#![allow(unsafe_code)]

/// Starts to load `values[index]` into the processor's cache, and does not wait. It has no other effect,
/// and none at all except on x86-64.
#[inline(always)]
pub fn prefetch<T>(values: &[T], index: usize) {
    prefetch_at(values.as_ptr().wrapping_add(index));
}

/// The address need not be valid.
#[inline(always)]
pub(crate) fn prefetch_at<T>(address: *const T) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    // SAFETY: the instruction needs SSE, which the `cfg` checks. It changes nothing that a program
    // can observe, and cannot fault at any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    let _ = address;
}
