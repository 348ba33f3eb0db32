//! Reading a table key by key, and collecting its problems.

use super::value::{Checked, Table, Value};
use super::{Problem, names};

pub(super) struct Section<'a> {
    /// Empty, or ends with a dot.
    prefix: String,
    table: Table,
    /// The keys asked for. Any other is a mistake.
    known: Vec<String>,
    problems: &'a mut Vec<Problem>,
}

impl<'a> Section<'a> {
    pub(super) fn root<T>(
        table: Table,
        problems: &'a mut Vec<Problem>,
        read: impl FnOnce(&mut Section<'_>) -> T,
    ) -> T {
        Self { prefix: String::new(), table, known: Vec::new(), problems }.read(read)
    }

    /// Reads the table under `key`, which is empty if it is absent.
    pub(super) fn section<T>(&mut self, key: &str, read: impl FnOnce(&mut Section<'_>) -> T) -> T {
        let table = self.get(key, |value| match value {
            Value::Table(table) => Ok(table.clone()),
            _ => Err(value.expected("a table of settings")),
        });
        let (prefix, table) = (format!("{}{key}.", self.prefix), table.unwrap_or_default());
        Section { prefix, table, known: Vec::new(), problems: self.problems }.read(read)
    }

    /// The setting, unless it is absent or wrong.
    pub(super) fn get<T>(
        &mut self,
        key: &str,
        check: impl FnOnce(&Value) -> Checked<T>,
    ) -> Option<T> {
        self.known.push(key.to_owned());
        check(self.value(key)?).map_err(|message| self.report(key, message)).ok()
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.value(key).is_some()
    }

    pub(super) fn keys(&self) -> Vec<String> {
        self.table.keys().cloned().collect()
    }

    pub(super) fn report(&mut self, key: &str, message: impl Into<String>) {
        let key = Some(format!("{}{key}", self.prefix));
        self.problems.push(Problem { key, message: message.into() });
    }

    fn value(&self, key: &str) -> Option<&Value> {
        self.table.get(key).filter(|value| **value != Value::Null)
    }

    fn read<T>(mut self, read: impl FnOnce(&mut Section<'_>) -> T) -> T {
        let settings = read(&mut self);
        for key in &self.known {
            self.table.remove(key);
        }
        for key in self.keys() {
            let hint = names::hint(&key, self.known.iter().map(String::as_str));
            self.report(&key, format!("unknown key; {hint}"));
        }
        settings
    }
}
