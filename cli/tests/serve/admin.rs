use crate::support::{BLOCK, Site, content, eventually, refusal};

#[test]
fn the_capacity_is_reset_and_the_cache_cleared() {
    let (site, data) = (Site::new(), content(1, 100 * BLOCK));
    site.write("origin/a", &data);
    let server = site.serve("");
    assert_eq!(server.stat("capacity"), 8 << 20);
    server.get("/objects/a", &[]);
    eventually(|| server.stat("entries") == 100);

    for wrong in [r#"{"capacity": 0}"#, r#"{"capacity": -1}"#, r#"{"capacity": 9, "dir": "x"}"#] {
        assert_eq!(server.send_json("PUT /capacity", wrong).status, 400, "{wrong}");
    }
    assert_eq!(server.send_json("PUT /capacity", r#"{"capacity": "1MiB"}"#).status, 204);
    assert_eq!(server.stat("capacity"), 1 << 20);
    assert!((1..=1 << 20).contains(&server.stat("size")));
    assert!(server.stat("shrink_eviction") > 0);

    assert_eq!(server.send("POST /clear", &[], "").status, 204);
    assert_eq!(server.stat("size"), 0);
    assert!(server.get("/objects/a", &[]).body == data);
}

#[test]
fn the_pages_show_each_directory_as_text() {
    let site = Site::new();
    let server = site.serve("--dir <b>&\"x");
    assert_eq!(server.stat("capacity"), 16 << 20);

    let usage = server.get("/usage", &[]).text();
    assert!(usage.contains("&lt;b&gt;&amp;\"x") && !usage.contains("<b>"), "{usage}");
    let metrics = server.get("/metrics", &[]).text();
    assert!(metrics.contains("# TYPE tidecache_hits_total counter"), "{metrics}");
    assert!(metrics.contains("<b>&\\\"x\"} 8388608"), "{metrics}");
}

#[test]
fn a_config_file_chooses_the_policies() {
    let (site, data) = (Site::new(), content(1, BLOCK));
    site.write("origin/a", &data);
    site.write("cache.toml", "eviction = 'sieve'\nadmission = 'max_weight(1KiB)'");
    let server = site.serve("--config cache.toml");
    assert!(server.get("/objects/a", &[]).body == data);
    eventually(|| server.stat("miss") == 1);
    eventually(|| {
        let metrics = server.get("/metrics", &[]).text();
        metrics.lines().any(|l| l.starts_with("tidecache_rejections_total") && l.ends_with(" 1"))
    });
    assert_eq!(server.stat("entries"), 0);
}

#[test]
fn wrong_arguments_are_named() {
    let site = Site::new();
    site.write("typo.toml", "eviction = 'lur'");
    site.write("sized.toml", "[sizing]\nmax_capacity = '1GiB'\ntarget_hit_rate = 0.9");
    let absent = format!("--origin file://{}", site.path("absent").display());
    for (args, code, cause) in [
        ("--capacity 0", 2, "positive number of bytes"),
        ("--origin file://relative/path", 2, "must be absolute"),
        (&absent, 1, "cannot open the origin"),
        ("--config typo.toml", 2, "typo.toml"),
        ("--config sized.toml", 2, "remove [sizing]"),
        ("--token-file absent", 2, "absent"),
    ] {
        let message = refusal(site.command(args), code);
        assert!(message.contains(cause), "{args}: {message}");
    }
}
