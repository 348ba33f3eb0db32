use tidecache_policy_reuse::Sieve;

use crate::{cache, keys, replay};

#[test]
fn the_hand_spares_used_entries_and_goes_on_from_where_it_stopped() {
    let cache = cache(4, Sieve::new());
    replay(&cache, [1, 2, 3, 4, 1, 3, 5]);
    assert_eq!(keys(&cache), [1, 3, 4, 5]);
    replay(&cache, [6, 7]);
    assert_eq!(keys(&cache), [1, 3, 6, 7]);
}

#[test]
fn removing_the_entry_under_the_hand_moves_the_hand_on() {
    let cache = cache(4, Sieve::new());
    replay(&cache, [1, 2, 3, 4, 1, 5]);
    cache.remove(&3);
    replay(&cache, [6, 7]);
    assert_eq!(keys(&cache), [1, 5, 6, 7]);
}
