//! Loading many keys in one call.

use std::collections::HashMap;

use tidecache::LoadError;

use crate::fixtures::*;
use crate::support::keys;

type Pairs = Result<Vec<(u64, u64)>, &'static str>;

fn all(keys: Vec<u64>, value: u64) -> Pairs {
    Ok(keys.into_iter().map(|key| (key, value)).collect())
}

#[test]
fn one_call_loads_the_missing_keys_and_may_leave_some_out() {
    each(|cache, _| {
        cache.insert(1, 10);
        let mut calls = Vec::new();
        let found = cache.get_or_load_all([1, 2, 3, 2], |missing| {
            calls.push(missing);
            all(vec![1, 2, 9], 20)
        });
        assert_eq!(found, Ok(HashMap::from([(1, 10), (2, 20)])));
        assert_eq!((calls, keys(cache)), (vec![vec![2, 3]], vec![1, 2]));
        assert_eq!(cache.get_or_load(&3, || ok(30)), Ok(30));
    });
}

#[test]
fn overlapping_batches_share_their_common_keys() {
    each(|cache, _| {
        let first = Task::pending(cache.get_or_load_all_async([1, 2], |keys| later(all(keys, 10))));
        let second = cache.get_or_load_all_async([3, 2], |keys| async { all(keys, 20) });
        let (second, single) = (Task::pending(second), waiting(cache, 1, 30));
        assert_eq!(first.finish(), Ok(HashMap::from([(1, 10), (2, 10)])));
        assert_eq!(second.finish(), Ok(HashMap::from([(2, 10), (3, 20)])));
        assert_eq!(single.finish(), Ok(10));
    });
}

#[test]
fn a_failed_batch_is_taken_over_in_one_call() {
    each(|cache, _| {
        let first =
            Task::pending(cache.get_or_load_all_async([1, 2], |_| later(Pairs::Err("down"))));
        let second = Task::pending(cache.get_or_load_all_async([1, 2], |keys| async {
            assert_eq!(keys.len(), 2);
            all(keys, 20)
        }));
        assert_eq!(first.finish(), Err(LoadError::Loader("down")));
        assert_eq!(second.finish(), Ok(HashMap::from([(1, 20), (2, 20)])));
    });
}

#[test]
fn writes_during_a_batch_win() {
    each(|cache, _| {
        let found = cache.get_or_load_all([1, 2, 3], |keys| {
            cache.insert(1, 20);
            cache.remove(&2);
            assert_eq!(cache.get_or_load(&3, unneeded), Err(LoadError::Recursive));
            all(keys, 10)
        });
        assert_eq!(found.unwrap().len(), 3);
        assert_eq!([1, 2, 3].map(|key| cache.get(&key)), [Some(20), None, Some(10)]);
    });
}

#[test]
fn a_batch_refreshes_stale_keys_and_keeps_them_if_it_fails() {
    each_with(
        |builder| builder.refresh_after(secs(5)),
        |cache, watch| {
            cache.insert(1, 10);
            watch.pass(5);
            assert_eq!(cache.get_or_load_all([1], |_| Pairs::Err("down")).unwrap()[&1], 10);
            assert_eq!(cache.get_or_load_all([1], |keys| all(keys, 20)).unwrap()[&1], 20);
        },
    );
}
