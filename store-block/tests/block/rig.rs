//! What every test starts from: an origin, a directory and a manual clock.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use object_store::ObjectStoreExt;
use tempfile::TempDir;
use tidecache_core::ManualClock;
use tidecache_store_block::{BlockStore, BlockStoreBuilder};

use crate::origin::Origin;

/// Two checksummed pages.
pub(crate) const BLOCK: u64 = 32 << 10;
/// What a full block is charged: its data, a page for its footer, and two directories.
pub(crate) const BLOCK_WEIGHT: u64 = BLOCK + (12 << 10);
pub(crate) const ROOMY: u64 = 64 << 20;
pub(crate) const TRUSTED_FOR: Duration = Duration::from_secs(60);

pub(crate) struct Rig {
    pub(crate) origin: Arc<Origin>,
    pub(crate) clock: ManualClock,
    pub(crate) dir: TempDir,
}

impl Rig {
    pub(crate) fn new() -> Self {
        Self {
            origin: Arc::default(),
            clock: ManualClock::new(),
            dir: tempfile::tempdir().unwrap(),
        }
    }

    pub(crate) fn root(&self) -> PathBuf {
        self.dir.path().join("root")
    }

    pub(crate) fn rootless(&self) -> BlockStoreBuilder {
        BlockStore::builder(self.origin.clone())
            .block_size(BLOCK)
            .revalidate_after(TRUSTED_FOR)
            .clock(self.clock.clone())
    }

    pub(crate) fn builder(&self, capacity: u64) -> BlockStoreBuilder {
        self.rootless().root(self.root(), capacity)
    }

    pub(crate) async fn open(&self, capacity: u64) -> BlockStore {
        settled(self.builder(capacity)).await
    }

    /// Writes an object behind the cache's back, with contents that no other name or size has.
    pub(crate) async fn seed(&self, name: &str, size: u64) -> Bytes {
        self.overwrite(name, noise(name, size)).await
    }

    pub(crate) async fn overwrite(&self, name: &str, data: Bytes) -> Bytes {
        self.origin.objects.put(&name.into(), data.clone().into()).await.unwrap();
        data
    }

    /// Seeds and reads the one-block objects `{prefix}/{number}`, in order.
    pub(crate) async fn load(&self, store: &BlockStore, prefix: &str, numbers: Range<u64>) {
        for number in numbers {
            let name = format!("{prefix}/{number}");
            self.seed(&name, BLOCK).await;
            self.fetched(store, &name).await;
        }
    }

    /// Reads an object, checks it against the origin, and returns the bytes that were downloaded.
    pub(crate) async fn fetched(&self, store: &BlockStore, name: &str) -> u64 {
        store.settle().await;
        self.origin.take_gets();
        let expected = read(&*self.origin.objects, name).await.unwrap();
        assert!(read(store, name).await.unwrap() == expected, "wrong bytes in {name}");
        store.settle().await;
        self.origin.take_gets().iter().map(|(start, end)| end - start).sum()
    }
}

pub(crate) async fn settled(builder: BlockStoreBuilder) -> BlockStore {
    let store = builder.open().await.unwrap();
    store.settle().await;
    store
}

/// Shuts down in good order.
pub(crate) async fn close(store: BlockStore) {
    store.save().await.unwrap();
    store.settle().await;
}

pub(crate) async fn read(store: &impl ObjectStoreExt, name: &str) -> object_store::Result<Bytes> {
    store.get(&name.into()).await?.bytes().await
}

/// The object of each cached block, hottest first.
pub(crate) fn cached(store: &BlockStore) -> Vec<String> {
    store.hot_blocks().iter().map(|block| block.path.to_string()).collect()
}

/// Bytes that depend on `seed` and `size` alone. The format's fixture holds some.
pub(crate) fn noise(seed: &str, size: u64) -> Bytes {
    let step = |state: u64, salt: u64| {
        (state ^ salt).wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1)
    };
    let mut state = seed.bytes().map(u64::from).fold(size, step);
    let next = |_| {
        state = step(state, 0);
        (state >> 56) as u8
    };
    (0..size).map(next).collect()
}

pub(crate) async fn eventually(mut holds: impl FnMut() -> bool) {
    let poll = async {
        while !holds() {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(30), poll).await.expect("the condition never held");
}
