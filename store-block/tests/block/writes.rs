//! Writes fill the cache as told, and drop what they replace.

use object_store::path::Path;
use object_store::{Error, ObjectStore, ObjectStoreExt, PutMode, PutOptions};
use tidecache_core::Newcomer;
use tidecache_core::admission::{self, Admission, Verdict};
use tidecache_store_block::{BlockStore, Fill};

use crate::disk::{assert_no_empty_directory, block_files};
use crate::rig::{BLOCK, BLOCK_WEIGHT, ROOMY, Rig, cached, close, noise, read, settled};

/// Writes `blocks` blocks, and returns how many of them were cached.
async fn write(store: &BlockStore, name: &str, blocks: u64, fill: Option<Fill>) -> usize {
    let mut options = PutOptions::default();
    if let Some(fill) = fill {
        options.extensions.insert(fill);
    }
    let payload = noise(name, blocks * BLOCK).into();
    store.put_opts(&name.into(), payload, options).await.unwrap();
    store.settle().await;
    cached(store).iter().filter(|path| *path == name).count()
}

async fn assert_gone(store: &BlockStore, name: &str) {
    assert!(matches!(read(store, name).await, Err(Error::NotFound { .. })));
    store.settle().await;
    assert!(!cached(store).contains(&name.into()));
}

#[tokio::test]
async fn a_write_fills_the_cache_by_default() {
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    assert_eq!(write(&store, "a", 3, None).await, 3);
    assert_eq!(rig.origin.take_gets(), []);
    assert_eq!(rig.fetched(&store, "a").await, 0);
}

#[tokio::test]
async fn a_write_overrides_the_default_fill() {
    let rig = Rig::new();
    let store = settled(rig.builder(ROOMY).fill(Fill::Never)).await;
    assert_eq!(write(&store, "a", 2, None).await, 0);
    assert_eq!(write(&store, "b", 2, Some(Fill::Always)).await, 2);
    assert_eq!(rig.fetched(&store, "a").await, 2 * BLOCK);
}

#[tokio::test]
async fn if_room_evicts_nothing_where_always_does() {
    let rig = Rig::new();
    let store = rig.open(20 * BLOCK_WEIGHT).await;
    assert_eq!(write(&store, "a", 15, Some(Fill::IfRoom)).await, 15);
    assert!(write(&store, "b", 10, Some(Fill::IfRoom)).await < 10);
    assert_eq!(rig.fetched(&store, "a").await, 0);
    assert_eq!(write(&store, "c", 10, Some(Fill::Always)).await, 10);
    assert!(rig.fetched(&store, "a").await > 0);
}

#[derive(Clone)]
struct RefuseAll;

impl Admission for RefuseAll {
    fn admit(&mut self, _: &Newcomer<'_>, _: &admission::Fill) -> Verdict {
        Verdict::Refuse("always")
    }
}

#[tokio::test]
async fn only_a_forced_fill_overrules_admission() {
    let rig = Rig::new();
    let store =
        settled(rig.builder(ROOMY).policies(|policies| Ok(policies.admission(RefuseAll)))).await;
    assert_eq!(write(&store, "a", 2, Some(Fill::Always)).await, 0);
    assert_eq!(write(&store, "b", 2, Some(Fill::Forced)).await, 2);
    assert_eq!(block_files(&rig.root()).len(), 2);
}

#[tokio::test]
async fn an_output_is_cached_if_most_of_its_inputs_were() {
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    rig.load(&store, "hot", 0..9).await;
    let inputs = |hot, cold| {
        let named =
            |prefix, count| (0..count).map(move |number| Path::from(format!("{prefix}/{number}")));
        Some(Fill::IfInputsCached(named("hot", hot).chain(named("cold", cold)).collect()))
    };
    for number in 0..9 {
        rig.seed(&format!("cold/{number}"), BLOCK).await;
    }
    assert_eq!(write(&store, "a", 2, inputs(9, 1)).await, 2);
    assert_eq!(write(&store, "b", 2, inputs(1, 9)).await, 0);
}

