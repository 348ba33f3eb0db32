use std::process::{Command, Stdio};

use serde_json::json;

use crate::support::{BINARY, gzip, hits, json, replay, stdout};

#[test]
fn the_built_in_workload_names_a_winner_and_repeats() {
    let table = stdout(&mut replay(""));
    for word in ["tide", "s3fifo", "sieve", "lru", "fifo", "optimal", " won "] {
        assert!(table.contains(word), "{table}");
    }
    assert_eq!(stdout(&mut replay("")), table);
}

#[test]
fn the_table_marks_the_best_and_leaves_optimal_out_of_the_contest() {
    let mut command = replay("- --capacity 2,3 --eviction fifo,lru,optimal");
    assert_eq!(
        stdout(command.write_stdin("a\nb\na\nc\na\nb\n")),
        "\
standard input: 6 requests, read as lines

Hit ratio (* best)
  capacity        2         3      mean
  fifo       16.67%    50.00%    33.33%
  lru        33.33%*   50.00%    41.67%*
  optimal    50.00%    50.00%    50.00%

lru won with a mean hit ratio of 41.67%; fifo came next with 33.33%.
optimal knows the future: unless entries expire, no policy can hit more.
"
    );
}

#[test]
fn the_time_column_expires_entries() {
    let trace = "key,time,ttl\na,100,10\na,109,10\na,110,10\na,119,10\n";
    assert_eq!(hits(&json(replay("- --capacity 5 --eviction lru").write_stdin(trace))), [2]);
}

#[test]
fn json_has_the_documented_fields() {
    let mut command = replay("- --capacity 30B --eviction lru --admission always --sizing fixed");
    let trace = "key,size\na,10\nb,20\na,10\nc,15\nhuge,45\n";
    let expected = json!({
        "policy": {"eviction": "lru", "admission": "always", "sizing": "fixed"},
        "initial_capacity": 30, "capacity_unit": "bytes", "requests": 5,
        "mean_capacity": 30.0, "hit_ratio": 0.2,
        "stats": {"hit": 1, "miss": 4, "eviction": 1, "shrink_eviction": 0, "rejection": 1,
                  "size": 2, "weight": 25, "capacity": 30},
        "bytes": {"requested": 100, "hit": 10, "hit_ratio": 0.1},
        "resizes": [],
    });
    assert_eq!(json(command.write_stdin(gzip(trace.as_bytes()))), [expected]);
}

#[test]
fn optimal_declines_a_key_that_returns_later_than_the_residents() {
    let mut command = replay("- --capacity 1 --eviction optimal --eviction lru");
    assert_eq!(hits(&json(command.write_stdin("a\nb\na\nb\na\n"))), [2, 0]);
}

#[test]
fn extreme_sizes_and_capacities_are_replayed() {
    let trace = format!("key,size\na,0\nb,{0}\nb,{0}\nc,1\na,0\n", u64::MAX);
    let results = json(replay("- --capacity 1KiB,1000000000000").write_stdin(trace));
    assert_eq!(hits(&results), [[1; 6], [2; 6]].concat());
}

#[test]
fn a_long_trace_streams_without_optimal() {
    let results = json(replay("- --capacity 10").write_stdin("1\n".repeat(300_000)));
    assert_eq!(hits(&results), [299_999; 5]);
}

#[test]
fn failures_exit_with_1_and_wrong_usage_with_2() {
    for (args, input, code, expected) in [
        ("no-such-file", "", 1, "no-such-file: "),
        ("-", "\0\0\0\x01", 1, "--format u32be"),
        ("- --key-column id", "key\n1\n", 1, "standard input, line 1: no column"),
        ("- --capacity 1KB", "key,size\na,1\nb,\n", 1, "request 2 has no size"),
        ("- --capacity 1KB", "1\n", 2, "there are no sizes"),
        ("- --format arc --key-column id", "", 2, "--key-column is for CSV"),
        ("- --format xml", "", 2, "oracle-general"),
        ("--format csv", "", 2, "TRACE"),
        ("--eviction mru", "", 2, "sieve"),
        ("--capacity 0", "", 2, "at least 1"),
        ("--capacity 10,000", "", 2, "commas separate capacities"),
        ("--capacity 10k", "", 2, "64MiB"),
    ] {
        let assert = replay(args).write_stdin(input).assert().code(code).stdout("");
        let message = String::from_utf8_lossy(&assert.get_output().stderr);
        assert!(message.contains(expected), "{args}: {message}");
    }
}

