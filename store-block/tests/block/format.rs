//! A root written in version 1 of the format keeps opening and hitting.

use std::fs;
use std::path::{Path, PathBuf};

use tidecache_core::{Attributes, Group, Queue};

use crate::disk::{Damage, copy_tree};
use crate::origin::Quirk;
use crate::rig::{BLOCK, ROOMY, Rig, cached, close};

const OBJECTS: [(&str, u64); 3] = [("sales/data", BLOCK + 100), ("sales/index", 300), ("notes", 1)];

fn fixture() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/root-v1")
}

fn attributes() -> Attributes {
    Attributes::new().group(Group::named("sales")).queue(Queue::Index).tag(7)
}

/// The origin numbers its ETags, so the same puts in the same order make the same versions.
async fn rig_with_fixed_versions() -> Rig {
    let rig = Rig::new();
    rig.origin.set(Quirk::Timeless);
    for (name, size) in OBJECTS {
        rig.seed(name, size).await;
    }
    rig
}

#[tokio::test]
async fn version_1_is_read_with_its_order_and_attributes() {
    let rig = rig_with_fixed_versions().await;
    copy_tree(&fixture(), &rig.root());
    let store = rig.open(ROOMY).await;
    assert_eq!(cached(&store), ["notes", "sales/index", "sales/data", "sales/data"]);
    assert!(store.hot_blocks().iter().all(|block| block.attributes == attributes()));
    for (name, _) in OBJECTS {
        assert_eq!(rig.fetched(&store, name).await, 0, "{name}");
    }
}

#[tokio::test]
async fn version_1_blocks_are_read_without_their_dump() {
    let rig = rig_with_fixed_versions().await;
    copy_tree(&fixture(), &rig.root());
    Damage::Delete.inflict(&rig.root().join("order.dump"));
    let store = rig.open(ROOMY).await;
    for (name, _) in OBJECTS {
        assert_eq!(rig.fetched(&store, name).await, 0, "{name}");
    }
}

#[tokio::test]
async fn an_object_is_forgotten_however_large_the_dump_says_it_is() {
    let rig = rig_with_fixed_versions().await;
    copy_tree(&fixture(), &rig.root());
    let path = rig.root().join("order.dump");
    let dump = fs::read(&path).unwrap();
    let (header, mut entries) = (&dump[..12], dump[24..dump.len() - 20].to_vec());
    // The size of `notes`, from 1 to the largest that MessagePack has.
    let size = entries.windows(5).position(|bytes| bytes == b"size\x01").unwrap() + 4;
    entries.splice(size..=size, [0xcf].into_iter().chain(u64::MAX.to_be_bytes()));
    let (mut forged, mut summed) = (header.to_vec(), header.to_vec());
    for part in [&(entries.len() as u64).to_le_bytes()[..], &entries, &[0; 8], &[]] {
        summed.extend(part);
        forged.extend(part);
        forged.extend(crc_fast::crc32_iscsi(&summed).to_le_bytes());
    }
    fs::write(&path, forged).unwrap();

    let store = rig.open(ROOMY).await;
    assert_eq!(store.hot_blocks()[0].range, 0..BLOCK, "the dump was believed");
    store.forget(&"notes".into()).await;
    assert_eq!(cached(&store), ["sales/index", "sales/data", "sales/data"]);
}

#[tokio::test]
#[ignore = "writes the fixture of a new format version"]
async fn write_fixture() {
    assert!(!fixture().exists(), "a released fixture never changes");
    let rig = rig_with_fixed_versions().await;
    let store = rig.open(ROOMY).await;
    for (name, _) in OBJECTS {
        store.prefetch(&name.into(), None, Some(attributes())).await.unwrap();
        store.settle().await;
    }
    close(store).await;
    copy_tree(&rig.root(), &fixture());
}
