//! `Dialect`, the characters that have a special meaning in one CSV file.

use std::borrow::Cow;

#[derive(Clone, Copy, Debug)]
pub(super) struct Dialect {
    pub separator: u8,
    /// With `None`, quotes are ordinary text.
    pub quote: Option<u8>,
    /// Inside quotes, this makes the next quote or escape character ordinary text.
    pub escape: Option<u8>,
    /// A line that starts with this is skipped.
    pub comment: Option<u8>,
    /// Whether spaces after a separator are padding, as in `name, city`, and not part of the cell.
    pub is_padded: bool,
}

impl Dialect {
    /// Returns the length of the quoted cell that `text` starts with, including both quotes.
    /// Returns `None` if the quote is never closed.
    pub fn quoted_length(&self, text: &str) -> Option<usize> {
        let bytes = text.as_bytes();
        let mut offset = 1;
        while offset < bytes.len() {
            if self.starts_with_escape_sequence(&bytes[offset..]) {
                offset += 2;
            } else if Some(bytes[offset]) == self.quote {
                return Some(offset + 1);
            } else {
                offset += 1;
            }
        }
        None
    }

    /// Returns the content of a quoted cell, given the text between its quotes.
    pub fn unescape<'a>(&self, text: &'a str) -> Cow<'a, str> {
        if !text.bytes().any(|byte| self.needs_escape(byte)) {
            return text.into();
        }
        let mut content = String::with_capacity(text.len());
        let mut characters = text.chars();
        loop {
            if self.starts_with_escape_sequence(characters.as_str().as_bytes()) {
                characters.next();
            }
            match characters.next() {
                Some(character) => content.push(character),
                None => return content.into(),
            }
        }
    }

    /// Puts `text` in quotes. Returns `None` if the dialect has none.
    pub fn quoted(&self, text: &str) -> Option<String> {
        let quote = char::from(self.quote?);
        let escape = self.escape.map_or(quote, char::from);
        let mut quoted = String::from(quote);
        for character in text.chars() {
            if character == quote || character == escape {
                quoted.push(escape);
            }
            quoted.push(character);
        }
        quoted.push(quote);
        Some(quoted)
    }

    fn needs_escape(&self, byte: u8) -> bool {
        Some(byte) == self.quote || Some(byte) == self.escape
    }

    /// An escape character before anything else is ordinary text, as in `"C:\data"`.
    fn starts_with_escape_sequence(&self, bytes: &[u8]) -> bool {
        let [first, second, ..] = *bytes else { return false };
        let is_doubled_quote = Some(first) == self.quote && first == second;
        is_doubled_quote || (Some(first) == self.escape && self.needs_escape(second))
    }
}
