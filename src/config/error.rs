//! What can be wrong with a configuration.

use std::fmt;
use std::path::{Path, PathBuf};

/// Everything that is wrong with a configuration. It displays one problem after another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigError {
    file: Option<PathBuf>,
    problems: Vec<Problem>,
}

/// One thing that is wrong with a configuration.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// The setting's dotted path, unless the text as a whole is at fault.
    pub key: Option<String>,
    /// The cause.
    pub message: String,
}

impl ConfigError {
    /// The problems: at least one.
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    pub(super) fn new(problems: Vec<Problem>) -> Self {
        Self { file: None, problems }
    }

    pub(super) fn at(key: &str, message: &str) -> Self {
        Self::new(vec![Problem { key: Some(key.to_owned()), message: message.to_owned() }])
    }

    pub(super) fn unkeyed(message: impl fmt::Display) -> Self {
        Self::new(vec![Problem { key: None, message: message.to_string() }])
    }

    pub(super) fn in_file(self, path: &Path) -> Self {
        Self { file: Some(path.to_owned()), ..self }
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, problem) in self.problems.iter().enumerate() {
            if index > 0 {
                writeln!(f)?;
            }
            if let Some(file) = &self.file {
                write!(f, "{}: ", file.display())?;
            }
            if let Some(key) = &problem.key {
                write!(f, "{key}: ")?;
            }
            f.write_str(problem.message.trim_end())?;
        }
        Ok(())
    }
}

impl std::error::Error for ConfigError {}
