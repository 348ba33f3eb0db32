//! The engine that joins a store to its policies.
//!
//! A get takes one store shard's read lock. A write takes its partition's lock, then that shard's
//! write lock. Locks nest in this order only: sizer, rota, partition, shard, lifetimes.

mod attribute_columns;
#[cfg(feature = "testkit")]
mod audit;
mod bound;
mod compute;
mod counters;
mod departures;
mod entries;
mod exchange;
mod expiry;
mod export;
mod flights;
mod footprint;
mod hit_buffer;
#[cfg(feature = "serde")]
mod import;
mod lane;
mod layout;
mod lifetime;
mod load;
mod locked;
mod maintain;
mod partition;
mod pin;
mod read;
mod record;
mod resize;
mod room;
mod running;
mod sizer;
mod slots;
mod waiters;
mod walk;
mod wheel;
mod write;

use crossbeam_utils::CachePadded;

pub(crate) use departures::Listener;
pub use entries::Entries;
pub(crate) use lane::Lane;
pub(crate) use layout::Layout;
pub(crate) use lifetime::{Age, Periods};
pub(crate) use load::{Claim, Duty, Lead};
pub(crate) use partition::Partition;
pub use record::Record;
pub(crate) use running::{FlightId, within};
pub(crate) use waiters::Waiter;
pub(crate) use walk::{Copied, Walk};
#[cfg(feature = "serde")]
pub(crate) use {export::Standing, lifetime::Lifetime};

use self::bound::Bound;
use self::counters::{Count, Counters};
use self::expiry::Horizon;
use self::footprint::Epochs;
use self::hit_buffer::HitBuffer;
use self::lifetime::Lifetimes;
use self::room::Rota;
use self::sizer::Sizer;
use crate::eviction::{Needs, Tick};
use crate::hash::KeyHasher;
use crate::mark::Stamp;
use crate::sizing::Review;
use crate::sync::{Arc, AtomicU16, AtomicUsize, Mutex, Ordering, Weak};
use crate::{Clock, Events, Figures, KeyHash, Sizing, Stats, Store, Timestamp};

pub(crate) const MAX_PARTITIONS: usize = if cfg!(loom) { 2 } else { 64 };

pub(crate) type Weigher<K, V> = Box<dyn Fn(&K, &V) -> u64 + Send + Sync>;

type PartitionLock<K, V> = CachePadded<Mutex<Partition<K, V>>>;

/// What the builder has settled.
pub(crate) struct Parts<K, V> {
    pub(crate) capacity: u64,
    /// A power of two of them, and no more than there are shards.
    pub(crate) partitions: Vec<Partition<K, V>>,
    pub(crate) needs: Needs,
    pub(crate) sizings: Vec<Box<dyn Sizing>>,
    pub(crate) weigher: Option<Weigher<K, V>>,
    pub(crate) listener: Option<Listener<K, V>>,
    pub(crate) periods: Periods,
    pub(crate) clock: Box<dyn Clock>,
    pub(crate) hasher: KeyHasher,
}

pub(crate) struct Engine<K, V, S> {
    store: S,
    hasher: KeyHasher,
    weigher: Option<Weigher<K, V>>,
    listener: Option<Listener<K, V>>,
    periods: Periods,
    lifetimes: Lifetimes,
    horizon: CachePadded<Horizon>,
    clock: Box<dyn Clock>,
    needs: Needs,
    /// Whether no expiry period, listener, admission or sizing has a part in an insert.
    has_plain_writes: bool,
    /// Whether no expiry period, sizing or order of hits has a part in a get.
    has_plain_reads: bool,
    partitions: Box<[PartitionLock<K, V>]>,
    partition_mask: usize,
    hit_buffer: Option<Box<HitBuffer>>,
    sizer: Option<Box<Sizer>>,
    epochs: Epochs,
    /// Each partition's tick, where hits can read it without the partition's lock.
    stamps: CachePadded<[AtomicU16; MAX_PARTITIONS]>,
    bound: CachePadded<Bound>,
    rota: CachePadded<Mutex<Rota>>,
    walks: AtomicUsize,
    counters: Counters,
}

