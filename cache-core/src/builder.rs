//! Composing a cache from a store and policies.

use std::fmt;
use std::hash::Hash;
use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crate::engine::{Engine, Layout, Listener, MAX_PARTITIONS, Partition, Parts, Periods, Weigher};
use crate::hash::KeyHasher;
use crate::sizing::{Observation, Plan, Reviewer, Sample, SampleRate};
use crate::{
    Admission, Cache, Cause, Clock, Eviction, Figures, Sizing, SlabStore, Store, SystemClock,
};

/// With fewer entries than this, a partition's policy sees too little to rank them as well.
const MIN_ENTRIES_PER_PARTITION: u64 = 1024;
const MAX_SHARDS: usize = 512;

/// Makes one instance of a policy for each partition.
type Factory<P> = Box<dyn FnMut() -> Box<P> + Send>;

/// Why a cache could not be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// No capacity was given, and no sizing policy chose one at its first review.
    #[error("the cache needs a capacity or a sizing policy")]
    NoCapacity,
    /// No eviction policy was given, and there is no default.
    #[error("the cache needs an eviction policy")]
    NoEviction,
    /// The store has this many shards, which the engine cannot address.
    #[error("a store needs a power of two of shards, up to {MAX_SHARDS}, but this one has {0}")]
    ShardCount(usize),
}

/// Composes a cache. `C` is the type that [`build`](Self::build) returns.
#[must_use]
pub struct Builder<K, V, C = Cache<K, V>> {
    capacity: Option<u64>,
    expected_entries: Option<u64>,
    eviction: Option<Factory<dyn Eviction>>,
    admissions: Vec<Factory<dyn Admission>>,
    sizings: Vec<Box<dyn Sizing>>,
    weigher: Option<Weigher<K, V>>,
    listener: Option<Listener<K, V>>,
    periods: Periods,
    clock: Option<Box<dyn Clock>>,
    seed: Option<u64>,
    output: PhantomData<fn() -> C>,
}

impl<K, V, C> Builder<K, V, C> {
    /// A builder with nothing chosen.
    pub fn new() -> Self {
        Self {
            capacity: None,
            expected_entries: None,
            eviction: None,
            admissions: Vec::new(),
            sizings: Vec::new(),
            weigher: None,
            listener: None,
            periods: Periods::default(),
            clock: None,
            seed: None,
            output: PhantomData,
        }
    }

    /// Bounds the entries' total weight, or their number if there is no weigher. With a sizing
    /// policy this is where the capacity starts, and may be left to the policy.
    pub fn capacity(mut self, capacity: u64) -> Self {
        self.capacity = Some(capacity);
        self
    }

    /// Weighs each value as it is written, in any unit. A weight of 0 counts as 1, so the
    /// capacity also bounds the number of entries.
    pub fn weigher(mut self, weigher: impl Fn(&K, &V) -> u64 + Send + Sync + 'static) -> Self {
        self.weigher = Some(Box::new(weigher));
        self
    }

    /// Says about how many entries the cache will hold, which decides how many writers can work
    /// at once: one per 1,024 entries, up to 64, if the eviction policy can be partitioned.
    ///
    /// The default is the starting capacity. With a weigher that says nothing of the number of
    /// entries, so writers take turns unless this is set. It allocates nothing.
    pub fn expected_entries(mut self, entries: u64) -> Self {
        self.expected_entries = Some(entries);
        self
    }

    /// Chooses the eviction policy. Each partition gets a clone.
    pub fn eviction(self, policy: impl Eviction + Clone) -> Self {
        self.eviction_with(move || policy.clone())
    }

    /// Chooses an eviction policy that is not `Clone`, such as a boxed one.
    pub fn eviction_with<E: Eviction>(
        mut self,
        mut make: impl FnMut() -> E + Send + 'static,
    ) -> Self {
        self.eviction = Some(Box::new(move || Box::new(make())));
        self
    }

    /// Adds an admission policy, asked after those added before. Each partition gets a clone.
    pub fn admission(self, policy: impl Admission + Clone) -> Self {
        self.admission_with(move || policy.clone())
    }

    /// Adds an admission policy that is not `Clone`, such as a boxed one.
    pub fn admission_with<A: Admission>(
        mut self,
        mut make: impl FnMut() -> A + Send + 'static,
    ) -> Self {
        self.admissions.push(Box::new(move || Box::new(make())));
        self
    }

    /// Adds a sizing policy. Of several, the smallest answer wins.
    pub fn sizing(mut self, policy: impl Sizing) -> Self {
        self.sizings.push(Box::new(policy));
        self
    }

    /// Expires each entry this long after it was last written, unless its attributes say otherwise.
    pub fn time_to_live(mut self, time: Duration) -> Self {
        self.periods.time_to_live = Some(time);
        self
    }

    /// Expires each entry this long after it was last used, unless its attributes say otherwise.
    pub fn time_to_idle(mut self, time: Duration) -> Self {
        self.periods.time_to_idle = Some(time);
        self
    }