#[test]
fn a_file_name_settles_a_binary_format() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("keys.u32be.gz");
    std::fs::write(&path, gzip(&[0, 0, 0, 1, 0, 0, 0, 1])).unwrap();
    assert_eq!(hits(&json(replay("--eviction lru").arg(path))), [1]);
}

fn tidecache(args: &str) -> assert_cmd::Command {
    let mut command = assert_cmd::Command::new(BINARY);
    command.env_clear().args(args.split_whitespace());
    command
}

fn into_closed_pipe(args: &str) -> Command {
    let (_, writer) = std::io::pipe().unwrap();
    let mut command = Command::new(BINARY);
    command.env_clear().args(args.split_whitespace()).stdout(writer).stderr(Stdio::piped());
    command
}

#[track_caller]
fn assert_quiet(command: &mut Command) {
    let output = command.output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{command:?}: {output:?}");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("keys"), "1\n1\n").unwrap();
    for args in [
        "replay keys --html page.html",
        "replay keys --json",
        "curve keys",
        "curve keys --json",
        "completions bash",
        "--help",
        "--version",
    ] {
        assert_quiet(into_closed_pipe(args).current_dir(&directory));
    }
    assert!(directory.path().join("page.html").exists());
}

#[test]
#[cfg(feature = "serve")]
fn a_closed_pipe_troubles_neither_a_server_nor_its_client() {
    use std::net::{TcpListener, TcpStream};

    let directory = tempfile::tempdir().unwrap();
    std::fs::create_dir(directory.path().join("origin")).unwrap();
    let origin = format!("file://{}", directory.path().join("origin").display());
    // The server has nowhere to say which port it took.
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let serve = format!("serve blocks --dir cache --capacity 8MiB --listen {address} --origin");
    let mut server = into_closed_pipe(&serve).arg(origin).current_dir(&directory).spawn().unwrap();
    while TcpStream::connect(address).is_err() && server.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    let clients = ["start --prefix /", "list", "list --json"]
        .map(|action| into_closed_pipe(&format!("warm {action} --server {address}")).output());
    server.kill().unwrap();
    assert_eq!(server.wait_with_output().unwrap().stderr, b"");
    for output in clients.map(Result::unwrap) {
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}

#[test]
fn every_command_has_examples_that_parse() {
    let grammar = tidecache_cli::grammar();
    let mut waiting = vec![(String::new(), &grammar)];
    while let Some((path, command)) = waiting.pop() {
        let help = stdout(&mut tidecache(&format!("{path} --help")));
        let (_, examples) = help.split_once("\nExamples:\n").expect(&path);
        for example in examples.lines() {
            assert!(example.starts_with(&format!("  tidecache{path}")), "{example}");
            let words = example.split_whitespace().take_while(|&word| word != ">");
            if let Err(error) = grammar.clone().try_get_matches_from(words) {
                assert_eq!(error.exit_code(), 0, "{example}: {error}");
            }
        }
        let below = command.get_subcommands();
        waiting.extend(below.map(|command| (format!("{path} {}", command.get_name()), command)));
    }
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = stdout(&mut tidecache(&format!("completions {shell}")));
        assert!(script.contains("tidecache") && script.contains("key-column"), "{shell}");
    }
    tidecache("completions csh").assert().code(2).stdout("");
}

#[test]
fn a_pipe_gets_no_colour() {
    for args in ["--help", "replay --no-such-flag", "replay no-such-file", "replay -", "curve -"] {
        let output = tidecache(args).env("TERM", "xterm").write_stdin("1\n").output().unwrap();
        assert!(![output.stdout, output.stderr].concat().contains(&0x1b), "{args}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_terminal_gets_colour_unless_no_color_is_set() {
    for (no_color, is_coloured) in [("", true), ("1", false)] {
        // util-linux's `script` runs a command on a pseudo-terminal.
        let output = Command::new("script")
            .args(["-qec", r#""$BINARY" --help"#, "/dev/null"])
            .env_clear()
            .envs([("BINARY", BINARY), ("TERM", "xterm"), ("NO_COLOR", no_color)])
            .output()
            .unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("Examples:"), "{output:?}");
        assert_eq!(output.stdout.contains(&0x1b), is_coloured);
    }
}