impl<K: Send + 'static, V: Send + 'static, S: Store<K, V>> Engine<K, V, S> {
    pub(crate) fn start(store: S, parts: Parts<K, V>) -> Arc<Self> {
        let Parts {
            capacity,
            partitions,
            needs,
            sizings,
            weigher,
            listener,
            periods,
            clock,
            hasher,
        } = parts;
        let stamp = Stamp::new(needs.marking, Tick::default());
        let engine = Arc::new(Self {
            has_plain_writes: !periods.is_any_set()
                && listener.is_none()
                && sizings.is_empty()
                && partitions[0].admissions.is_empty(),
            has_plain_reads: !periods.is_any_set() && sizings.is_empty() && !needs.ordered_hits,
            listener,
            periods,
            lifetimes: Lifetimes::new(store.shard_count()),
            horizon: Horizon::new(partitions.len()).into(),
            store,
            hasher,
            weigher,
            clock,
            needs,
            partition_mask: partitions.len() - 1,
            partitions: partitions.into_iter().map(|p| Mutex::new(p).into()).collect(),
            hit_buffer: needs.ordered_hits.then(|| Box::new(HitBuffer::new())),
            sizer: (!sizings.is_empty()).then(|| Box::new(Sizer::new(sizings))),
            epochs: Epochs::default(),
            stamps: std::array::from_fn(|_| AtomicU16::new(stamp.0)).into(),
            bound: Bound::new(capacity).into(),
            rota: CachePadded::default(),
            walks: AtomicUsize::new(0),
            counters: Counters::new(),
        });
        engine.set_capacity(capacity);
        if let Some(sizer) = &engine.sizer {
            sizer.attach(&(Arc::downgrade(&engine) as Weak<dyn Review>));
            engine.review_if_due(sizer);
        }
        engine
    }
}

impl<K, V, S: Store<K, V>> Engine<K, V, S> {
    #[inline]
    fn shard_of(&self, hash: KeyHash) -> usize {
        hash.shard(self.store.shard_count() - 1)
    }

    #[inline]
    fn stamp(&self, partition: usize) -> Stamp {
        Stamp(self.stamps[partition % MAX_PARTITIONS].load(Ordering::Relaxed))
    }

    #[inline]
    fn partition_of(&self, hash: KeyHash) -> &Mutex<Partition<K, V>> {
        &self.partitions[self.shard_of(hash) & self.partition_mask]
    }

    pub(crate) fn now(&self) -> Timestamp {
        self.clock.now()
    }

    pub(crate) fn store(&self) -> &S {
        &self.store
    }

    pub(crate) fn capacity(&self) -> u64 {
        self.bound.capacity()
    }

    pub(crate) fn weight(&self) -> u64 {
        self.bound.weight()
    }

    pub(crate) fn stats(&self) -> Stats {
        self.stats_and_footprint().0
    }

    /// The footprint is a running count, from which the sizer subtracts its start.
    fn stats_and_footprint(&self) -> (Stats, i64) {
        let mut footprint = self.counters.sum(Count::Footprint) as i64;
        let mut stats = Stats {
            hit: self.counters.sum(Count::Hit),
            miss: self.counters.sum(Count::Miss),
            weight: self.weight(),
            pinned_weight: self.bound.pinned(),
            capacity: self.capacity(),
            ..Stats::default()
        };
        for partition in &self.partitions {
            let partition = partition.lock();
            stats.size += partition.slots.len() as u64;
            stats.eviction += partition.evictions;
            stats.shrink_eviction += partition.tally.shrink_eviction;
            stats.expiration += partition.tally.expiration;
            stats.load += partition.tally.load;
            stats.load_failure += partition.tally.load_failure;
            stats.rejection += partition.tally.rejection;
            footprint += partition.tally.footprint;
        }
        (stats, footprint)
    }

    pub(crate) fn events(&self) -> Events {
        let mut events = Events::default();
        events.replaced = self.counters.sum(Count::Replacement);
        for partition in &self.partitions {
            let tally = &partition.lock().tally;
            events.removed += tally.removal;
            tally.events.iter().for_each(|own| events.merge(own));
        }
        events
    }

    pub(crate) fn has_weigher(&self) -> bool {
        self.weigher.is_some()
    }

    pub(crate) fn figures(&self) -> Figures {
        let mut figures = Figures::default();
        for index in 0..self.partitions.len() {
            let mut locked = self.lock(index);
            locked.policy(|policy, entries| policy.maintain(entries));
            locked.partition.eviction.report(&mut figures);
            locked.partition.admissions.iter().for_each(|policy| policy.report(&mut figures));
        }
        if let Some(sizer) = &self.sizer {
            sizer.report(&mut figures);
        }
        figures
    }
}
