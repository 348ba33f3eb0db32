//! Roots, capacities and real disk use.

use std::time::Duration;

use object_store::ObjectStoreExt;
use tidecache_core::{Attributes, Queue};

use crate::disk::{assert_no_empty_directory, block_files, usage};
use crate::rig::{BLOCK, BLOCK_WEIGHT, ROOMY, Rig, close, noise, read, settled};

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn real_disk_use_is_bounded_after_a_flood_of_mixed_sizes() {
    const CAPACITY: u64 = 2 << 20;
    let rig = Rig::new();
    let store = rig.open(CAPACITY).await;
    let writers = (0..4).map(|writer| {
        let store = store.clone();
        tokio::spawn(async move {
            let sizes = [1, 100, 4097, BLOCK, 3 * BLOCK + 1].into_iter().cycle();
            for (number, size) in sizes.take(100).enumerate() {
                let name = format!("{writer}/{number}");
                let data = noise(&name, size);
                store.put(&name.as_str().into(), data.clone().into()).await.unwrap();
                assert!(read(&store, &name).await.unwrap() == data);
            }
        })
    });
    futures_util::future::try_join_all(writers).await.unwrap();
    store.settle().await;

    let (used, stats) = (usage(&rig.root()), store.stats());
    assert!(used <= CAPACITY, "{used} bytes on disk");
    assert!((CAPACITY / 2..=CAPACITY).contains(&stats.weight), "{stats:?}");
    assert_eq!(block_files(&rig.root()).len() as u64, stats.size);
    assert_no_empty_directory(&rig.root());
}

#[tokio::test]
async fn capacity_is_reset_while_running() {
    let rig = Rig::new();
    let store = rig.open(50 * BLOCK_WEIGHT).await;
    rig.load(&store, "a", 0..40).await;

    store.resize(None, 10 * BLOCK_WEIGHT).await.unwrap();
    store.settle().await;
    assert!(usage(&rig.root()) <= 10 * BLOCK_WEIGHT);
    assert_no_empty_directory(&rig.root());
    assert_eq!(rig.fetched(&store, "a/39").await, 0);

    store.resize(Some(&rig.root()), 100 * BLOCK_WEIGHT).await.unwrap();
    rig.load(&store, "b", 0..70).await;
    assert_eq!(rig.fetched(&store, "b/0").await, 0);

    assert!(store.resize(Some(&rig.dir.path().join("other")), 1).await.is_err());
    assert_eq!(rig.fetched(&store, "b/1").await, 0);
}

#[tokio::test]
async fn retained_blocks_do_not_lock_new_data_out() {
    let rig = Rig::new();
    let builder = rig.builder(20 * BLOCK_WEIGHT).classify(|path| {
        let retained = Attributes::new().queue(Queue::Ttl).retention(Duration::from_secs(3600));
        if path.as_ref().starts_with("kept/") { retained } else { Attributes::new() }
    });
    let store = settled(builder).await;
    rig.load(&store, "kept", 0..30).await;
    assert_eq!(rig.fetched(&store, "kept/29").await, 0);
    rig.load(&store, "new", 0..1).await;
    assert_eq!(rig.fetched(&store, "new/0").await, 0);
}

#[tokio::test]
async fn adding_or_removing_a_root_keeps_what_the_others_hold() {
    const OBJECTS: u64 = 120;
    let rig = Rig::new();
    let open = async |names: &[&str]| {
        let roots = names.iter().map(|name| rig.dir.path().join(name));
        settled(roots.fold(rig.rootless(), |builder, root| builder.root(root, ROOMY))).await
    };
    let misses = async |names: &[&str]| {
        let store = open(names).await;
        let mut misses = 0;
        for number in 0..OBJECTS {
            misses += rig.fetched(&store, &format!("a/{number}")).await / BLOCK;
        }
        close(store).await;
        misses
    };
    let held_by = |name: &str| block_files(&rig.dir.path().join(name)).len() as u64;

    let store = open(&["x", "y", "z"]).await;
    rig.load(&store, "a", 0..OBJECTS).await;
    close(store).await;
    let shares = ["x", "y", "z"].map(held_by);
    assert!(shares.iter().all(|&share| share > OBJECTS / 10), "{shares:?}");

    assert_eq!(misses(&["z", "x", "y"]).await, 0, "the order of roots matters");
    assert_eq!(misses(&["x", "z"]).await, shares[1]);
    let moved = misses(&["x", "z", "new"]).await;
    assert!(moved <= held_by("new") && moved < OBJECTS * 6 / 10, "{moved} blocks moved");
}
