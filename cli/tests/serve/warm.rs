use std::os::unix::fs::symlink;
use std::process::Command;

use serde_json::Value;

use crate::support::{BLOCK, Server, Site, content, refusal, tidecache};

fn warm(server: &Server, args: &str) -> Command {
    let mut command = tidecache();
    command.args(["warm", "--server", &server.address.to_string()]).args(args.split_whitespace());
    command
}

#[track_caller]
fn stdout(command: Command) -> String {
    let assert = assert_cmd::Command::from_std(command).assert().success().stderr("");
    String::from_utf8_lossy(&assert.get_output().stdout).into_owned()
}

#[test]
fn a_warmed_prefix_hits_and_stays_in_the_origin() {
    let site = Site::new();
    for name in ["origin/hot/a", "origin/hot/deep/b", "origin/cold", "private/key"] {
        site.write(name, content(1, 2 * BLOCK));
    }
    symlink(site.path("private"), site.path("origin/hot/dir-link")).unwrap();
    symlink(site.path("private/key"), site.path("origin/hot/file-link")).unwrap();
    let server = site.serve("");

    let output = stdout(warm(&server, "start --prefix hot"));
    assert!(output.contains("finished: 64.0 KiB of 64.0 KiB done, 64.0 KiB fetched"), "{output}");
    let misses = server.stat("miss");
    assert!(server.get("/objects/hot/deep/b", &[]).body == content(1, 2 * BLOCK));
    assert_eq!(server.stat("miss"), misses);

    assert!(stdout(warm(&server, "start hot/a cold")).contains("32.0 KiB fetched"));
    assert!(stdout(warm(&server, "list")).contains("prefix hot/"));
    let jobs: Value = serde_json::from_str(&stdout(warm(&server, "list --json"))).unwrap();
    assert_eq!(jobs[1]["source"], "2 files");

    assert!(refusal(warm(&server, "start ../private/key"), 1).contains("400"));
    assert!(stdout(warm(&server, "start --prefix hot/dir-link")).contains("0 B of 0 B"));
}

#[test]
fn a_job_larger_than_the_cache_needs_force_and_can_be_cancelled() {
    let site = Site::new();
    std::fs::File::create(site.path("origin/huge")).unwrap().set_len(10 << 30).unwrap();
    let server = site.serve("");
    assert!(refusal(warm(&server, "start huge"), 1).contains("409"));

    let id = stdout(warm(&server, "start huge --force --detach"));
    assert!(stdout(warm(&server, &format!("cancel {id}"))).contains("cancelled"));
    assert!(refusal(warm(&server, &format!("watch {id}")), 1).contains("cancelled"));
    assert!(refusal(warm(&server, "cancel nothing"), 1).contains("no warm-up nothing"));

    stdout(warm(&server, "start huge --force --detach"));
    assert!(server.stop("TERM").success(), "a running job does not prevent shutdown");
}

#[test]
fn the_client_sends_its_token() {
    let site = Site::new();
    let server = Server::start(site.command("").env("TIDECACHE_TOKEN", "sesame"));
    assert!(refusal(warm(&server, "list"), 1).contains("401"));
    let mut command = warm(&server, "list --json");
    command.env("TIDECACHE_TOKEN", "sesame");
    assert_eq!(stdout(command), "[]\n");
}
