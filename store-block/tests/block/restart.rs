//! Closing a root and opening it again.

use std::fs;
use std::time::Duration;

use tidecache_core::{Attributes, Group, Queue};
use tidecache_store_block::OpenError;

use crate::disk::{Damage, assert_no_empty_directory, block_files, copy_tree, usage};
use crate::rig::{
    BLOCK, BLOCK_WEIGHT, ROOMY, Rig, cached, close, eventually, noise, read, settled,
};

/// A closed root that holds `a/0`, `a/1` and so on.
async fn rig_holding(objects: u64) -> Rig {
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    rig.load(&store, "a", 0..objects).await;
    close(store).await;
    rig
}

#[tokio::test]
async fn the_order_of_eviction_is_kept() {
    let rig = rig_holding(20).await;
    let store = rig.open(ROOMY).await;
    for name in ["a/7", "a/0", "a/3"] {
        assert_eq!(rig.fetched(&store, name).await, 0);
    }
    let order = cached(&store);
    assert_eq!(order[..4], ["a/3", "a/0", "a/7", "a/19"]);
    close(store).await;

    let store = rig.open(ROOMY).await;
    assert_eq!(cached(&store), order);
    store.resize(None, 6 * BLOCK_WEIGHT).await.unwrap();
    let survivors = cached(&store);
    assert!((3..=6).contains(&survivors.len()) && order.starts_with(&survivors), "{survivors:?}");
}

#[tokio::test]
async fn attributes_and_the_weight_of_short_blocks_are_kept() {
    let attributes =
        Attributes::new().queue(Queue::Index).group(Group::named("sales")).metadata().tag(7);
    let rig = Rig::new();
    let store = rig.open(ROOMY).await;
    rig.seed("a", 10).await;
    store.prefetch(&"a".into(), None, Some(attributes)).await.unwrap();
    close(store).await;

    let store = rig.open(ROOMY).await;
    let block = &store.hot_blocks()[0];
    assert_eq!((block.attributes, block.range.clone()), (attributes, 0..10));
    assert_eq!(store.stats().weight, BLOCK_WEIGHT - BLOCK);
}

#[tokio::test]
async fn a_restart_does_not_renew_a_time_to_live() {
    let rig = Rig::new();
    let open = || {
        settled(
            rig.builder(ROOMY)
                .classify(|_| Attributes::new().time_to_live(Duration::from_secs(100))),
        )
    };
    let store = open().await;
    rig.load(&store, "a", 0..1).await;
    rig.clock.advance(Duration::from_secs(70));
    close(store).await;
    let store = open().await;
    assert_eq!(rig.fetched(&store, "a/0").await, 0);
    rig.clock.advance(Duration::from_secs(40));
    assert_eq!(rig.fetched(&store, "a/0").await, BLOCK);
}

#[tokio::test]
async fn the_dump_is_written_periodically() {
    let rig = Rig::new();
    let period = Duration::from_millis(20);
    let store = settled(rig.builder(ROOMY).dump_every(period)).await;
    rig.load(&store, "a", 0..1).await;
    eventually(|| {
        rig.clock.advance(period);
        rig.root().join("order.dump").exists()
    })
    .await;
}

#[tokio::test]
async fn the_dump_does_not_grow_with_traffic() {
    let rig = rig_holding(5).await;
    let dump_size = || rig.root().join("order.dump").metadata().unwrap().len();
    let before = dump_size();
    let store = rig.open(ROOMY).await;
    for number in 0..200 {
        rig.fetched(&store, &format!("a/{}", number % 5)).await;
    }
    close(store).await;
    assert!(dump_size() < 2 * before);
}

#[tokio::test]
async fn evicted_blocks_do_not_come_back_from_an_old_dump() {
    let rig = rig_holding(10).await;
    let dump = rig.root().join("order.dump");
    let old_dump = fs::read(&dump).unwrap();
    let store = rig.open(15 * BLOCK_WEIGHT).await;
    rig.load(&store, "b", 0..30).await;
    let mut before = cached(&store);
    close(store).await;
    fs::write(&dump, old_dump).unwrap();

    let store = rig.open(ROOMY).await;
    let mut after = cached(&store);
    before.sort();
    after.sort();
    assert_eq!(after, before);
    assert_eq!(rig.fetched(&store, "a/0").await, BLOCK);
}

