use std::time::{Duration, Instant};
use std::{fs, thread};

use tempfile::TempDir;
use tidecache::adaptive::{Budget, Cgroup, CgroupError};

use crate::join;

struct Hierarchy(TempDir);

impl Hierarchy {
    fn new() -> Self {
        let hierarchy = Self(TempDir::new().unwrap());
        fs::create_dir_all(hierarchy.0.path().join("pod/app")).unwrap();
        hierarchy.write("membership", "1:cpu:/other\n0::/pod/app");
        hierarchy.write("pod/app/memory.max", "max");
        hierarchy
    }

    fn write(&self, file: &str, text: &str) {
        fs::write(self.0.path().join(file), format!("{text}\n")).unwrap();
    }

    fn cgroup(&self) -> Cgroup {
        Cgroup::at(self.0.path(), self.0.path().join("membership"))
    }
}

#[test]
fn the_budget_gives_way_to_the_tightest_group_and_recovers() {
    let (groups, budget) = (Hierarchy::new(), Budget::new(5000));
    let cache = join(&budget, 100);
    let capacity_after = |file, text| {
        groups.write(file, text);
        budget.follow(groups.cgroup()).unwrap();
        cache.capacity()
    };
    groups.write("pod/memory.current", "7000");
    groups.write("pod/app/memory.current", "0");
    assert_eq!(capacity_after("pod/memory.max", "10000"), 2000);
    assert_eq!(capacity_after("pod/memory.current", "9900"), 100);
    assert_eq!(capacity_after("pod/memory.stat", "anon 1\ninactive_file 9000"), 5000);
    assert_eq!(capacity_after("pod/app/memory.high", "1000"), 900);
}

#[test]
fn a_maintained_cache_notices_pressure() {
    let (groups, budget) = (Hierarchy::new(), Budget::new(5000));
    let cache = join(&budget, 100);
    groups.write("pod/memory.max", "10000");
    groups.write("pod/memory.current", "0");
    budget.follow(groups.cgroup()).unwrap();
    (0..4000).for_each(|key| _ = cache.insert(key, key));
    groups.write("pod/memory.current", "9500");
    let start = Instant::now();
    while cache.capacity() == 5000 && start.elapsed() < Duration::from_secs(30) {
        thread::sleep(Duration::from_millis(50));
        cache.maintain();
    }
    assert_eq!(cache.stats().weight, 3500);
}

#[test]
fn without_a_readable_limit_it_says_why_and_stays_fixed() {
    let (groups, budget) = (Hierarchy::new(), Budget::new(5000));
    let error = || budget.follow(groups.cgroup()).unwrap_err();
    assert!(matches!(error(), CgroupError::NoLimit));
    groups.write("pod/memory.max", "lots");
    assert!(error().to_string().contains("memory.max"));
    for membership in ["4:memory:/pod", "0::/../pod", ""] {
        groups.write("membership", membership);
        assert!(matches!(error(), CgroupError::NoGroup));
    }
    assert_eq!(budget.bytes(), 5000);
}
