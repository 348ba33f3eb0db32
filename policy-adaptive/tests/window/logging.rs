use std::cell::RefCell;
use std::fmt::Debug;

use tidecache_policy_adaptive::{Window, WindowSettings};
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

use crate::{lru, serve, settings};

thread_local! {
    static LINES: RefCell<Vec<String>> = RefCell::default();
}

/// Global, since a scoped subscriber races with other tests over which call sites are enabled.
struct Recorder;

impl Subscriber for Recorder {
    fn event(&self, event: &Event<'_>) {
        let mut line = event.metadata().level().to_string();
        event
            .record(&mut |field: &Field, value: &dyn Debug| line += &format!(" {field}={value:?}"));
        LINES.with_borrow_mut(|lines| lines.push(line));
    }

    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}

#[test]
fn problems_and_resizes_are_logged() {
    tracing::subscriber::set_global_default(Recorder).unwrap();
    assert_eq!(lru(Window::lenient(WindowSettings::new(0).targeting(0.5))).capacity(), 100);
    serve(&lru(Window::lenient(settings())), 0..200);
    assert_eq!(
        LINES.take(),
        [
            "ERROR message=invalid cache sizing setting problem=the floor must be at least 1",
            "ERROR message=invalid cache sizing setting problem=a target hit rate needs a ceiling",
            "ERROR message=falling back to a fixed cache capacity capacity=100",
            "INFO message=cache capacity increased old_capacity=100 new_capacity=200 \
             min_capacity=100 max_capacity=4096 evicted=0 hit_rate=0.0 target=0.95 gets_window=200",
        ]
    );
}