#[tokio::test]
async fn uploads_are_limited() {
    for limit in [None, Some(3)] {
        let rig = Rig::new();
        let store = match limit {
            Some(limit) => settled(rig.builder(ROOMY).max_uploads(limit)).await,
            None => rig.open(ROOMY).await,
        };
        rig.origin.uploads.close();
        let put = async |number: u32| store.put(&number.to_string().into(), "x".into()).await;
        let check = async {
            rig.origin.uploads.expect_held(limit.unwrap_or(8)).await;
            assert_eq!(store.stats().size, 0, "cached before the origin had it");
            rig.origin.uploads.open();
        };
        let (puts, ()) = tokio::join!(futures_util::future::try_join_all((0..20).map(put)), check);
        puts.unwrap();
    }
}

#[tokio::test]
async fn put_and_delete_invalidate() {
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    write(&store, "a", 3, None).await;
    assert_eq!(write(&store, "a", 2, Some(Fill::Never)).await, 0);
    assert_eq!(rig.fetched(&store, "a").await, 2 * BLOCK);
    store.delete(&"a".into()).await.unwrap();
    assert_gone(&store, "a").await;
    assert_eq!(block_files(&rig.root()).len(), 0);
}

#[tokio::test]
async fn copy_and_rename_invalidate() {
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    rig.load(&store, "a", 0..4).await;
    store.copy(&"a/0".into(), &"a/1".into()).await.unwrap();
    store.rename(&"a/2".into(), &"a/3".into()).await.unwrap();
    assert_eq!(rig.fetched(&store, "a/0").await, 0);
    assert!(read(&store, "a/1").await.unwrap() == noise("a/0", BLOCK));
    assert_gone(&store, "a/2").await;
    assert!(read(&store, "a/3").await.unwrap() == noise("a/2", BLOCK));
}

#[tokio::test]
async fn a_multipart_upload_invalidates_when_it_completes() {
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    let old = rig.seed("a", BLOCK).await;
    let new = noise("new", 2 * BLOCK + 1);
    let mut upload = store.put_multipart(&"a".into()).await.unwrap();
    upload.put_part(new.slice(..100).into()).await.unwrap();
    upload.put_part(new.slice(100..).into()).await.unwrap();
    assert!(read(&store, "a").await.unwrap() == old);
    store.settle().await;
    upload.complete().await.unwrap();
    assert!(read(&store, "a").await.unwrap() == new);
}

#[tokio::test]
async fn a_write_that_did_not_happen_is_not_cached() {
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    let old = rig.seed("a", BLOCK).await;
    let refused =
        store.put_opts(&"a".into(), noise("new", BLOCK).into(), PutMode::Create.into()).await;
    assert!(matches!(refused, Err(Error::AlreadyExists { .. })));
    let mut upload = store.put_multipart(&"a".into()).await.unwrap();
    upload.put_part(noise("new", BLOCK).into()).await.unwrap();
    upload.abort().await.unwrap();
    store.settle().await;
    assert_eq!(store.stats().size, 0);
    assert!(read(&store, "a").await.unwrap() == old);
}

#[tokio::test]
async fn garbage_is_forgotten_by_file_by_prefix_or_all_at_once() {
    for restarts in [false, true] {
        let rig = Rig::new();
        let mut store = rig.open(ROOMY).await;
        for name in ["t/1/a", "t/1/b/c", "t/10/a", "u"] {
            write(&store, name, 2, None).await;
        }
        if restarts {
            close(store).await;
            store = rig.open(ROOMY).await;
        }
        store.forget(&"u".into()).await;
        store.forget_prefix(&"t/1".into()).await;
        store.settle().await;
        assert_eq!(cached(&store), ["t/10/a"; 2]);
        assert_eq!(block_files(&rig.root()).len(), 2);
        assert_eq!(rig.fetched(&store, "u").await, 2 * BLOCK);

        store.clear().await;
        store.settle().await;
        assert_eq!((store.stats().weight, block_files(&rig.root()).len()), (0, 0));
        assert_no_empty_directory(&rig.root());
    }
}
