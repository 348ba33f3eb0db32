use tidecache::testkit::check_policies;
use tidecache::{Cache, IfRoom, MaxWeight, Outcome, Refusal, SeenFilter};

use crate::support::{lru, random};

/// The sizes of Traffic Server's regression test.
const CAPACITY: u64 = 2_097_152;
const ENTRY: u64 = 16_512;

fn filtered(level: u8, capacity: u64) -> Cache<u64, u64> {
    let builder = lru(capacity).weigher(|_, &weight| weight).seed(1);
    builder.admission(SeenFilter::when_full(level).unwrap()).build().unwrap()
}

fn admitted(cache: &Cache<u64, u64>, keys: impl Iterator<Item = u64>, weight: u64) -> usize {
    keys.filter(|&key| cache.insert(key, weight).is_stored()).count()
}

#[test]
fn each_level_engages_at_its_fraction() {
    let before_the_first_refusal = |level| {
        let cache = filtered(level, CAPACITY);
        (0..200).take_while(|&key| cache.insert(key, ENTRY).is_stored()).count()
    };
    let counts: Vec<_> = (0..=9).map(before_the_first_refusal).collect();
    assert_eq!(counts, [200, 0, 64, 85, 96, 102, 106, 109, 112, 113]);
    assert!(SeenFilter::when_full(10).unwrap_err().to_string().contains("but is 10"));
}

#[test]
fn at_sixty_percent_full_level_two_admits_no_stranger() {
    let cache = filtered(2, CAPACITY);
    admitted(&cache, (1000..1076).flat_map(|key| [key, key]), ENTRY);
    assert_eq!(cache.weight(), 1_254_912);
    assert_eq!(admitted(&cache, 900_000..900_020, ENTRY), 0);
    assert_eq!(cache.insert(1000, ENTRY), Outcome::Replaced);
}

#[test]
fn the_threshold_is_exact_at_the_largest_capacity() {
    let cache = filtered(3, u64::MAX);
    assert_eq!(admitted(&cache, 0..1, u64::MAX / 3 * 2 - 1), 1);
    assert_eq!(admitted(&cache, 1..3, 1), 1);
    assert_eq!(admitted(&filtered(1, u64::MAX), [7, 7].into_iter(), 1), 1);
}

#[test]
fn a_scan_is_kept_out_and_returning_keys_get_in_at_any_size() {
    let builder = Cache::builder().capacity(10_000).seed(1);
    let cache = builder.admission(SeenFilter::when_full(1).unwrap()).build().unwrap();
    let mut next = 0;
    for (capacity, scan) in [(10_000, 1_000_000), (40_000, 300_000), (5_000, 300_000)] {
        cache.resize(capacity);
        let strangers = admitted(&cache, next..next + scan, 1) as f64 / scan as f64;
        next += scan;
        // Each key returns after a capacity's worth of inserts: half new keys, half returning ones.
        let returners = (next..next + 100_000).filter(|&key| {
            cache.insert(key, 1);
            cache.insert(key - capacity / 2, 1).is_stored()
        });
        let returners = returners.count() as f64 / 100_000.0;
        next += 100_000;
        let bytes = cache.figures().value("seen_filter_bytes", &[]).unwrap() / capacity as f64;
        println!(
            "capacity {capacity}: {strangers} of a scan, {returners} of returners, {bytes} bytes an entry"
        );
        assert!(strangers < 0.03 && returners >= 0.99 && bytes <= 4.0);
    }
}

#[test]
fn uneven_weights_do_not_make_it_forget_early() {
    let (cache, mut below) = (filtered(1, 1_000_000), random(1));
    let returners = (1000..100_000).filter(|&key| {
        cache.insert(key, 1 + below(1000));
        cache.insert(key - 1000, 1 + below(1000)).is_stored()
    });
    assert!(returners.count() > 97_000);
}

#[test]
fn rare_heavy_entries_do_not_keep_a_cold_cache_empty() {
    let cache = filtered(1, 10_000_000);
    let offer =
        |key: &u64| cache.insert(*key, if key % 100 == 99 { 100_000 } else { 100 }).is_stored();
    assert!((0..3000).filter(offer).count() < 90);
    assert_eq!((0..3000).filter(offer).count(), 3000);
}

#[test]
fn it_forgets() {
    let cache = filtered(1, 1000);
    admitted(&cache, 0..5000, 1);
    cache.clear();
    assert!(admitted(&cache, 0..1000, 1) < 30);
}

#[test]
fn weight_and_room_limits_chain() {
    let builder = lru(10).weigher(|_, &weight| weight);
    let cache = builder.admission(MaxWeight::new(6)).admission(IfRoom::new()).build().unwrap();
    let refused = |reason| Outcome::Refused(Refusal::NotAdmitted(reason));
    let outcomes = [(1, 7), (2, 6), (3, 5), (4, 4)].map(|(key, weight)| cache.insert(key, weight));
    let expected = [
        refused("over the maximum weight"),
        Outcome::Inserted,
        refused("no free room"),
        Outcome::Inserted,
    ];
    assert_eq!(outcomes, expected);
}

#[test]
fn they_conform() {
    check_policies(|| Cache::builder().admission(SeenFilter::when_full(2).unwrap())).unwrap();
    check_policies(|| Cache::builder().admission(MaxWeight::new(9)).admission(IfRoom::new()))
        .unwrap();
}
