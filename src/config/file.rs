//! From a file's bytes to a table of settings.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::ConfigError;
use super::value::Table;

const MAX_BYTES: u64 = 1 << 20;

pub(super) fn read(path: &Path) -> Result<String, ConfigError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(ConfigError::unkeyed)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(ConfigError::unkeyed("a configuration file is at most 1 MiB"));
    }
    // `decode` prefers a byte-order mark to the guess.
    let (text, encoding, is_malformed) = guess_encoding(&bytes).decode(&bytes);
    if is_malformed {
        let before = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
        let (line, encoding) = (before.split('\n').count(), encoding.name());
        let message = format!("line {line} is not valid {encoding}; save the file as UTF-8");
        return Err(ConfigError::unkeyed(message));
    }
    Ok(text.into_owned())
}

/// TOML starts with an ASCII character, so a zero byte beside it means UTF-16.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ => UTF_8,
    }
}

pub(super) fn parse(text: &str) -> Result<Table, ConfigError> {
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    toml::from_str(&text).map_err(ConfigError::unkeyed)
}
