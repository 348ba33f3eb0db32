//! Objects that change behind the cache's back.

use std::time::Duration;

use futures_util::StreamExt;
use object_store::{Error, GetOptions, ObjectStore, ObjectStoreExt};
use tidecache_core::Newcomer;
use tidecache_core::admission::{Admission, Fill, Verdict};

use crate::origin::Quirk;
use crate::rig::{BLOCK, ROOMY, Rig, TRUSTED_FOR, close, noise, read, settled};

const ORIGINS: [Quirk; 3] = [Quirk::None, Quirk::Unconditional, Quirk::Untagged];
const SECOND: Duration = Duration::from_secs(1);

#[tokio::test]
async fn the_origin_is_asked_again_once_metadata_is_old() {
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    rig.load(&store, "a", 0..1).await;
    rig.origin.take_heads();
    for (wait, heads) in [(TRUSTED_FOR - SECOND, 0), (2 * SECOND, 1), (SECOND, 0)] {
        rig.clock.advance(wait);
        assert_eq!(rig.fetched(&store, "a/0").await, 0);
        assert_eq!(rig.origin.take_heads(), heads);
    }

    rig.overwrite("a/0", noise("new", BLOCK)).await;
    rig.clock.advance(TRUSTED_FOR);
    assert_eq!(rig.fetched(&store, "a/0").await, BLOCK);

    rig.origin.objects.delete(&"a/0".into()).await.unwrap();
    rig.clock.advance(TRUSTED_FOR + SECOND);
    assert!(matches!(read(&store, "a/0").await, Err(Error::NotFound { .. })));
}

#[tokio::test]
async fn a_half_cached_object_that_changed_is_read_as_its_new_version() {
    for quirk in ORIGINS {
        for new_size in [3 * BLOCK, 5 * BLOCK, BLOCK / 2] {
            let rig = Rig::new();
            rig.origin.set(quirk);
            let store = rig.open(ROOMY).await;
            rig.seed("a", 3 * BLOCK).await;
            store.get_range(&"a".into(), 0..1).await.unwrap();
            store.settle().await;
            let new = rig.overwrite("a", noise("new", new_size)).await;
            let body = read(&store, "a").await;
            assert!(body.unwrap() == new, "{quirk:?}, {new_size} bytes");
        }
    }
}

#[tokio::test]
async fn a_change_in_mid_stream_never_mixes_versions() {
    for quirk in ORIGINS {
        let rig = Rig::new();
        rig.origin.set(quirk);
        let store = rig.open(ROOMY).await;
        let old = rig.seed("a", 200 * BLOCK).await;
        let mut body = store.get(&"a".into()).await.unwrap().into_stream();
        let mut received = body.next().await.unwrap().unwrap().to_vec();
        rig.overwrite("a", noise("new", 200 * BLOCK)).await;
        let mut has_failed = false;
        while let Some(chunk) = body.next().await {
            let Ok(chunk) = chunk else {
                has_failed = true;
                break;
            };
            received.extend_from_slice(&chunk);
        }
        assert!(old.starts_with(&received), "{quirk:?}");
        assert!(has_failed || received == old, "{quirk:?}: cut short in silence");
        rig.fetched(&store, "a").await;
    }
}

#[tokio::test]
async fn a_caller_who_names_the_new_version_gets_it() {
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    rig.load(&store, "a", 0..1).await;
    let new = rig.overwrite("a/0", noise("new", BLOCK)).await;
    let meta = rig.origin.objects.head(&"a/0".into()).await.unwrap();
    let options = GetOptions { if_match: meta.e_tag, ..Default::default() };
    let result = store.get_opts(&meta.location, options).await.unwrap();
    assert!(result.bytes().await.unwrap() == new);
}

#[tokio::test]
async fn a_change_while_closed_is_noticed() {
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    rig.load(&store, "a", 0..1).await;
    close(store).await;
    rig.overwrite("a/0", noise("new", BLOCK)).await;
    assert_eq!(rig.fetched(&rig.open(ROOMY).await, "a/0").await, BLOCK);
}

#[derive(Clone)]
struct FirstOnly {
    has_admitted: bool,
}

impl Admission for FirstOnly {
    fn admit(&mut self, _: &Newcomer<'_>, _: &Fill) -> Verdict {
        match std::mem::replace(&mut self.has_admitted, true) {
            false => Verdict::Admit,
            true => Verdict::Refuse("not the first"),
        }
    }
}

#[tokio::test]
async fn a_refused_replacement_does_not_leave_the_old_version() {
    let rig = Rig::new();
    let builder = rig
        .builder(ROOMY)
        .policies(|policies| Ok(policies.admission(FirstOnly { has_admitted: false })));
    let store = settled(builder).await;
    rig.load(&store, "a", 0..1).await;
    assert_eq!(rig.fetched(&store, "a/0").await, 0);
    store.put(&"a/0".into(), noise("new", BLOCK).into()).await.unwrap();
    assert_eq!(rig.fetched(&store, "a/0").await, BLOCK);
    close(store).await;
    assert_eq!(rig.fetched(&rig.open(ROOMY).await, "a/0").await, BLOCK);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn racing_writers_and_readers_see_whole_versions_that_are_never_stale() {
    const SIZE: usize = 3 * BLOCK as usize;
    let rig = Rig::new();
    let store = rig.open(8 * BLOCK).await;
    rig.overwrite("a", vec![0; SIZE].into()).await;
    let writer = tokio::spawn({
        let store = store.clone();
        async move {
            for version in 1..=150 {
                store.put(&"a".into(), vec![version; SIZE].into()).await.unwrap();
                assert!(
                    read(&store, "a").await.unwrap() == vec![version; SIZE],
                    "stale after put {version}"
                );
            }
        }
    });
    let reader = async || {
        while !writer.is_finished() {
            match read(&store, "a").await {
                Ok(body) => assert!(body == vec![body[0]; SIZE], "mixed versions"),
                Err(error) => assert!(matches!(error, Error::Precondition { .. }), "{error}"),
            }
            tokio::task::yield_now().await;
        }
    };
    tokio::join!(reader(), reader(), reader());
    writer.await.unwrap();
}
