//! Warm reads, one at a time, beside `LocalFileSystem` and foyer's disk tier.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foyer::{
    BlockEngineConfig, DeviceBuilder, FsDeviceBuilder, HybridCache, HybridCacheBuilder, Load,
};
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt};
use tidecache::block::BlockStore;

use crate::{Result, median, scatter};

const OBJECT: u64 = 64 << 20;
const ROUNDS: usize = 21;
const ROUND: Duration = Duration::from_millis(60);

enum Subject {
    Store(Arc<dyn ObjectStore>),
    /// It reads whole entries, so it is given one for each range.
    Foyer(HybridCache<u64, Vec<u8>>),
}

impl Subject {
    async fn reads_a_second(&self, path: &Path, size: u64) -> Result<f64> {
        let (start, mut reads) = (Instant::now(), 0);
        while start.elapsed() < ROUND {
            let offset = scatter(reads) % (OBJECT / size) * size;
            let len = match self {
                Self::Store(store) => store.get_range(path, offset..offset + size).await?.len(),
                Self::Foyer(cache) => match cache.storage().load(&offset).await? {
                    Load::Entry { value, .. } => value.len(),
                    _ => return Err("foyer did not read the entry from its disk".into()),
                },
            };
            assert_eq!(len as u64, size);
            reads += 1;
        }
        Ok(reads as f64 / start.elapsed().as_secs_f64())
    }
}

pub(crate) async fn compare() -> Result<()> {
    let data: Vec<u8> = (0..OBJECT).map(|n| scatter(n) as u8).collect();
    let (origin, root, path) = (tempfile::tempdir()?, tempfile::tempdir()?, Path::from("object"));
    let local = Arc::new(LocalFileSystem::new_with_prefix(&origin)?);
    local.put(&path, data.clone().into()).await?;
    let store = BlockStore::builder(local.clone()).root(root.path(), 4 * OBJECT).open().await?;
    store.prefetch(&path, None, None).await?;

    for (name, size) in [("1 MiB", 1 << 20), ("4 KiB", 4 << 10)] {
        let directory = tempfile::tempdir()?;
        let foyer = foyer(directory.path(), &data, size).await?;
        let subjects = [
            Subject::Store(Arc::new(store.clone())),
            Subject::Store(local.clone()),
            Subject::Foyer(foyer),
        ];
        let mut rates = [const { Vec::new() }; 3];
        for turn in 0..ROUNDS * subjects.len() {
            let index = (turn + turn / subjects.len()) % subjects.len();
            rates[index].push(subjects[index].reads_a_second(&path, size as u64).await?);
        }
        let [ours, local, foyer] = rates.map(median);
        println!(
            "{name} reads: {ours:.0} a second, {:.2} times LocalFileSystem, {:.2} times foyer",
            ours / local,
            ours / foyer
        );
    }
    assert_eq!(store.stats().miss, 0, "a read was not warm");
    Ok(())
}

async fn foyer(
    directory: &std::path::Path,
    data: &[u8],
    size: usize,
) -> Result<HybridCache<u64, Vec<u8>>> {
    let device = FsDeviceBuilder::new(directory).with_capacity(16 * data.len()).build()?;
    let builder = HybridCacheBuilder::new().memory(1).storage();
    let cache = builder.with_engine_config(BlockEngineConfig::new(device)).build().await?;
    for (offset, entry) in (0..).step_by(size).zip(data.chunks(size)) {
        cache.storage_writer(offset).force().insert(entry.to_vec());
        // It drops writes that come faster than it flushes.
        if offset % (1 << 20) == 0 {
            cache.storage().wait().await;
        }
    }
    cache.storage().wait().await;
    Ok(cache)
}
