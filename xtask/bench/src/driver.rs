//! The request loops, compiled for each cache, and the threads that run them.

use std::sync::{Barrier, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

/// Requests between two looks at the clock.
const BATCH: usize = 1024;

/// A cache under test.
pub(crate) trait Subject<K>: Sync {
    /// Gets the key, inserts it on a miss, and says whether it was a hit.
    fn request(&self, key: &K) -> bool;

    /// The number of entries, once any deferred work is done.
    fn settled_len(&self) -> usize;
}

/// A [`Subject`] with its loops, so that a dynamic call is paid per batch and not per request.
pub(crate) trait Driver<K>: Sync {
    /// Requests each key, and returns the number of hits.
    fn serve(&self, keys: &[K]) -> usize;

    /// Like `serve`, and records how long each request took.
    fn serve_timed(&self, keys: &[K], nanoseconds: &mut Vec<u64>) -> usize;

    fn entries(&self) -> usize;
}

impl<K, S: Subject<K>> Driver<K> for S {
    fn serve(&self, keys: &[K]) -> usize {
        keys.iter().filter(|key| self.request(key)).count()
    }

    fn serve_timed(&self, keys: &[K], nanoseconds: &mut Vec<u64>) -> usize {
        let mut hits = 0;
        for key in keys {
            let start = Instant::now();
            hits += usize::from(self.request(key));
            nanoseconds.push(start.elapsed().as_nanos() as u64);
        }
        hits
    }

    fn entries(&self) -> usize {
        self.settled_len()
    }
}

/// Whether each request is timed on its own.
#[derive(Clone, Copy)]
pub(crate) enum Timing {
    Whole,
    EachRequest,
}

/// What one cache did in one round.
#[derive(Default)]
pub(crate) struct Round {
    pub(crate) requests: usize,
    pub(crate) hits: usize,
    pub(crate) elapsed: Duration,
    pub(crate) nanoseconds: Vec<u64>,
}

impl Round {
    pub(crate) fn mops(&self) -> f64 {
        self.requests as f64 / self.elapsed.as_secs_f64() / 1e6
    }

    pub(crate) fn hit_ratio(&self) -> f64 {
        self.hits as f64 / self.requests as f64
    }

    fn alongside(mut self, other: Self) -> Self {
        self.requests += other.requests;
        self.hits += other.hits;
        self.elapsed = self.elapsed.max(other.elapsed);
        self.nanoseconds.extend(other.nanoseconds);
        self
    }
}

/// One thread's own part of the stream. Were it shared, a thread could trail another and hit on
/// the keys that the other has just inserted.
struct Cursor<'a, K> {
    keys: &'a [K],
    next: usize,
}

impl<'a, K> Cursor<'a, K> {
    fn batch(&mut self) -> &'a [K] {
        let end = self.keys.len().min(self.next + BATCH);
        let batch = &self.keys[self.next..end];
        self.next = end % self.keys.len();
        batch
    }

    /// Serves at least one batch, and goes on until `length` after `start`.
    fn drive(
        &mut self,
        cache: &dyn Driver<K>,
        start: Instant,
        length: Duration,
        timing: Timing,
    ) -> Round {
        let mut round = Round::default();
        while round.elapsed < length {
            let keys = self.batch();
            round.requests += keys.len();
            round.hits += match timing {
                Timing::Whole => cache.serve(keys),
                Timing::EachRequest => cache.serve_timed(keys, &mut round.nanoseconds),
            };
            round.elapsed = start.elapsed();
        }
        round
    }
}

/// A cache and its threads' places in the stream, which carry over from round to round.
pub(crate) struct Runner<'a, K> {
    cache: Box<dyn Driver<K>>,
    cursors: Vec<Cursor<'a, K>>,
}

impl<'a, K: Sync> Runner<'a, K> {
    pub(crate) fn new(cache: Box<dyn Driver<K>>, stream: &'a [K], threads: usize) -> Self {
        let parts = stream.chunks_exact(stream.len() / threads).take(threads);
        let cursors = parts.map(|keys| Cursor { keys, next: 0 }).collect();
        Self { cache, cursors }
    }

    /// Serves at least this many requests, untimed.
    pub(crate) fn warm(&mut self, requests: usize) {
        for _ in 0..requests.div_ceil(BATCH * self.cursors.len()) {
            for cursor in &mut self.cursors {
                self.cache.serve(cursor.batch());
            }
        }
    }

    /// Runs every thread to one deadline, so that none finishes its share uncontended.
    pub(crate) fn round(&mut self, length: Duration, timing: Timing) -> Round {
        let cache = &*self.cache;
        let (ready, start) = (Barrier::new(self.cursors.len()), OnceLock::new());
        let run = |cursor: &mut Cursor<'a, K>| {
            // Untimed: the previous contestant has pushed this one out of the processor's caches.
            cursor.drive(cache, Instant::now(), length / 5, Timing::Whole);
            ready.wait();
            cursor.drive(cache, *start.get_or_init(Instant::now), length, timing)
        };
        thread::scope(|scope| {
            let threads: Vec<_> =
                self.cursors.iter_mut().map(|cursor| scope.spawn(|| run(cursor))).collect();
            threads
                .into_iter()
                .map(|thread| thread.join().expect("a cache panicked"))
                .fold(Round::default(), Round::alongside)
        })
    }
}
