//! `--html` and `--svg`, and the code with which the page ends.

use std::fs;

use tempfile::TempDir;

use crate::support::{json, replay, stdout};

/// With 2 entries, lru hits twice and fifo once.
const TRACE: &str = "key,size\na,1\nb,2\na,1\nc,3\na,1\nb,2\n";
const CONFIG: &str = "preset = 'trafficserver'\r\ncapacity = '1MB'\r\ntime_to_live = '1h'\r\n\
    multiqueue.eviction.index = 'sieve'\r\nhotlist.groups.'\"#</code>'.data = '7d'\r\n";

/// Gives the page and the SVG file. `cache.toml` holds `CONFIG`, in UTF-16.
fn charts(args: &str, trace: &str) -> [String; 2] {
    let directory = TempDir::new().unwrap();
    let config: Vec<_> = CONFIG.encode_utf16().flat_map(u16::to_le_bytes).collect();
    fs::write(directory.path().join("cache.toml"), config).unwrap();
    let mut command = replay(&format!("- --html page --svg chart {args}"));
    stdout(command.current_dir(&directory).write_stdin(trace));
    ["page", "chart"].map(|name| fs::read_to_string(directory.path().join(name)).unwrap())
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> Vec<&'a str> {
    text.split(start).skip(1).map(|rest| rest.split(end).next().unwrap()).collect()
}

