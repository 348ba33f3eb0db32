//! The wrapper behaves as the store that it wraps.

use std::sync::Arc;
use std::time::Duration;

use object_store::local::LocalFileSystem;
use object_store::memory::InMemory;
use object_store::path::Path;
use object_store::{Error, GetOptions, GetRange, ObjectStore, ObjectStoreExt, integration};
use tidecache_store_block::{BlockStore, Fill};

use crate::rig::{BLOCK, ROOMY, Rig, noise, settled};

async fn wrap(rig: &Rig, origin: Arc<dyn ObjectStore>, fill: Fill) -> BlockStore {
    settled(BlockStore::builder(origin).root(rig.root(), ROOMY).fill(fill)).await
}

async fn common_suite(store: &BlockStore) {
    integration::put_get_delete_list(store).await;
    integration::list_with_offset_exclusivity(store).await;
    integration::get_opts(store).await;
    integration::list_uses_directories_correctly(store).await;
    integration::list_with_delimiter(store).await;
    integration::rename_and_copy(store).await;
    integration::copy_if_not_exists(store).await;
    integration::copy_rename_nonexistent_object(store).await;
    integration::stream_get(store).await;
    integration::multipart_out_of_order(store).await;
    let missing = integration::get_nonexistent_object(store, None).await;
    assert!(matches!(missing, Err(Error::NotFound { .. })));
}

#[tokio::test(flavor = "multi_thread")]
async fn passes_the_object_store_suite_over_memory() {
    for fill in [Fill::Always, Fill::Never] {
        let rig = Rig::new();
        let store = wrap(&rig, Arc::new(InMemory::new()), fill).await;
        common_suite(&store).await;
        integration::put_opts(&store, true).await;
        integration::put_get_attributes(&store).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn passes_the_object_store_suite_over_local_files() {
    for fill in [Fill::Always, Fill::Never] {
        let rig = Rig::new();
        let files = tempfile::tempdir().unwrap();
        let origin = LocalFileSystem::new_with_prefix(files.path()).unwrap();
        let store = wrap(&rig, Arc::new(origin), fill).await;
        common_suite(&store).await;
        integration::put_opts(&store, false).await;
    }
}

/// Compares all that a caller can see, twice so that the second answer is from the cache.
async fn assert_same_answer(store: &BlockStore, path: &Path, options: GetOptions) {
    let answer = async |store: &dyn ObjectStore| {
        let kind = |error: Error| std::mem::discriminant(&error);
        let result = store.get_opts(path, options.clone()).await.map_err(kind)?;
        let head = (result.meta.clone(), result.range.clone());
        result.bytes().await.map(|body| (head, body)).map_err(kind)
    };
    let expected = answer(store.origin().as_ref()).await;
    for _ in 0..2 {
        let actual = answer(store).await;
        let [actual_head, expected_head] =
            [&actual, &expected].map(|answer| answer.as_ref().map(|(head, _)| head));
        assert_eq!(actual_head, expected_head, "{path} {options:?}");
        assert!(actual == expected, "wrong bytes in {path} {options:?}");
        store.settle().await;
    }
}

#[tokio::test]
async fn ranges_behave_as_on_the_origin() {
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    for size in [0, 1, BLOCK, 2 * BLOCK + 7] {
        let name = format!("sized/{size}");
        rig.seed(&name, size).await;
        let edges = [0, 1, BLOCK / 2, BLOCK - 1, BLOCK, BLOCK + 1, size, size + 1, u64::MAX];
        let mut ranges = vec![None];
        for start in edges {
            ranges.extend([GetRange::Offset(start), GetRange::Suffix(start)].map(Some));
            ranges.extend(edges.map(|end| Some(GetRange::Bounded(start..end))));
        }
        for range in ranges {
            let options = GetOptions { range, ..Default::default() };
            assert_same_answer(&store, &name.as_str().into(), options).await;
        }
    }
    assert_same_answer(&store, &"missing".into(), GetOptions::default()).await;
}

#[tokio::test]
async fn conditions_behave_as_on_the_origin() {
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    rig.seed("a", BLOCK + 1).await;
    let meta = store.head(&"a".into()).await.unwrap();
    let tag = meta.e_tag.unwrap();
    let tags =
        [None, Some("*".into()), Some("other".into()), Some(format!("other, {tag}")), Some(tag)];
    let (then, second) = (meta.last_modified, Duration::from_secs(1));
    for tag in tags {
        for date in [None, Some(then - second), Some(then), Some(then + second)] {
            let unchanged = GetOptions {
                if_match: tag.clone(),
                if_unmodified_since: date,
                ..Default::default()
            };
            let changed = GetOptions {
                if_none_match: tag.clone(),
                if_modified_since: date,
                ..Default::default()
            };
            assert_same_answer(&store, &meta.location, unchanged).await;
            assert_same_answer(&store, &meta.location, changed).await;
        }
    }
}

#[tokio::test]
async fn vectored_reads_keep_their_order() {
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    let data = rig.seed("a", 5 * BLOCK).await;
    let ranges = [4 * BLOCK..5 * BLOCK, 0..3, BLOCK - 1..BLOCK + 1, 0..3, 1..2 * BLOCK];
    let expected = ranges.clone().map(|range| data.slice(range.start as usize..range.end as usize));
    for _ in 0..2 {
        assert!(store.get_ranges(&"a".into(), &ranges).await.unwrap() == expected);
        store.settle().await;
    }
}

#[tokio::test]
async fn any_object_name_is_cached_inside_the_root() {
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    for name in ["../../up", "tidecache.root", "naïve 名前/%2e?#", &"long/".repeat(400)] {
        rig.overwrite(name, noise(name, 10)).await;
        assert_eq!(rig.fetched(&store, name).await, 10);
        assert_eq!(rig.fetched(&store, name).await, 0);
    }
    assert_eq!(crate::disk::block_files(&rig.root()).len(), 4);
    assert_eq!(std::fs::read_dir(rig.dir.path()).unwrap().count(), 1);
}
