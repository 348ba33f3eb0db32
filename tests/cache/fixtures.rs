//! Caches with a clock and a listener, and futures polled by hand.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, channel};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

use tidecache::{Builder, Cache, Cause, LoadError, ManualClock};

use crate::support::every_policy;

pub(crate) type Answer = Result<u64, LoadError<&'static str>>;

pub(crate) struct Watch {
    clock: ManualClock,
    heard: Receiver<(u64, u64, Cause)>,
}

impl Watch {
    pub(crate) fn pass(&self, seconds: u64) {
        self.clock.advance(secs(seconds));
    }

    /// What the listener has been told since the last call.
    pub(crate) fn heard(&self) -> Vec<(u64, u64, Cause)> {
        self.heard.try_iter().collect()
    }
}

/// Runs `test` with every policy, on a cache of 10 that `tune` may alter, and audits it after.
pub(crate) fn each_with(
    tune: impl Fn(Builder<u64, u64>) -> Builder<u64, u64>,
    test: impl Fn(&Cache<u64, u64>, &Watch),
) {
    for (name, compose) in every_policy() {
        println!("policy: {name}");
        let (clock, (tell, heard)) = (ManualClock::new(), channel());
        let builder = compose().capacity(10).seed(1).clock(clock.clone());
        let builder = builder.listener(move |key, value, cause| _ = tell.send((key, value, cause)));
        let cache = tune(builder).build().unwrap();
        test(&cache, &Watch { clock, heard });
        cache.audit().unwrap();
    }
}

pub(crate) fn each(test: impl Fn(&Cache<u64, u64>, &Watch)) {
    each_with(|builder| builder, test);
}

pub(crate) fn by_value(builder: Builder<u64, u64>) -> Builder<u64, u64> {
    builder.weigher(|_, &value| value)
}

pub(crate) fn fill(cache: &Cache<u64, u64>, keys: std::ops::Range<u64>) {
    keys.for_each(|key| assert!(cache.insert(key, 1).is_stored()));
}

pub(crate) fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

pub(crate) fn ok(value: u64) -> Result<u64, &'static str> {
    Ok(value)
}

pub(crate) fn fail() -> Result<u64, &'static str> {
    Err("down")
}

pub(crate) fn unneeded() -> Result<u64, &'static str> {
    panic!("this loader should not run")
}

/// Waits for another thread to make `condition` true.
pub(crate) fn until(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < secs(60), "the condition never held");
        std::thread::yield_now();
    }
}

/// Is pending once, and then gives `output`.
pub(crate) async fn later<T>(output: T) -> T {
    let mut polled = false;
    std::future::poll_fn(|_| {
        if std::mem::replace(&mut polled, true) { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
    output
}

#[derive(Default)]
struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::SeqCst);
    }
}

/// A future that gets a new waker at each poll. It must be `Send`, as executors demand.
pub(crate) struct Task<'a, T>(Pin<Box<dyn Future<Output = T> + Send + 'a>>, Arc<Flag>);

impl<'a, T> Task<'a, T> {
    pub(crate) fn new(future: impl Future<Output = T> + Send + 'a) -> Self {
        Self(Box::pin(future), Arc::default())
    }

    /// Polls once, and expects the future to wait.
    #[track_caller]
    pub(crate) fn pending(future: impl Future<Output = T> + Send + 'a) -> Self {
        let mut task = Self::new(future);
        assert!(task.poll().is_pending());
        task
    }

    pub(crate) fn poll(&mut self) -> Poll<T> {
        self.1 = Arc::default();
        self.0.as_mut().poll(&mut Context::from_waker(&Waker::from(self.1.clone())))
    }

    pub(crate) fn is_woken(&self) -> bool {
        self.1.0.load(Ordering::SeqCst)
    }

    #[track_caller]
    pub(crate) fn finish(mut self) -> T {
        let Poll::Ready(output) = self.poll() else { panic!("the future is still pending") };
        output
    }
}

/// A load under way, which ends with `result` when it is finished.
pub(crate) fn leading<'a>(
    cache: &'a Cache<u64, u64>,
    key: u64,
    result: Result<u64, &'static str>,
) -> Task<'a, Answer> {
    Task::pending(async move { cache.get_or_load_async(&key, later(result)).await })
}

/// A caller that waits for another's load, and loads `own` if it has to take over.
pub(crate) fn waiting(cache: &Cache<u64, u64>, key: u64, own: u64) -> Task<'_, Answer> {
    Task::pending(async move { cache.get_or_load_async(&key, async { ok(own) }).await })
}
