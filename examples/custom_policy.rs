//! An eviction policy of your own: second chance, in safe code on the public API.

use tidecache::eviction::{Entries, EntryId, IdList, Marking, Needs, Renumbering};
use tidecache::{BuildError, Cache, Eviction, Newcomer};

/// A queue in which an entry that was used since its last turn goes round again.
#[derive(Clone, Default)]
struct SecondChance(IdList);

impl Eviction for SecondChance {
    fn needs(&self) -> Needs {
        Needs::new().marks(Marking::EveryHit)
    }

    fn insert(&mut self, id: EntryId, _: &Newcomer<'_>, _: &mut Entries<'_>) {
        self.0.push_back(id);
    }

    fn remove(&mut self, id: EntryId, _: &mut Entries<'_>) {
        self.0.remove(id);
    }

    fn evict(&mut self, _: Option<&Newcomer<'_>>, entries: &mut Entries<'_>) -> Option<EntryId> {
        // One lap at most, since other threads may be marking entries meanwhile.
        for _ in 0..self.0.len() {
            let oldest = self.0.front()?;
            if entries.take_all_uses(oldest).uses() == 0 {
                break;
            }
            self.0.push_back(oldest);
        }
        self.0.pop_front()
    }

    fn for_each(&self, visit: &mut dyn FnMut(EntryId)) {
        self.0.iter().for_each(visit);
    }

    fn renumber(&mut self, ids: &Renumbering) {
        self.0.renumber(ids);
    }
}

fn main() -> Result<(), BuildError> {
    let cache = Cache::builder().capacity(2).eviction(SecondChance::default()).build()?;
    cache.insert("used", 1);
    cache.insert("unused", 2);
    cache.get("used");
    cache.insert("new", 3);
    for key in ["used", "unused", "new"] {
        println!("{key}: {:?}", cache.peek(key));
    }
    Ok(())
}

#[test]
fn it_conforms() -> Result<(), tidecache::testkit::Violation> {
    tidecache::testkit::check_policies(|| Cache::builder().eviction(SecondChance::default()))
}
