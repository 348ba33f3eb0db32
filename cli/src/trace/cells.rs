//! Splits a CSV row into cells.
//!
//! The `csv` crate accepts an unclosed quote, has no bound on a row, and trims inside quotes.
//! Each of these would lose or merge keys without a word.

use super::{Cause, Fault, LineReader, MAX_LINE_BYTES};

/// The delimiters that are recognised.
pub(super) const DELIMITERS: [u8; 4] = *b",;\t|";

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    BeforeCell,
    Bare,
    InQuotes,
    AfterQuote,
}

/// One row. Space round a cell is dropped; space inside quotes is kept.
#[derive(Default)]
pub(super) struct Cells {
    text: Vec<u8>,
    ends: Vec<usize>,
    state: State,
}

impl Cells {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// The number of cells up to the last that is not empty.
    pub(super) fn filled_len(&self) -> usize {
        let last = (0..self.len()).rfind(|&index| !self.get(index).is_empty());
        last.map_or(0, |index| index + 1)
    }

    pub(super) fn get(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[index]]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Splits one line, and returns whether it is a well-formed row by itself.
    pub(super) fn split(&mut self, line: &[u8], delimiter: Option<u8>) -> bool {
        self.clear();
        self.feed(line, delimiter).is_ok() && self.state != State::InQuotes
    }

    /// Splits the row that starts on the current line, reading on while a quote is open.
    pub(super) fn read(
        &mut self,
        lines: &mut LineReader,
        delimiter: Option<u8>,
    ) -> Result<(), Fault> {
        let start = lines.place();
        let mut length = 0;
        self.clear();
        loop {
            length += lines.line().len() + 1;
            (self.feed(lines.line(), delimiter)).map_err(|cause| cause.at(start))?;
            if self.state != State::InQuotes {
                return Ok(());
            }
            if length > MAX_LINE_BYTES || !lines.advance()? {
                return Err(Cause::UnclosedQuote.at(start));
            }
            self.text.push(b'\n');
        }
    }

    fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
        self.state = State::BeforeCell;
    }

    fn feed(&mut self, line: &[u8], delimiter: Option<u8>) -> Result<(), Cause> {
        let mut bytes = line.iter().copied().peekable();
        while let Some(byte) = bytes.next() {
            match (self.state, byte) {
                (State::InQuotes, b'"') => match bytes.next_if_eq(&b'"') {
                    Some(quote) => self.text.push(quote),
                    None => self.state = State::AfterQuote,
                },
                (State::InQuotes, _) => self.text.push(byte),
                _ if Some(byte) == delimiter => self.end_cell(),
                (State::BeforeCell | State::AfterQuote, b' ' | b'\t') => {}
                (State::BeforeCell, b'"') => self.state = State::InQuotes,
                (State::AfterQuote, _) => return Err(Cause::TextAfterQuote),
                (State::BeforeCell | State::Bare, _) => {
                    self.state = State::Bare;
                    self.text.push(byte);
                }
            }
        }
        if self.state != State::InQuotes {
            self.end_cell();
        }
        Ok(())
    }

    fn end_cell(&mut self) {
        if self.state == State::Bare {
            let start = self.ends.last().copied().unwrap_or(0);
            let length = self.text[start..].trim_ascii_end().len();
            self.text.truncate(start + length);
        }
        self.ends.push(self.text.len());
        self.state = State::BeforeCell;
    }
}
