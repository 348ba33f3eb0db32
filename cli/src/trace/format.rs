//! The names of the trace formats.

use std::fmt;

use clap::ValueEnum;

/// The layout of a trace, once decompressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// One key a line
    Lines,
    /// A header row, then one request a row
    Csv,
    /// `start count ignored ignored`: a run of consecutive keys a line
    Arc,
    /// `time key size`
    Adaptsize,
    /// Bare 32-bit big-endian keys
    U32be,
    /// Bare 64-bit big-endian keys
    U64be,
    /// Bare 64-bit little-endian keys
    U64le,
    /// libCacheSim's 24-byte records
    OracleGeneral,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.to_possible_value().ok_or(fmt::Error)?;
        f.write_str(value.get_name())
    }
}
