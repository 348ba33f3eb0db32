//! Reader-writer locks whose readers write no shared memory while there are no writers.
//!
//! After a run of reads with no write, a lock *opens*. A reader then only takes a seat, on a cache
//! line of its own. A writer closes the lock, and waits for the seated readers to leave. The idea is
//! from Dice and Kogan's BRAVO.
//!
//! # Why a seated reader and a writer never overlap
//!
//! The reader takes its seat, then sees that the lock is open. The writer closes the lock, then
//! looks at every seat. All four steps are `SeqCst`, so one of the two sees the other: the reader
//! backs off, or the writer waits for it, and acquires what it released with its seat. A lock is
//! opened only under its read lock, so never during a write, and opening releases the last write to
//! the seated readers. The models check this with loom.
#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};

use crate::engine::Lane;
use crate::sync::Ordering::{Relaxed, Release, SeqCst};
use crate::sync::{self, AtomicBool, AtomicUsize, RwLock, RwLockWriteGuard, Witness};

/// Reads with no write after which a lock opens. They repay the writer that must look at every seat.
pub(super) const PATIENCE: u32 = 256;
const VACANT: usize = usize::MAX;

/// `N` values, each behind its own lock. A reader has one seat for them all.
pub(super) struct Locks<T, const N: usize> {
    locks: [Lock<T>; N],
    seats: [Seat; Lane::COUNT],
}

#[repr(C, align(128))]
struct Lock<T> {
    turn: RwLock<()>,
    is_open: AtomicBool,
    /// A hint that orders nothing, so loom need not see it.
    reads_since_write: std::sync::atomic::AtomicU32,
    value: UnsafeCell<T>,
    patience: u32,
    witness: Witness,
}

// SAFETY: `value` is shared as by an `RwLock`, which has these bounds.
unsafe impl<T: Send + Sync> Sync for Lock<T> {}

/// The index of the lock that its reader holds.
#[repr(align(64))]
struct Seat(AtomicUsize);

struct Seated<'a>(&'a Seat);

impl Drop for Seated<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.0.store(VACANT, Release);
    }
}

impl<T, const N: usize> Locks<T, N> {
    pub(super) fn new(patience: u32, mut value: impl FnMut() -> T) -> Self {
        let lock = |_| Lock {
            turn: RwLock::new(()),
            is_open: AtomicBool::new(false),
            reads_since_write: 0.into(),
            value: UnsafeCell::new(value()),
            patience,
            witness: Witness::default(),
        };
        let seat = |_| Seat(AtomicUsize::new(VACANT));
        Self { locks: std::array::from_fn(lock), seats: std::array::from_fn(seat) }
    }

    #[inline(always)]
    pub(super) fn read<R>(&self, index: usize, read: impl FnOnce(&T) -> R) -> R {
        let lock = &self.locks[index];
        if let Some(_seated) = self.take_seat(index) {
            // SAFETY: no writer overlaps a seated reader, as shown above.
            return lock.witness.reading(|| read(unsafe { &*lock.value.get() }));
        }
        let _turn = lock.turn.read();
        let reads = lock.reads_since_write.load(Relaxed).wrapping_add(1);
        lock.reads_since_write.store(reads, Relaxed);
        if reads == lock.patience {
            lock.is_open.store(true, Release);
        }
        // SAFETY: the read lock keeps writers out.
        lock.witness.reading(|| read(unsafe { &*lock.value.get() }))
    }

    /// Fails if the lock is closed, or if the seat is shared with another thread and taken.
    #[inline(always)]
    fn take_seat(&self, index: usize) -> Option<Seated<'_>> {
        let is_open = &self.locks[index].is_open;
        if !is_open.load(Relaxed) {
            return None;
        }
        let seat = &self.seats[Lane::guess().index()];
        seat.0.compare_exchange(VACANT, index, SeqCst, Relaxed).ok()?;
        let seated = Seated(seat);
        sync::order_seq_cst();
        is_open.load(SeqCst).then_some(seated)
    }

    #[inline(always)]
    pub(super) fn write(&self, index: usize) -> WriteGuard<'_, T> {
        let lock = &self.locks[index];
        let turn = lock.turn.write();
        lock.reads_since_write.store(0, Relaxed);
        if lock.is_open.load(Relaxed) {
            self.close(index);
        }
        lock.witness.writing();
        WriteGuard { lock, _turn: turn }
    }

    #[cold]
    fn close(&self, index: usize) {
        self.locks[index].is_open.store(false, SeqCst);
        sync::order_seq_cst();
        for Seat(seat) in &self.seats {
            sync::wait_while(|| seat.load(SeqCst) == index);
        }
    }
}

pub(super) struct WriteGuard<'a, T> {
    lock: &'a Lock<T>,
    _turn: RwLockWriteGuard<'a, ()>,
}

impl<T> Deref for WriteGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard holds the write lock, which is closed and has no seated reader.
        unsafe { &*self.lock.value.get() }
    }
}

impl<T> DerefMut for WriteGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.lock.witness.writing();
        // SAFETY: as for `deref`, and the guard is borrowed exclusively.
        unsafe { &mut *self.lock.value.get() }
    }
}
