//! The metrics that every cache has.

use tidecache_core::{Events, Figures, Reading, WeightUnit};

pub(super) fn figures(reading: &Reading) -> Figures {
    let Reading { stats, unit, is_scanning, .. } = reading;
    let mut figures = Figures::default();
    figures.counter("hits", "Lookups that found an entry.", stats.hit);
    figures.counter("misses", "Lookups that found none.", stats.miss);
    for (cause, count) in [
        ("evicted", stats.eviction),
        ("shrunk", stats.shrink_eviction),
        ("expired", stats.expiration),
    ] {
        figures.labelled("cause", cause, |figures| {
            figures.counter("evictions", "Entries that the cache removed by itself.", count);
        });
    }
    match reading.detail::<Events>() {
        Some(events) => events.report(&mut figures),
        None => figures.labelled("reason", "unknown", |figures| {
            figures.counter("rejections", "Writes refused.", stats.rejection);
        }),
    }
    for (result, count) in [("success", stats.load), ("failure", stats.load_failure)] {
        figures.labelled("result", result, |figures| {
            figures.counter("loads", "Loads and refreshes that have ended.", count);
        });
    }

    figures.gauge("entries", "Entries held.", stats.size as f64);
    let help = "1 while the entries of an earlier run are still being found.";
    figures.gauge("scanning", help, f64::from(*is_scanning));
    // A name has one unit, so that a query never adds bytes to entries.
    let [weight, pinned, capacity] = match unit {
        WeightUnit::Bytes => ["size_bytes", "pinned_bytes", "capacity_bytes"],
        _ => ["weight", "pinned_weight", "capacity"],
    };
    figures.gauge(weight, "What the entries weigh together.", stats.weight as f64);
    figures.gauge(pinned, "What the pinned entries weigh.", stats.pinned_weight as f64);
    figures.gauge(capacity, "The bound on what the entries weigh.", stats.capacity as f64);
    figures
}
