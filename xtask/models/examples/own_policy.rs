//! Puts a policy from outside the library through every model.
//!
//! `RUSTFLAGS="--cfg loom" cargo run --package tidecache-models --example own_policy`

#[cfg(loom)]
fn main() {
    use tidecache::eviction::{Entries, EntryId, IdList, Needs, Renumbering};
    use tidecache::{Builder, Eviction, Newcomer};
    use tidecache_models::{Explorer, Key, MODELS, Subject, Value};

    /// Evicts the entry that came first.
    #[derive(Clone, Default)]
    struct InTurn(IdList);

    impl Eviction for InTurn {
        fn needs(&self) -> Needs {
            Needs::new()
        }

        fn insert(&mut self, id: EntryId, _: &Newcomer<'_>, _: &mut Entries<'_>) {
            self.0.push_back(id);
        }

        fn remove(&mut self, id: EntryId, _: &mut Entries<'_>) {
            self.0.remove(id);
        }

        fn evict(&mut self, _: Option<&Newcomer<'_>>, _: &mut Entries<'_>) -> Option<EntryId> {
            self.0.pop_front()
        }

        fn for_each(&self, visit: &mut dyn FnMut(EntryId)) {
            self.0.iter().for_each(visit);
        }

        fn renumber(&mut self, ids: &Renumbering) {
            self.0.renumber(ids);
        }
    }

    #[derive(Clone)]
    struct Mine;

    impl Subject for Mine {
        fn compose(&self, builder: Builder<Key, Value>) -> Builder<Key, Value> {
            builder.eviction(InTurn::default())
        }
    }

    let explorer = Explorer::new(2);
    for model in MODELS {
        explorer.check(model, Mine);
    }
    println!("A policy of your own passed {} interleavings.", explorer.interleavings());
}

#[cfg(not(loom))]
fn main() -> Result<(), &'static str> {
    Err("the models need `--cfg loom`")
}
