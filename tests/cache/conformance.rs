use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tidecache::eviction::{Entries, EntryId, Needs, Renumbering};
use tidecache::testkit::{Operation, check_operations, check_policies, check_store};
use tidecache::{Attributes, Cache, DashStore, Eviction, Fifo, Newcomer, SlabStore};

use crate::support::every_policy;

#[test]
fn the_memory_stores_conform() {
    check_store(SlabStore::new).unwrap();
    check_store(DashStore::new).unwrap();
}

#[test]
fn every_policy_conforms() {
    for (name, compose) in every_policy() {
        assert_eq!(check_policies(compose), Ok(()), "{name}");
    }
}

fn operation() -> impl Strategy<Value = Operation> {
    let key = || 0..24_u64;
    prop_oneof![
        8 => key().prop_map(Operation::Get),
        8 => (key(), 0..6_u16, 0..2_u64)
            .prop_map(|(key, weight, tag)| Operation::Insert(key, weight, Attributes::new().tag(tag))),
        2 => key().prop_map(Operation::Remove),
        1 => (0..32_u64).prop_map(Operation::Resize),
        1 => prop_oneof![Just(Operation::Clear), (1..4_u64).prop_map(Operation::DropMultiples)],
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_policy_agrees_with_the_model(operations in prop::collection::vec(operation(), 0..200)) {
        for (name, compose) in every_policy() {
            prop_assert_eq!(check_operations(compose(), &operations), Ok(()), "{}", name);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    IgnoresRemovals,
    IgnoresRenumbering,
    InventsVictims,
}

#[derive(Clone)]
struct Faulty(Fifo, Fault);

impl Eviction for Faulty {
    fn needs(&self) -> Needs {
        self.0.needs()
    }

    fn insert(&mut self, id: EntryId, newcomer: &Newcomer<'_>, entries: &mut Entries<'_>) {
        self.0.insert(id, newcomer, entries);
    }

    fn remove(&mut self, id: EntryId, entries: &mut Entries<'_>) {
        if self.1 != Fault::IgnoresRemovals {
            self.0.remove(id, entries);
        }
    }

    fn evict(
        &mut self,
        writer: Option<&Newcomer<'_>>,
        entries: &mut Entries<'_>,
    ) -> Option<EntryId> {
        let victim = self.0.evict(writer, entries);
        match self.1 {
            Fault::InventsVictims => Some(EntryId::new(9999)),
            _ => victim,
        }
    }

    fn for_each(&self, visit: &mut dyn FnMut(EntryId)) {
        self.0.for_each(visit);
    }

    fn renumber(&mut self, ids: &Renumbering) {
        if self.1 != Fault::IgnoresRenumbering {
            self.0.renumber(ids);
        }
    }
}

#[test]
fn the_check_catches_faulty_policies() {
    for fault in [Fault::IgnoresRemovals, Fault::IgnoresRenumbering, Fault::InventsVictims] {
        let violation =
            check_policies(|| Cache::builder().eviction(Faulty(Fifo::new(), fault))).unwrap_err();
        assert!(violation.to_string().contains("the policy holds"), "{fault:?}: {violation}");
    }
}