    /// Makes each entry due for a refresh this long after it was last written. It stays readable,
    /// and the next [`Cache::get_or_load`] or [`Cache::claim_refresh`] refreshes it.
    pub fn refresh_after(mut self, age: Duration) -> Self {
        self.periods.refresh_after = Some(age);
        self
    }

    /// Tells `listener` of each value that leaves, once, on the thread that removed it.
    ///
    /// It runs outside every lock and may use the cache. Its panics are caught and logged. It is
    /// not told of values that were refused, or that are still cached when the cache is dropped.
    pub fn listener(mut self, listener: impl Fn(K, V, Cause) + Send + Sync + 'static) -> Self {
        self.listener = Some(Box::new(listener));
        self
    }

    /// Replaces the system clock.
    pub fn clock(mut self, clock: impl Clock) -> Self {
        self.clock = Some(Box::new(clock));
        self
    }

    /// Fixes the hasher's key, so that runs repeat. Leave it random if strangers choose the keys.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }
}

impl<K, V, C> Builder<K, V, C>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    /// Builds a cache in memory.
    pub fn build(self) -> Result<C, BuildError>
    where
        V: Clone,
        C: From<Cache<K, V>>,
    {
        self.build_on(SlabStore::new()).map(C::from)
    }

    /// Builds a cache on an empty store of your choice.
    pub fn build_on<S: Store<K, V>>(mut self, store: S) -> Result<Cache<K, V, S>, BuildError> {
        let left_to_sizing = (!self.sizings.is_empty()).then_some(0);
        let capacity = self.capacity.or(left_to_sizing).ok_or(BuildError::NoCapacity)?;
        let eviction = self.eviction.take().ok_or(BuildError::NoEviction)?;
        let shards = store.shard_count();
        if !shards.is_power_of_two() || shards > MAX_SHARDS {
            return Err(BuildError::ShardCount(shards));
        }
        if self.capacity.is_some() {
            return Ok(self.assemble(store, capacity, eviction));
        }
        let answered = Arc::new(OnceLock::new());
        let watch = |policy| Box::new(Watched { policy, answered: answered.clone() }) as _;
        self.sizings = self.sizings.into_iter().map(watch).collect();
        let cache = self.assemble(store, capacity, eviction);
        answered.get().map(|()| cache).ok_or(BuildError::NoCapacity)
    }

    pub(crate) fn assemble<S: Store<K, V>>(
        mut self,
        store: S,
        capacity: u64,
        mut eviction: Factory<dyn Eviction>,
    ) -> Cache<K, V, S> {
        let first = eviction();
        let needs = first.needs();
        let count = if needs.whole_cache || needs.ordered_hits {
            1
        } else {
            self.partition_count(capacity).min(store.shard_count())
        };
        let partitions = std::iter::once(first)
            .chain(std::iter::repeat_with(eviction))
            .take(count)
            .zip(0..)
            .map(|(policy, index)| {
                Partition::new(
                    Layout::new(index, count, store.shard_count()),
                    policy,
                    self.admissions.iter_mut().map(|make| make()).collect(),
                )
            })
            .collect();
        let parts = Parts {
            capacity,
            partitions,
            needs,
            sizings: self.sizings,
            weigher: self.weigher,
            listener: self.listener,
            periods: self.periods,
            clock: self.clock.unwrap_or_else(|| Box::new(SystemClock::new())),
            hasher: KeyHasher::new(self.seed),
        };
        Cache { engine: Engine::start(store, parts) }
    }

    fn partition_count(&self, capacity: u64) -> usize {
        let from_capacity = if self.weigher.is_none() { capacity } else { 0 };
        let entries = self.expected_entries.unwrap_or(from_capacity);
        1 << (entries / MIN_ENTRIES_PER_PARTITION).clamp(1, MAX_PARTITIONS as u64).ilog2()
    }
}

impl<K, V, C> Default for Builder<K, V, C> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V, C> fmt::Debug for Builder<K, V, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("capacity", &self.capacity).finish_non_exhaustive()
    }
}

/// Notes whether a sizing policy gives a capacity, since some only sample the requests.
struct Watched {
    policy: Box<dyn Sizing>,
    answered: Arc<OnceLock<()>>,
}

#[deny(clippy::missing_trait_methods)]
impl Sizing for Watched {
    fn review(&mut self, observation: &Observation) -> Plan {
        let plan = self.policy.review(observation);
        if plan.capacity.is_some() {
            let _ = self.answered.set(());
        }
        plan
    }

    fn attach(&mut self, reviewer: Reviewer) {
        self.policy.attach(reviewer);
    }

    fn sample_rate(&self) -> SampleRate {
        self.policy.sample_rate()
    }

    fn sample(&mut self, sample: Sample) {
        self.policy.sample(sample);
    }

    fn report(&self, figures: &mut Figures) {
        self.policy.report(figures);
    }
}
