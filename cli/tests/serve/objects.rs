use std::os::unix::fs::symlink;

use crate::support::{BLOCK, Site, content, eventually};

#[test]
fn a_second_read_hits() {
    let (site, data) = (Site::new(), content(1, 3 * BLOCK + 5));
    site.write("origin/a b/é%#x?.html", &data);
    let server = site.serve("");
    let target = "/objects/a%20b/%C3%A9%25%23x%3F.html";

    let head = server.send(&format!("HEAD {target}"), &[], "");
    assert_eq!(head.header("content-length"), data.len().to_string());
    assert_eq!(head.header("content-type"), "application/octet-stream");
    assert_eq!((head.status, head.body.len(), server.stat("miss")), (200, 0, 0));

    assert!(server.get(target, &[]).body == data);
    eventually(|| server.stat("entries") == 4);
    assert!(server.get(target, &[]).body == data);
    assert_eq!((server.stat("hit"), server.stat("miss")), (4, 4));
    assert!(server.stat("size") >= data.len() as u64);
}

#[test]
fn ranges() {
    let (site, data) = (Site::new(), content(2, 40_000));
    site.write("origin/a", &data);
    site.write("origin/empty", "");
    let server = site.serve("");
    let get = |range| server.get("/objects/a", &[&format!("Range: {range}")]);

    for (range, first, last) in [
        ("bytes=0-0", 0, 0),
        ("bytes=16383-32768", 16_383, 32_768),
        ("bytes=39999-", 39_999, 39_999),
        ("bytes=5-99999999999999999999999", 5, 39_999),
        ("bytes=-10", 39_990, 39_999),
        ("bytes=-50000", 0, 39_999),
    ] {
        let reply = get(range);
        assert_eq!(reply.status, 206, "{range}");
        assert_eq!(reply.header("content-range"), format!("bytes {first}-{last}/40000"));
        assert!(reply.body == data[first..=last], "{range}");
    }
    for range in ["bytes=40000-", "bytes=40000-40001", "bytes=-0"] {
        let reply = get(range);
        assert_eq!((reply.status, reply.header("content-range")), (416, "bytes */40000"));
    }
    for ignored in ["bytes=9-3", "bytes=0-1,5-6", "bytes=-", "lines=1-2", "bytes=+1-2"] {
        let reply = get(ignored);
        assert!(reply.status == 200 && reply.body == data, "{ignored}");
    }
    let empty = server.get("/objects/empty", &[]);
    assert_eq!((empty.status, empty.body.len()), (200, 0));
    assert_eq!(server.get("/objects/empty", &["Range: bytes=0-"]).status, 416);
}

#[test]
fn conditions() {
    let site = Site::new();
    site.write("origin/a", "first");
    let server = site.serve("--revalidate-after 0s");
    let reply = server.get("/objects/a", &[]);
    let (etag, date) = (reply.header("etag"), reply.header("last-modified"));
    let long_ago = "Sun, 06 Nov 1994 08:49:37 GMT";
    let get = |condition: &str| server.get("/objects/a", &[condition, "Range: bytes=1-"]);

    for (condition, status) in [
        (format!("If-None-Match: \"other\", W/{etag}"), 304),
        ("If-None-Match: \"other\"".into(), 206),
        ("If-None-Match: *".into(), 304),
        (format!("If-Match: {etag}"), 206),
        (format!("If-Match: W/{etag}"), 412),
        (format!("If-Modified-Since: {date}"), 304),
        (format!("If-Modified-Since: {long_ago}"), 206),
        (format!("If-Unmodified-Since: {date}"), 206),
        (format!("If-Unmodified-Since: {long_ago}"), 412),
        (format!("If-Range: {etag}"), 206),
    ] {
        assert_eq!(get(&condition).status, status, "{condition}");
    }
    site.write("origin/a", "second");
    assert_eq!(get(&format!("If-Match: {etag}")).status, 412);
    assert_eq!(get(&format!("If-Range: {etag}")).text(), "second");
}

#[test]
fn an_object_that_changed_while_trusted_is_read_anew() {
    let (site, new) = (Site::new(), content(2, 2 * BLOCK));
    site.write("origin/a", content(1, 3 * BLOCK));
    let server = site.serve("");
    server.get("/objects/a", &["Range: bytes=0-0"]);
    site.write("origin/a", &new);
    let reply = server.get("/objects/a", &[]);
    assert!(reply.body == new, "{}", reply.status);
}

#[test]
fn no_path_leaves_the_origin() {
    let site = Site::new();
    site.write("origin/sub/a", "public");
    site.write("origin-private/key", "hidden");
    symlink("../origin-private/key", site.path("origin/file-link")).unwrap();
    symlink(site.path("origin-private"), site.path("origin/dir-link")).unwrap();
    symlink("sub/a", site.path("origin/inner-link")).unwrap();
    let server = site.serve("");

    assert_eq!(server.get("/objects/inner-link", &[]).text(), "public");
    for (path, status) in [
        ("../origin-private/key", 400),
        ("sub/../../origin-private/key", 400),
        ("%2e%2e/origin-private/key", 400),
        ("..%2Forigin-private%2Fkey", 400),
        ("%c0%ae%c0%ae/origin-private/key", 400),
        ("sub/a%00", 400),
        ("%252e%252e/origin-private/key", 404),
        ("..%5Corigin-private%5Ckey", 404),
        (site.path("origin-private/key").to_str().unwrap(), 404),
        ("file-link", 404),
        ("dir-link/key", 404),
        ("dir-link/absent", 404),
        ("sub", 404),
        ("sub/a/b", 404),
    ] {
        let reply = server.get(&format!("/objects/{path}"), &[]);
        assert_eq!(reply.status, status, "{path}: {}", reply.text());
    }
    assert_eq!(server.send("PUT /objects/sub/a", &[], "").status, 405);
}
