use std::io;
use std::path::Path;

use super::source::Source;
use super::{changes, listing};

const JAR: &str = "
    #[derive(Clone)]
    pub struct Jar { pub size: u64, lid: bool }
    impl Jar {
        pub fn open(&self) {}
        pub fn fill(&mut self, grams: u64) -> bool { true }
        pub(crate) fn wash(&self) {}
    }
    impl Drop for Jar { fn drop(&mut self) {} }
    pub trait Shelf { fn hold(&self) {} }
";

fn api(jar: &str) -> String {
    let read = |file: &Path| match file.to_str() {
        Some("lib.rs") => Ok("mod jar; pub use jar::{Jar, Shelf};".to_owned()),
        Some("jar.rs") => Ok(jar.to_owned()),
        _ => Err(io::ErrorKind::NotFound.into()),
    };
    listing::of(&Source::load(Path::new("lib.rs"), &read).unwrap()).join("\n")
}

fn after_replacing(from: &str, to: &str) -> Vec<String> {
    assert!(JAR.contains(from));
    changes(&api(JAR), &api(&JAR.replace(from, to)))
}

#[test]
fn a_removed_method_is_noticed() {
    assert_eq!(after_replacing("pub fn open(&self) {}", ""), ["- impl Jar { fn open(&self) }"]);
}

#[test]
fn a_changed_signature_is_noticed() {
    assert_eq!(
        after_replacing("grams: u64", "grams: u32"),
        [
            "- impl Jar { fn fill(&mut self, grams: u64) -> bool }",
            "+ impl Jar { fn fill(&mut self, grams: u32) -> bool }",
        ]
    );
}

#[test]
fn other_breaks_are_noticed() {
    for (from, to) in [
        ("#[derive(Clone)]", ""),
        ("pub size", "size"),
        ("fn hold(&self) {}", "fn hold(&self);"),
        ("impl Drop for Jar { fn drop(&mut self) {} }", ""),
        ("pub fn open", "#[doc(hidden)] pub fn open"),
        ("pub fn open", "#[cfg(feature = \"lids\")] pub fn open"),
    ] {
        assert!(after_replacing(from, to).iter().any(|line| line.starts_with('-')), "{from}");
    }
}

#[test]
fn private_changes_are_ignored() {
    for (from, to) in [("lid: bool", "cork: u8"), ("wash", "rinse"), ("{ true }", "{ false }")] {
        assert_eq!(after_replacing(from, to), [""; 0], "{from}");
    }
}
