//! Why a task stopped, and the exit status that says so.

use std::process::ExitCode;

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Error {
    Usage(String),
    Failed(String),
    /// A child process failed, and its status is passed on.
    Child {
        command: String,
        status: u8,
    },
}

impl Error {
    pub(crate) fn report(self) -> ExitCode {
        let (message, status) = match self {
            Self::Usage(message) => (message, 2),
            Self::Failed(message) => (message, 1),
            Self::Child { command, status } => (format!("`{command}` failed"), status),
        };
        eprintln!("error: {message}");
        ExitCode::from(status)
    }
}
