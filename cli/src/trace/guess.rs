//! Tells a trace's format from its start and its name, or refuses to.

use clap::ValueEnum;

use super::cells::DELIMITERS;
use super::header::{self, Header};
use super::line_reader::without_marks;
use super::{Cause, Fault, Format, Options, Place, binary, encoding, numbers, plain};

/// How many lines vote on the format.
const SAMPLE_LINES: usize = 200;

/// `head` is the start of the trace, and `text` the same decoded as text.
pub(super) fn format(
    name: &str,
    head: &[u8],
    text: &[u8],
    options: &Options,
) -> Result<Format, Fault> {
    let named = from_extension(name);
    let guess = if text.iter().copied().any(encoding::is_control) {
        match named {
            Some(format) => Ok(format),
            None if binary::is_oracle_general(head) => Ok(Format::OracleGeneral),
            None => Err(Cause::AmbiguousBinary),
        }
    } else if options.key_column.is_some() {
        Ok(Format::Csv)
    } else {
        named.map_or_else(|| from_text(text, options.key_column()), Ok)
    };
    guess.map_err(|cause| cause.at(Place::File))
}

/// `a.csv.gz` and `a.oracleGeneral.bin.zst` name their formats.
fn from_extension(name: &str) -> Option<Format> {
    let name = name.to_ascii_lowercase();
    let (_, extensions) = name.rsplit(['/', '\\']).next()?.split_once('.')?;
    let is_wrapper = |extension: &&str| ["gz", "xz", "zst", "bin"].contains(extension);
    match extensions.rsplit('.').find(|extension| !is_wrapper(extension))? {
        "tsv" => Some(Format::Csv),
        "oraclegeneral" => Some(Format::OracleGeneral),
        extension => Format::from_str(extension, false).ok(),
    }
}

fn from_text(text: &[u8], key_column: &str) -> Result<Format, Cause> {
    let lines: Vec<_> = text
        .split(|byte| b"\r\n".contains(byte))
        .map(|line| without_marks(line).trim_ascii())
        .filter(|line| !matches!(*line, b"" | b"*"))
        .take(SAMPLE_LINES)
        .collect();
    // A majority decides, so that a broken line is reported instead of changing the format.
    let most = |test: &dyn Fn(&[u8]) -> bool| {
        let votes = lines.iter().filter(|line| test(line)).count();
        votes > 0 && votes * 2 >= lines.len()
    };
    if has_header(&lines, key_column) {
        Ok(Format::Csv)
    } else if most(&|line| matches!(numeric_words(line)[..], [true, true, true, true])) {
        Ok(Format::Arc)
    } else if most(&|line| matches!(numeric_words(line)[..], [true, _, true])) {
        Ok(Format::Adaptsize)
    } else if most(&|line| line.starts_with(b"{\"")) {
        Err(Cause::AmbiguousText)
    } else if (DELIMITERS.iter()).any(|&byte| most(&|line| is_delimited(line, byte))) {
        // The CSV reader will say which columns it found in place of the key.
        Ok(Format::Csv)
    } else if most(&|line| matches!(numeric_words(line)[..], [true, _, ..])) {
        Err(Cause::AmbiguousText)
    } else {
        Ok(Format::Lines)
    }
}

/// A lone `key` is a header only at the top or under a title. Among other keys it is a key.
fn has_header(lines: &[&[u8]], key_column: &str) -> bool {
    let is_title = |line: &&[u8]| line.contains(&b' ') || line.starts_with(b"sep=");
    let mut candidates = lines.iter().take(header::SEARCH_LINES).enumerate();
    candidates.any(|(index, line)| {
        Header::naming(line, key_column)
            .is_some_and(|header| header.width() > 1 || lines[..index].iter().all(is_title))
    })
}

fn numeric_words(line: &[u8]) -> Vec<bool> {
    let is_number = |word| numbers::split_decimal(word).is_some();
    plain::words(line).map(is_number).collect()
}

/// Whether `delimiter` appears outside quotes.
fn is_delimited(line: &[u8], delimiter: u8) -> bool {
    let mut outside_quotes = line.split(|&byte| byte == b'"').step_by(2);
    outside_quotes.any(|part| part.contains(&delimiter))
}
