use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use crate::support::{BLOCK, Site, content, eventually, exchange, random, refusal};

#[test]
fn a_signal_saves_the_dump() {
    for signal in ["TERM", "INT"] {
        let (site, data) = (Site::new(), content(1, 4 * BLOCK));
        site.write("origin/a", &data);
        let server = site.serve("");
        server.get("/objects/a", &[]);
        assert!(!site.path("cache/order.dump").exists());
        assert!(server.stop(signal).success());
        assert!(site.path("cache/order.dump").exists());

        let server = site.serve("");
        assert!(server.get("/objects/a", &[]).body == data);
        assert_eq!((server.stat("hit"), server.stat("miss")), (4, 0));
    }
}

#[test]
fn a_reply_streams_and_a_stalled_one_does_not_prevent_shutdown() {
    let site = Site::new();
    std::fs::File::create(site.path("origin/huge")).unwrap().set_len(1 << 40).unwrap();
    let server = site.serve("--block-size 256KiB");
    let mut stream = TcpStream::connect(server.address).unwrap();
    stream.write_all(b"GET /objects/huge HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
    // A terabyte starts to arrive only if it is streamed.
    stream.read_exact(&mut [0; 4096]).unwrap();
    assert!(server.stop("TERM").success());
}

#[test]
fn a_second_server_on_a_directory_is_refused() {
    let site = Site::new();
    let _first = site.serve("");
    let message = refusal(site.command(""), 1);
    assert!(message.contains("cannot open the cache"), "{message}");
}

const OBJECTS: usize = 8;
const SIZE: usize = 8 * BLOCK + 100;

/// Reads a random range, and says whether all of it came. What did come must be right.
fn read_is_whole(address: SocketAddr, objects: &[Vec<u8>], seed: u64) -> bool {
    let [object, a, b] = [0, 1, 2].map(|index| random(seed, index) as usize);
    let (object, first, last) =
        (object % OBJECTS, (a % SIZE).min(b % SIZE), (a % SIZE).max(b % SIZE));
    let range = format!("Range: bytes={first}-{last}");
    let Ok(reply) = exchange(address, &format!("GET /objects/{object}"), &[&range], "") else {
        return false;
    };
    let expected = &objects[object][first..=last];
    assert_eq!(reply.status, 206, "{}", reply.text());
    assert!(expected.starts_with(&reply.body), "wrong bytes in {object} at {first}-{last}");
    reply.body.len() == expected.len()
}

#[test]
#[should_panic(expected = "wrong bytes")]
fn the_crash_test_notices_wrong_bytes() {
    let site = Site::new();
    (0..OBJECTS).for_each(|object| site.write(&format!("origin/{object}"), content(1, SIZE)));
    read_is_whole(site.serve("").address, &vec![content(2, SIZE); OBJECTS], 0);
}

#[test]
fn a_hundred_kills_under_load_never_give_a_wrong_byte() {
    let site = Site::new();
    let mut objects = vec![Vec::new(); OBJECTS];
    let mut hits = 0;
    for round in 0..100 {
        // One object changes each round, so stale blocks would show too.
        for object in (0..OBJECTS).filter(|object| round == 0 || *object == round % OBJECTS) {
            objects[object] = content((round * OBJECTS + object) as u64, SIZE);
            site.write(&format!("origin/{object}"), &objects[object]);
        }
        // Half of the blocks fit, so fills, evictions and dumps are all under way at the kill.
        let server = site.serve("--capacity 1MiB --dump-every 10ms");
        let (address, reads) = (server.address, AtomicUsize::new(0));
        thread::scope(|scope| {
            let readers = [0, 1, 2].map(|reader| {
                let (objects, reads) = (&objects, &reads);
                let mut seeds = (round as u64 * 3 + reader) << 32..;
                scope.spawn(move || {
                    while read_is_whole(address, objects, seeds.next().unwrap()) {
                        reads.fetch_add(1, Relaxed);
                    }
                })
            });
            let server = server;
            eventually(|| {
                assert!(!readers.iter().any(|r| r.is_finished()), "a read failed before the kill");
                reads.load(Relaxed) > 3 + round % 20
            });
            hits += server.stat("hit");
        });
    }
    assert!(hits > 100, "only {hits} blocks came from the cache");

    let server = site.serve("--capacity 1MiB");
    server.await_scan();
    assert!((1..=1 << 20).contains(&server.stat("size")));
    for (object, data) in objects.iter().enumerate() {
        assert!(server.get(&format!("/objects/{object}"), &[]).body == *data);
    }
}
