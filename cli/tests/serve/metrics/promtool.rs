//! Prometheus's own checker.

use std::env;

const VARIABLE: &str = "TIDECACHE_PROMTOOL";

pub(super) struct Promtool(std::ffi::OsString);

impl Promtool {
    /// The program that the variable names, which must then work, or else one on the path.
    pub(super) fn find() -> Option<Self> {
        let named = env::var_os(VARIABLE);
        let promtool = Self(named.clone().unwrap_or_else(|| "promtool".into()));
        match promtool.run(&["--version"], "") {
            Ok(()) => return Some(promtool),
            Err(error) if named.is_some() => panic!("{VARIABLE} is {:?}: {error}", promtool.0),
            Err(_) => println!("skipped: promtool is not on the path, and {VARIABLE} is not set"),
        }
        None
    }

    pub(super) fn check_metrics(&self, text: &str) -> Result<(), String> {
        self.run(&["check", "metrics"], text)
    }

    /// Parses the queries as recording rules, whose YAML may be JSON.
    pub(super) fn check_queries(&self, queries: &[String]) -> Result<(), String> {
        let rule = |(n, query)| serde_json::json!({ "record": format!("q{n}"), "expr": query });
        let rules: Vec<_> = queries.iter().enumerate().map(rule).collect();
        let file = tempfile::NamedTempFile::new().unwrap();
        let groups = serde_json::json!({ "groups": [{ "name": "queries", "rules": rules }] });
        std::fs::write(&file, groups.to_string()).unwrap();
        self.run(&["check", "rules", file.path().to_str().unwrap()], "")
    }

    fn run(&self, args: &[&str], input: &str) -> Result<(), String> {
        let output = assert_cmd::Command::new(&self.0).args(args).write_stdin(input).output();
        let output = output.map_err(|error| error.to_string())?;
        let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        if output.status.success() { Ok(()) } else { Err(said) }
    }
}