fn code(page: &str, id: &str) -> String {
    let escaped = between(page, &format!(r#"<code id="{id}">"#), "</code>")[0];
    escaped.replace("&lt;", "<").replace("&gt;", ">").replace("&quot;", "\"").replace("&amp;", "&")
}

/// Compiles and runs each fixture, and compares it with what the page says.
macro_rules! recipes {
    ($($name:ident: $args:literal needs $features:literal;)*) => {$(
        mod $name {
            include!(concat!("../fixtures/recipes/", stringify!($name), ".rs"));

            #[test]
            fn the_code_runs_and_the_toml_replays_alike() {
                main().unwrap();
                let rust = include_str!(concat!("../fixtures/recipes/", stringify!($name), ".rs"));
                super::check_recipe($args, rust, $features, build_cache().unwrap().capacity());
            }
        }
    )*};
}

recipes! {
    plain: "--capacity 1000 --eviction tide" needs "reuse";
    nested: "--capacity 64MiB --eviction multiqueue(hotlist(lruk(2))) \
        --admission max_weight(1MiB),seen(2),if_room" needs "admission,multiqueue,recency";
    window: "--eviction lru --sizing window --max-capacity 20000 --target-hit-rate 0.9 \
        --shrink-conservatism 3" needs "adaptive,recency";
    curve: "--capacity 1025B --eviction multiqueue(s3fifo) --sizing curve --max-capacity 1GB \
        --target-hit-rate 0.5" needs "adaptive,multiqueue,reuse";
    file: "--config cache.toml --admission always" needs "config,recency,reuse";
}

fn check_recipe(args: &str, rust: &str, features: &str, capacity: u64) {
    let trace = "key,size\n".to_owned() + &"a,1\nb,2\n".repeat(5);
    let [page, _] = charts(args, &trace);
    assert_eq!(code(&page, "rust"), rust.replace("\r\n", "\n"));
    let cargo_add = format!("cargo add tidecache --no-default-features --features {features}");
    assert_eq!(code(&page, "cargo"), cargo_add);

    let directory = TempDir::new().unwrap();
    fs::write(directory.path().join("cache.toml"), CONFIG).unwrap();
    fs::write(directory.path().join("best.toml"), code(&page, "toml")).unwrap();
    let run = |args| json(replay(args).arg("-").current_dir(&directory).write_stdin(&*trace));
    let results = run("--config best.toml");
    assert_eq!(results, run(args));
    assert_eq!(results[0]["initial_capacity"], capacity);
}

#[test]
fn every_policy_name_becomes_a_type_that_the_library_exports() {
    let choices = |flag| {
        let output = replay(flag).arg("?").output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        between(&message, "choices are ", "\n")[0]
            .split(", ")
            .map(|name| match name {
                "hotlist" | "multiqueue" => format!("{flag} {name}(lru)"),
                "max_weight" => format!("{flag} {name}(1KB)"),
                _ => format!("{flag} {name}"),
            })
            .collect::<Vec<_>>()
    };
    let exports = between(include_str!("../../../src/lib.rs"), "pub use ", ";").join(",");
    let exports: Vec<_> = exports.split(|c: char| !c.is_alphanumeric()).collect();
    for args in [choices("--eviction"), choices("--admission")].concat() {
        let [page, _] = charts(&format!("{args} --capacity 1KB"), TRACE);
        for name in between(&code(&page, "rust"), "use tidecache::{", "}")[0].split(", ") {
            assert!(exports.contains(&name), "{args}: {name}");
        }
    }
}

#[test]
fn the_page_shows_the_numbers_and_chooses_the_smallest_good_cache() {
    let [page, svg] = charts("--capacity 9,2,3 --eviction fifo,lru", TRACE);
    let headings = between(&page, "<h2>", "</h2>");
    let over_time = "Hit ratio over time, at 3 entries";
    assert_eq!(
        headings,
        ["Hit ratio against capacity", "Byte hit ratio against capacity", over_time]
    );
    assert_eq!(
        between(&page, r#"<td class="best">"#, "<"),
        ["33.33%", "44.44%", "20.00%", "33.33%"]
    );
    assert_eq!(code(&page, "toml"), "capacity = 3\neviction = \"lru\"\n");
    for tip in ["fifo: 16.67% at 2 entries", "optimal: 50.00% at 2 entries"] {
        assert!(page.contains(tip) && svg.contains(tip), "{tip}");
    }
    for outside in ["<script", "src=", "url(", "<link", "http:", "https:"] {
        assert!(!page.contains(outside), "{outside}");
    }
}

#[test]
fn charts_sweep_the_capacities_and_slice_the_trace() {
    let trace: String = (0..800).map(|request| format!("{}\n", request % 400)).collect();
    let [page, _] = charts("--eviction lru", &trace);
    let columns = ["capacity", "1", "2", "5", "10", "20", "50", "100", "200", "mean"];
    assert_eq!(between(&page, r#"<th scope="col">"#, "<"), columns);

    let [page, _] = charts("--eviction lru --capacity 400", &trace);
    for tip in between(&page, "<title>lru: ", "<") {
        let (ratio, request) = tip.split_once(" up to request ").unwrap();
        assert_eq!(ratio, if request.parse::<u64>().unwrap() <= 400 { "0.00%" } else { "100.00%" });
    }
    assert!(page.contains("lru: 100.00% up to") && page.contains("lru: 0.00% up to"));
}

#[test]
fn odd_replays_give_sound_pages() {
    for (args, trace, expected) in [
        ("", "a\n", "no cache had a hit"),
        ("--eviction optimal", TRACE, "only optimal was replayed"),
        ("--capacity 2", TRACE, "<h2>Hit ratio at 2 entries"),
        ("--capacity 2,3,1KB,2KB", TRACE, "capacity in bytes (log scale)"),
        ("--capacity 18446744073709551614,18446744073709551615", TRACE, "capacity = &quot;"),
        ("--sizing window --max-capacity 500 --target-hit-rate 0.9", TRACE, "Capacity over time"),
    ] {
        let [page, svg] = charts(args, trace);
        assert!(page.contains(expected), "{args}");
        assert!(!page.contains("NaN") && !svg.contains("NaN"), "{args}");
    }
}

#[test]
#[cfg(unix)]
fn a_file_name_stays_text() {
    let directory = TempDir::new().unwrap();
    let name = "<b>\"R&D\u{1}\u{ffff}";
    fs::write(directory.path().join(name), TRACE).unwrap();
    stdout(replay("--html page --svg chart").arg(name).current_dir(&directory));
    for file in ["page", "chart"] {
        let text = fs::read_to_string(directory.path().join(file)).unwrap();
        assert!(text.contains("&lt;b&gt;&quot;R&amp;D\u{fffd}\u{fffd}") && !text.contains("<b>"));
    }
}

#[test]
fn a_report_replaces_only_a_report() {
    let directory = TempDir::new().unwrap();
    fs::write(directory.path().join("trace"), TRACE).unwrap();
    for (args, expected) in [
        ("--html trace", "not a report"),
        ("trace --svg ./trace", "uses that file already"),
        ("trace --html same --svg same", "uses that file already"),
        ("trace --html missing/page.html", "does not exist"),
        ("trace --html .", "a directory"),
    ] {
        let assert = replay(args).current_dir(&directory).assert().code(2).stdout("");
        assert!(String::from_utf8_lossy(&assert.get_output().stderr).contains(expected), "{args}");
    }
    replay("- --html page").current_dir(&directory).write_stdin("").assert().code(1);
    assert!(!directory.path().join("page").exists(), "an empty trace leaves no page");
    assert_eq!(fs::read_to_string(directory.path().join("trace")).unwrap(), TRACE);
    for _ in 0..2 {
        stdout(replay("trace --html page --svg chart").current_dir(&directory));
    }
}