#[tokio::test]
async fn a_damaged_dump_loses_no_block() {
    use Damage::*;
    for damage in [Flip(0), Flip(9), Flip(60), FlipFromEnd(1), Halve, Empty, Zero, Delete] {
        let rig = rig_holding(5).await;
        damage.inflict(&rig.root().join("order.dump"));
        let store = rig.open(ROOMY).await;
        assert_eq!(store.stats().weight, 5 * BLOCK_WEIGHT, "{damage:?}");
        assert_eq!(rig.fetched(&store, "a/3").await, 0, "{damage:?}");
    }
}

#[tokio::test]
async fn a_root_that_was_never_closed_serves_before_its_scan_ends() {
    const OBJECTS: u64 = 300;
    let mut rig = Rig::new();
    let running = rig.open(ROOMY).await;
    rig.load(&running, "a", 0..OBJECTS).await;
    // A copy of a root in use is what a crash leaves: a marker, blocks and no dump.
    let original = std::mem::replace(&mut rig.dir, tempfile::tempdir().unwrap());
    copy_tree(&original.path().join("root"), &rig.root());

    let store = rig.builder(ROOMY).open().await.unwrap();
    for name in (0..OBJECTS).map(|number| format!("a/{number}")) {
        assert!(read(&store, &name).await.unwrap() == noise(&name, BLOCK));
    }
    assert_eq!(rig.origin.take_gets(), []);
    store.settle().await;
    assert!(!store.roots()[0].is_scanning);
    assert_eq!(store.stats().weight, OBJECTS * BLOCK_WEIGHT);
}

#[tokio::test]
async fn a_smaller_capacity_holds_during_the_scan() {
    const CAPACITY: u64 = 20 * BLOCK_WEIGHT;
    for has_dump in [true, false] {
        let rig = rig_holding(200).await;
        if !has_dump {
            Damage::Delete.inflict(&rig.root().join("order.dump"));
        }
        let store = rig.builder(CAPACITY).open().await.unwrap();
        for name in (0..40).map(|number| format!("b/{number}")) {
            let data = rig.seed(&name, BLOCK).await;
            assert!(read(&store, &name).await.unwrap() == data);
            assert!(store.stats().weight <= CAPACITY);
        }
        store.settle().await;
        assert_eq!(block_files(&rig.root()).len() as u64, store.stats().size);
        assert!(usage(&rig.root()) <= CAPACITY);
        assert_no_empty_directory(&rig.root());
    }
}

#[tokio::test]
async fn a_second_opener_is_refused_until_the_first_has_gone() {
    let rig = rig_holding(1).await;
    let first = rig.open(ROOMY).await;
    let error = rig.builder(ROOMY).open().await.unwrap_err();
    assert!(matches!(error, OpenError::InUse { .. }), "{error}");
    assert!(error.to_string().contains(rig.root().to_str().unwrap()), "{error}");
    close(first).await;
    assert_eq!(rig.fetched(&rig.open(ROOMY).await, "a/0").await, 0);
}

#[tokio::test]
async fn files_that_are_not_ours_are_never_deleted() {
    let rig = rig_holding(3).await;
    let object_dir = block_files(&rig.root())[0].parent().unwrap().to_owned();
    let foreign = [
        rig.root().join("notes.txt"),
        rig.root().join("photos/2026/0"),
        object_dir.with_file_name("notes.txt"),
        object_dir.with_file_name("backup").join("0"),
        object_dir.join("notes.txt"),
        object_dir.join("0.bak"),
        object_dir.join("draft.tmp"),
    ];
    for file in &foreign {
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, "mine").unwrap();
    }
    let store = rig.open(5 * BLOCK_WEIGHT).await;
    rig.load(&store, "b", 0..10).await;
    store.clear().await;
    close(store).await;
    for file in &foreign {
        assert_eq!(fs::read(file).ok(), Some(b"mine".to_vec()), "{file:?}");
    }
}

#[tokio::test]
async fn another_block_size_never_misreads_old_blocks() {
    let rig = Rig::new();
    rig.seed("a", 4 * BLOCK).await;
    for block_size in [BLOCK, 2 * BLOCK, BLOCK / 2] {
        let store = settled(rig.builder(ROOMY).block_size(block_size)).await;
        rig.fetched(&store, "a").await;
        assert_eq!(rig.fetched(&store, "a").await, 0);
        close(store).await;
    }
}
