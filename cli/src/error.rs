//! Why a command failed.

use std::io;
use std::process::ExitCode;

use crate::trace::TraceError;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    /// Options that do not fit each other or the trace.
    #[error("{0}")]
    Usage(String),
    #[error(transparent)]
    Build(#[from] tidecache::BuildError),
    #[error(transparent)]
    Config(#[from] tidecache::config::ConfigError),
    #[error(transparent)]
    Trace(#[from] TraceError),
    #[error("{trace}: request {request} has no size, which a capacity in bytes needs")]
    MissingSize { trace: String, request: u64 },
    #[error("{0}: `optimal` can look ahead over at most {max} requests", max = u32::MAX)]
    TooLongForOptimal(String),
    #[error("cannot write the result: {0}")]
    Output(io::Error),
}

impl Error {
    pub(crate) fn exit_code(&self) -> ExitCode {
        match self {
            Self::Usage(_) | Self::Build(_) | Self::Config(_) => ExitCode::from(2),
            _ => ExitCode::FAILURE,
        }
    }
}
