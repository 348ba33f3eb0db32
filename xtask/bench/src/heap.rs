//! Counts heap bytes on request. Otherwise an allocation pays one thread-local read, and threads
//! share nothing that could slow a throughput run.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    /// Bytes allocated less bytes freed, while this thread is counting.
    static BALANCE: Cell<Option<isize>> = const { Cell::new(None) };
}

/// Runs `work`, and returns the bytes that it asked for on this thread and did not free.
/// The allocator's own headers and rounding are not included.
pub(crate) fn retained_by<T>(work: impl FnOnce() -> T) -> (T, isize) {
    BALANCE.set(Some(0));
    let result = work();
    (result, BALANCE.take().expect("counts do not nest"))
}

fn count(bytes: isize) {
    if let Some(balance) = BALANCE.get() {
        BALANCE.set(Some(balance.wrapping_add(bytes)));
    }
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: each method passes its arguments, and so its caller's promises, to `System`. `count`
// neither allocates nor panics, as `BALANCE` is initialised by a constant and has no destructor.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        unsafe { System.dealloc(block, layout) }
    }
}

#[cfg(test)]
mod tests {
    use std::hint::black_box;

    #[test]
    fn only_what_is_kept_counts() {
        let (kept, bytes) = super::retained_by(|| {
            drop(black_box(vec![1_u8; 500]));
            let mut kept = black_box(vec![0_u8; 100]);
            kept.reserve_exact(900);
            black_box(kept)
        });
        assert_eq!(bytes, kept.capacity() as isize);
    }
}
